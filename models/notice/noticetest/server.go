// Package noticetest runs a real SMTP server on loopback, for tests of anything that sends mail.
package noticetest

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"vestibule/models/notice"
)

// From is the address that a Server's Transport sends from.
const From = "portal@clinic.example"

// Security is how a Server protects its connections.
type Security int

// The kinds of Server. Those with TLS also demand a login.
const (
	Plain Security = iota
	StartTLS
	ImplicitTLS
)

const user, password = "portal", "p@ss/word"

// Server accepts mail and keeps it.
type Server struct {
	// URL is the server's address for notice.NewSMTP, and Roots trusts its certificate.
	URL   string
	Roots *x509.CertPool

	t          testing.TB
	security   Security
	mutex      sync.Mutex
	down       bool
	replies    map[string]int
	objections map[Stage]*smtp.SMTPError
	token      string
	received   []Message
}

// Start runs a Server until the test ends.
func Start(t testing.TB, security Security) *Server {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{t: t, security: security, replies: map[string]int{}, objections: map[Stage]*smtp.SMTPError{}}
	server := smtp.NewServer(smtp.BackendFunc(s.connect))
	server.ErrorLog = log.New(io.Discard, "", 0)

	address := url.URL{Scheme: "smtp", Host: listener.Addr().String()}
	if security != Plain {
		address.User = url.UserPassword(user, password)
		server.TLSConfig, s.Roots = selfSigned(t)
	}
	switch security {
	case StartTLS:
		address.RawQuery = "starttls=on"
	case ImplicitTLS:
		address.Scheme, listener = "smtps", tls.NewListener(listener, server.TLSConfig)
	case Plain:
	}
	s.URL = address.String()

	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return s
}

// Transport sends to this server.
func (s *Server) Transport() *notice.SMTP {
	s.t.Helper()
	transport, err := notice.NewSMTP(s.URL, From)
	if err != nil {
		s.t.Fatal(err)
	}
	transport.Roots = s.Roots
	return transport
}

// SetDown starts or ends an outage, during which every client is turned away.
func (s *Server) SetDown(down bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.down = down
}

// Reject answers mail for an address with an SMTP code: 550 is for good, 450 for now, and 0 accepts it again.
func (s *Server) Reject(address string, code int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.replies[address] = code
}

// Stage is a point at which a server may turn a mail down.
type Stage int

// The stages.
const (
	AtSender Stage = iota
	AtRecipient
	AfterData
)

// Object answers every mail with reply at one stage. A nil reply ends that.
func (s *Server) Object(at Stage, reply *smtp.SMTPError) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.objections[at] = reply
}

func (s *Server) objection(at Stage) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if reply := s.objections[at]; reply != nil {
		return reply
	}
	return nil
}

// DemandToken turns off password logins, and accepts only this bearer token, by XOAUTH2.
func (s *Server) DemandToken(token string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.token = token
}

// Received lists the mail accepted so far, oldest first.
func (s *Server) Received() []Message {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.received)
}

func (s *Server) connect(*smtp.Conn) (smtp.Session, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.down {
		return nil, &smtp.SMTPError{Code: 421, Message: "service not available"}
	}
	return &session{server: s, allowed: s.security == Plain, token: s.token}, nil
}

type session struct {
	server     *Server
	allowed    bool
	token      string
	recipients []string
}

func (s *session) AuthMechanisms() []string {
	if s.token != "" {
		return []string{"XOAUTH2"}
	}
	return []string{sasl.Plain}
}

// Next is the server's side of XOAUTH2.
func (s *session) Next(response []byte) (challenge []byte, done bool, err error) {
	s.allowed = string(response) == "user="+user+"\x01auth=Bearer "+s.token+"\x01\x01"
	if !s.allowed {
		return nil, true, smtp.ErrAuthFailed
	}
	return nil, true, nil
}

func (s *session) Auth(string) (sasl.Server, error) {
	if s.token != "" {
		return s, nil
	}
	return sasl.NewPlainServer(func(_, givenUser, givenPassword string) error {
		if s.allowed = givenUser == user && givenPassword == password; !s.allowed {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error { return s.server.objection(AtSender) }

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if err := s.server.objection(AtRecipient); err != nil {
		return err
	}
	s.server.mutex.Lock()
	defer s.server.mutex.Unlock()
	if !s.allowed {
		return &smtp.SMTPError{Code: 530, Message: "log in first"}
	}
	if code := s.server.replies[to]; code != 0 {
		return &smtp.SMTPError{Code: code, Message: "cannot deliver to " + to}
	}
	s.recipients = append(s.recipients, to)
	return nil
}

func (s *session) Data(data io.Reader) error {
	message, err := parse(data)
	if err != nil {
		s.server.t.Errorf("malformed mail: %v", err)
		return err
	}
	if err := s.server.objection(AfterData); err != nil {
		return err
	}
	s.server.mutex.Lock()
	defer s.server.mutex.Unlock()
	for _, message.To = range s.recipients {
		s.server.received = append(s.server.received, message)
	}
	return nil
}

func (s *session) Reset()      { s.recipients = nil }
func (*session) Logout() error { return nil }

func selfSigned(t testing.TB) (*tls.Config, *x509.CertPool) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(24 * time.Hour)}
	encoded, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		t.Fatal(err)
	}
	certificate, err := x509.ParseCertificate(encoded)
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(certificate)
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{encoded}, PrivateKey: private}},
		MinVersion:   tls.VersionTLS12,
	}, roots
}
