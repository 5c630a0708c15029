// Package mllp takes HL7 v2 ADT messages from a hospital's interface engine over TCP.
//
//	address list ─▶ TLS ─▶ frame ─▶ parse ─▶ apply and commit ─▶ acknowledge ─▶ next frame
//
// A connection's messages are applied in order. The log never has a message's content.
package mllp

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/internal/crowd"
	"vestibule/models/audit"
	"vestibule/models/hl7"
	"vestibule/models/roster"
	"vestibule/views/feed"
)

// The limits on senders. A connection may stay idle for ever, as engines expect, unless its place is needed.
const (
	maxConnections = 32
	handshakeTime  = 10 * time.Second
	// messageTime is allowed for each of receiving, applying and answering a message.
	messageTime = 30 * time.Second
)

// Server applies messages to one organization. With neither Allowed nor TLS it admits nobody.
type Server struct {
	Importer     *roster.Importer
	Organization uuid.UUID
	// Authority is the assigning authority of the organization's MRNs, if messages carry others too.
	Authority string
	// Allowed, unless it is empty, lists the only addresses that may connect.
	Allowed []netip.Prefix
	// TLS, if it is set, secures every connection.
	TLS *tls.Config
	Log *slog.Logger
}

// Start serves listener until stop, which lets a message that is being applied finish and be answered.
func (s *Server) Start(listener net.Listener) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	room := crowd.NewRoom(maxConnections)
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil {
				s.Log.Warn("cannot accept an HL7 connection", "cause", err)
				time.Sleep(time.Second) // Out of file descriptors, most likely.
				continue
			}
			admitted, err := s.admit(conn, room)
			if err != nil {
				s.Log.Warn("an HL7 connection was refused", "from", conn.RemoteAddr(), "cause", err)
				_ = conn.Close()
				continue
			}
			running.Go(func() {
				defer admitted.Close()
				if err := s.converse(ctx, admitted); ctx.Err() == nil && !errors.Is(err, io.EOF) {
					s.Log.Warn("an HL7 connection was closed", "from", conn.RemoteAddr(), "cause", err)
				}
			})
		}
	})
	return func() error {
		cancel()
		defer running.Wait()
		return listener.Close()
	}
}

func addressOf(conn net.Conn) netip.Addr {
	peer, _ := netip.ParseAddrPort(conn.RemoteAddr().String()) // No list contains the zero address.
	return peer.Addr().Unmap().WithZone("")
}

// admit takes a place for a connection, or says why it is not served.
func (s *Server) admit(conn net.Conn, room *crowd.Room) (net.Conn, error) {
	listed := slices.ContainsFunc(s.Allowed, func(prefix netip.Prefix) bool { return prefix.Contains(addressOf(conn)) })
	certified := s.TLS != nil && s.TLS.ClientAuth == tls.RequireAndVerifyClientCert
	if !listed && (len(s.Allowed) > 0 || !certified) {
		return nil, errors.New("its address is not listed")
	}
	admitted, ok := room.Admit(conn)
	if !ok {
		return nil, errors.New("too many connections are busy")
	}
	return admitted, nil
}

func (s *Server) converse(ctx context.Context, conn net.Conn) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // One message must not take the portal down with it.
			err = fmt.Errorf("panic of type %T\n%s", cause, debug.Stack())
		}
	}()
	from := audit.Origin{Address: addressOf(conn).String(), Agent: "HL7"}
	if s.TLS != nil {
		secured := tls.Server(conn, s.TLS)
		limited, cancel := context.WithTimeout(ctx, handshakeTime)
		defer cancel()
		if err := secured.HandshakeContext(limited); err != nil {
			return err
		}
		if chain := secured.ConnectionState().PeerCertificates; len(chain) > 0 {
			from.Agent += " " + chain[0].Subject.CommonName
		}
		conn = secured
	}
	in := bufio.NewReader(conn)
	for {
		data, unread := receive(ctx, conn, in)
		if unread != nil && !errors.Is(unread, hl7.ErrTooLarge) {
			return unread
		}
		answer := s.answer(context.WithoutCancel(ctx), from, data)
		_ = conn.SetWriteDeadline(time.Now().Add(messageTime))
		if _, err := conn.Write(hl7.Frame(answer)); err != nil || unread != nil {
			return errors.Join(err, unread)
		}
	}
}

// receive waits for one frame, and hangs up if ctx ends first.
func receive(ctx context.Context, conn net.Conn, in *bufio.Reader) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	_ = conn.SetReadDeadline(time.Time{})
	if err := hl7.AwaitFrame(in); err != nil {
		return nil, err
	}
	_ = conn.SetReadDeadline(time.Now().Add(messageTime))
	return hl7.ReadFrame(in)
}

func (s *Server) answer(ctx context.Context, from audit.Origin, data []byte) []byte {
	ctx, cancel := context.WithTimeout(ctx, messageTime)
	defer cancel()
	message, err := hl7.Parse(data, nil)
	receipt := roster.Receipt{Verdict: hl7.Malformed, Refusal: err}
	if err == nil {
		receipt, err = s.Importer.Receive(ctx, from, s.Organization, message, s.Authority)
	} else {
		err = s.Importer.Refuse(ctx, from, s.Organization, message)
	}
	ack := hl7.Ack{Verdict: receipt.Verdict, Text: strings.Join(receipt.Remarks, "; "), ID: rand.Text()[:20], At: s.Importer.People.Clock.Now()}
	if err != nil {
		s.Log.Error("an HL7 message could not be stored", "from", from.Address, "error", err)
		ack.Verdict, ack.Text = hl7.Unavailable, "nothing was stored; send the message again later"
	} else if receipt.Refusal != nil {
		s.Log.Warn("an HL7 message was refused; its acknowledgement says why", "from", from.Address)
		ack.Text = feed.Cause(receipt.Refusal)
	}
	return ack.To(message)
}
