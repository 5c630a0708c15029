package siem

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"time"

	"vestibule/models/ledger"
)

const (
	deliveryTime = 30 * time.Second
	// lingerTime is how long a receiver must keep listening after the last byte.
	lingerTime = 200 * time.Millisecond
)

// Destination is where the trail goes, and in what form.
type Destination struct {
	name    string
	format  func(*bytes.Buffer, ledger.Line) error
	deliver func(context.Context, []byte) error
}

func (d *Destination) String() string { return d.name }

// ParseDestination reads syslog+tls://host:port, jsonl+tls://host:port or file:///path.
// secure may be nil, to trust the system's authorities and present no certificate.
func ParseDestination(address string, secure *tls.Config) (*Destination, error) {
	unknown := errors.New("must be syslog+tls://host:6514, jsonl+tls://host:port or file:///path")
	u, err := url.Parse(address)
	if err != nil || u.User != nil || u.RawQuery != "" {
		return nil, unknown
	}
	d := &Destination{name: u.String(), format: jsonLine}
	if u.Scheme == "syslog+tls" {
		d.format = syslogFrame(hostname())
		if u.Port() == "" && u.Hostname() != "" {
			u.Host = net.JoinHostPort(u.Hostname(), "6514")
		}
	}
	switch {
	case u.Scheme == "file" && u.Host == "" && u.Path != "":
		d.deliver = func(_ context.Context, payload []byte) error { return appendTo(u.Path, payload) }
	case (u.Scheme == "syslog+tls" || u.Scheme == "jsonl+tls") && u.Hostname() != "" && u.Port() != "" && len(u.Path) <= 1:
		d.deliver = func(ctx context.Context, payload []byte) error { return send(ctx, u.Host, secure, payload) }
	default:
		return nil, unknown
	}
	return d, nil
}

func appendTo(path string, payload []byte) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600) //nolint:gosec // The operator names the file.
	if err != nil {
		return err
	}
	// A line torn by a crash or a full disk must not spoil the first one that is sent again.
	if info, err := file.Stat(); err == nil && info.Size() > 0 {
		var last [1]byte
		if _, err := file.ReadAt(last[:], info.Size()-1); err == nil && last[0] != '\n' {
			payload = append([]byte{'\n'}, payload...)
		}
	}
	_, err = file.Write(payload)
	return errors.Join(err, file.Sync(), file.Close())
}

// send makes one delivery on a connection of its own. Neither protocol has acknowledgements, and a
// write to a dead connection succeeds. So a delivery counts only if the receiver keeps listening
// until we close our side, and then closes its own in good order (RFC 5425, section 4.4).
func send(ctx context.Context, address string, secure *tls.Config, payload []byte) error {
	ctx, cancel := context.WithTimeout(ctx, deliveryTime)
	defer cancel()
	dialed, err := (&tls.Dialer{Config: secure}).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	conn := dialed.(*tls.Conn)
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.NetConn().Close() })()

	closed := make(chan error, 1)
	go func() {
		_, err := io.Copy(io.Discard, conn)
		closed <- err
	}()
	if _, err := conn.Write(payload); err != nil {
		return err
	}
	select {
	case err := <-closed:
		return errors.Join(errors.New("the receiver hung up before the delivery ended"), err)
	case <-time.After(lingerTime):
	}
	if err := conn.CloseWrite(); err != nil {
		return err
	}
	if err := <-closed; err != nil {
		return fmt.Errorf("the receiver did not close the connection in good order: %w", err)
	}
	return nil
}
