package oversight_test

import (
	"bufio"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/policy"
	"vestibule/models/siem"
)

// collector is a syslog receiver on loopback, which a test can make misbehave.
type collector struct {
	address string
	trust   *tls.Config

	mu       sync.Mutex
	messages []string
	fault    func(net.Conn)
}

func newCollector(t *testing.T) *collector {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	listener := Must(tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: certified.TLS.Certificates}))
	t.Cleanup(func() { _ = listener.Close() })
	c := &collector{address: listener.Addr().String(), trust: &tls.Config{RootCAs: certified.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			c.receive(conn)
		}
	}()
	return c
}

func (c *collector) receive(conn net.Conn) {
	defer conn.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.fault != nil {
		c.fault(conn)
		return
	}
	for frames := bufio.NewReader(conn); ; {
		var length int
		if _, err := fmt.Fscanf(frames, "%d", &length); err != nil {
			return
		}
		message := make([]byte, 1+length)
		if _, err := io.ReadFull(frames, message); err != nil {
			return
		}
		c.messages = append(c.messages, string(message[1:]))
	}
}

func (c *collector) set(fault func(net.Conn)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fault = fault
}

var syslogMessage = regexp.MustCompile(`^<(?:108|109|110)>1 \d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z [!-~]{1,255} vestibule - [!-~]{1,32} - \x{feff}(\{.*\})$`)

// positions lists those of the events received, in order.
func (c *collector) positions(t *testing.T) (positions []int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, message := range c.messages {
		match := syslogMessage.FindStringSubmatch(message)
		if match == nil {
			t.Fatalf("not RFC 5424: %q", message)
		}
		var line ledger.Line
		if Check(t, json.Unmarshal([]byte(match[1]), &line)); line.Event != nil {
			positions = append(positions, line.Link.Position)
		}
	}
	return positions
}

func TestForwardingResumesAfterAnOutageAndHoldsUpNobody(t *testing.T) {
	t.Parallel()
	receiver := newCollector(t)
	c := newClinic(t, func(base *models.Base) {
		base.SIEM = Must(siem.ParseDestination("syslog+tls://"+receiver.address, receiver.trust))
	})
	ctx := t.Context()
	forward := func() error {
		Check(t, c.Ledger.Seal(ctx))
		return c.Oversight.Forwarder.Forward(ctx)
	}
	Check(t, forward())
	delivered := len(receiver.positions(t))
	Equal(t, "delivered", delivered, c.Count("audit_events"))

	// The receiver stops reading, and later dies with the delivery unread.
	hung, release, outcome := make(chan struct{}), make(chan struct{}), make(chan error)
	receiver.set(func(conn net.Conn) {
		_, _ = conn.Read(make([]byte, 1))
		close(hung)
		<-release
		socket := conn.(*tls.Conn).NetConn().(*net.TCPConn)
		_, _ = socket.SetLinger(0), socket.Close()
	})
	c.record(c.clerk, audit.About{}, audit.System, "test.kind with spaces\nand a name far too long for the header", 1)
	go func() { outcome <- forward() }()
	<-hung
	c.Staff()
	Check(t, forward()) // Another server leaves the delivery to the first.
	close(release)
	if <-outcome == nil {
		t.Fatal("a delivery that was never read counted")
	}
	for _, step := range []struct {
		wait   time.Duration
		alarms int
	}{{siem.Patience - time.Second, 0}, {time.Second, 1}, {policy.Days(61), 1}} {
		c.Time.Advance(step.wait)
		Check(t, c.Oversight.WatchStalls(ctx))
		Equal(t, "alarms", len(c.alarms(oversight.StalledForwarder)), step.alarms)
	}
	Equal(t, "archived during the outage", Must(c.Ledger.Archive(ctx, c.DB, From, ledger.LeastRetention())) > 0, true)

	receiver.set(nil)
	Check(t, forward())
	positions := receiver.positions(t)
	for i, position := range positions {
		Equal(t, "position", position, int64(i+1))
	}
	Equal(t, "delivered in the end", len(positions), c.Count("audit_links"))
	Equal(t, "status", Must(c.Oversight.Forwarder.Status(c.DB)), siem.Status{})
}

func TestTheForwarderTrustsOnlyItsAuthoritiesAndWritesJSONLines(t *testing.T) {
	t.Parallel()
	c, receiver, path := newClinic(t), newCollector(t), filepath.Join(t.TempDir(), "trail.jsonl")
	Check(t, c.Ledger.Seal(t.Context()))
	forward := func(address string) error {
		return (&siem.Forwarder{Ledger: c.Ledger, To: Must(siem.ParseDestination(address, nil))}).Forward(t.Context())
	}
	if err := forward("jsonl+tls://" + receiver.address); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("an unknown certificate: %v", err)
	}
	Check(t, os.WriteFile(path, []byte(`{"torn`), 0o600))
	for range 2 {
		Check(t, forward("file://"+path))
	}
	lines := strings.Split(strings.TrimSpace(string(Must(os.ReadFile(path)))), "\n")[1:]
	Equal(t, "events and a checkpoint", len(lines), c.Count("audit_events")+1)
	for _, line := range lines {
		Check(t, json.Unmarshal([]byte(line), &ledger.Line{}))
	}
	for _, address := range []string{"", "syslog://siem.example:514", "jsonl+tls://siem.example", "syslog+tls://me:secret@siem.example", "file://trail.jsonl"} {
		if _, err := siem.ParseDestination(address, nil); err == nil {
			t.Errorf("%q was accepted", address)
		}
	}
}
