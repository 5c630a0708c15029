package notice

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"vestibule/models/jobs"
)

const smtpTimeout = 20 * time.Second

// SMTP is a Transport that hands mail to a mail server.
type SMTP struct {
	// Roots, if set, replaces the system's certificate authorities.
	Roots *x509.CertPool

	host        string
	port        int
	implicitTLS bool
	startTLS    bool
	login       *url.Userinfo
	tokens      *tokens
	from        netmail.Address
}

// NewSMTP reads the settings; it does not connect. from is "portal@example.org" or
// "Clinic <portal@example.org>", and server is one of:
//
//	smtp://user:password@host:587    STARTTLS is required, except on loopback
//	smtps://user:password@host:465   TLS from the start
//	smtp://host:25?starttls=off      a relay on a trusted network; takes no password
//	smtp://localhost?starttls=on
func NewSMTP(server, from string) (*SMTP, error) {
	// The parser's own message quotes the URL, which may hold a password.
	address, err := url.Parse(server)
	if err != nil || address.Hostname() == "" || address.Scheme != "smtp" && address.Scheme != "smtps" ||
		strings.Trim(address.Path, "/") != "" || address.Fragment != "" {
		return nil, errors.New("the mail URL is not of the form smtp://user:password@host:port or smtps://…, with special characters percent-encoded")
	}
	sender, err := netmail.ParseAddress(from)
	if err != nil {
		return nil, fmt.Errorf("the address that mail comes from, %q, is not an email address", from)
	}
	s := &SMTP{host: address.Hostname(), implicitTLS: address.Scheme == "smtps", login: address.User, from: *sender}

	usualPort := "587"
	if s.implicitTLS {
		usualPort = "465"
	}
	if s.port, err = strconv.Atoi(cmp.Or(address.Port(), usualPort)); err != nil || s.port < 1 || s.port > 65535 {
		return nil, errors.New("the mail URL's port is not between 1 and 65535")
	}

	loopback := isLoopback(s.host)
	switch option := address.RawQuery; {
	case option == "":
		s.startTLS = !s.implicitTLS && !loopback
	case s.implicitTLS || option != "starttls=on" && option != "starttls=off":
		return nil, errors.New("the mail URL's only option is starttls=on or starttls=off, after smtp://")
	default:
		s.startTLS = option == "starttls=on"
	}
	if s.login != nil && !s.startTLS && !s.implicitTLS && !loopback {
		return nil, errors.New("the mail URL would send its password unencrypted: remove starttls=off")
	}
	return s, nil
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// Send returns a Refusal if the server rejects this mail for good, and a jobs.Outage for any other
// trouble. A wrong password or sender is an outage: the mail waits until the setting is put right.
func (s *SMTP) Send(ctx context.Context, m Mail) error {
	message, err := s.compose(m)
	if err != nil {
		return err
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, conn, err := s.connect(ctx)
	if err != nil {
		return jobs.Outage("mail server: " + err.Error()) // It has been told no recipient yet.
	}
	err = client.SendWithSMTPClient(conn, message)
	_ = client.CloseWithSMTPClient(conn) // The mail's fate is settled by now.
	if message.IsDelivered() {
		return nil
	}
	return judge(err)
}

// Probe connects to the mail server, logs in and offers a mail to the sender's own address. It sends nothing.
func (s *SMTP) Probe(ctx context.Context) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	if err := conn.Mail("<" + s.from.Address + ">"); err != nil {
		return fmt.Errorf("%s: %w", senderRejected, err)
	}
	// Many servers judge the sender only now. That it has no mailbox of its own is no fault.
	if err := conn.Rcpt("<" + s.from.Address + ">"); err != nil && blamesUs(err.Error()) {
		return fmt.Errorf("%s: %w", senderRejected, err)
	}
	return client.CloseWithSMTPClient(conn)
}

// connect logs in. The connection lasts no longer than session.
func (s *SMTP) connect(session context.Context) (*mail.Client, *smtp.Client, error) {
	login, err := s.loginOptions(session)
	if err != nil {
		return nil, nil, err
	}
	client, err := mail.NewClient(s.host, append(s.options(session), login...)...)
	if err != nil {
		return nil, nil, err
	}
	conn, err := client.DialToSMTPClientWithContext(session)
	if err != nil && s.tokens != nil {
		s.tokens.forget() // It may be the token that was refused.
	}
	return client, conn, err
}

func (s *SMTP) loginOptions(ctx context.Context) ([]mail.Option, error) {
	if s.login == nil {
		return nil, nil
	}
	secret, _ := s.login.Password()
	mechanism := mail.SMTPAuthAutoDiscover
	switch {
	case s.tokens != nil:
		token, err := s.tokens.current(ctx, s.Roots)
		if err != nil {
			return nil, err
		}
		secret, mechanism = token, mail.SMTPAuthXOAUTH2
	case !s.startTLS:
		mechanism = mail.SMTPAuthPlainNoEnc // NewSMTP allows it only within TLS or on loopback.
	}
	return []mail.Option{mail.WithSMTPAuth(mechanism), mail.WithUsername(s.login.Username()), mail.WithPassword(secret)}, nil
}

func (s *SMTP) options(session context.Context) []mail.Option {
	secure := &tls.Config{ServerName: s.host, RootCAs: s.Roots, MinVersion: tls.VersionTLS12}
	dial := new(net.Dialer).DialContext
	if s.implicitTLS {
		dial = (&tls.Dialer{Config: secure}).DialContext
	}
	policy := mail.NoTLS
	if s.startTLS {
		policy = mail.TLSMandatory
	}
	return []mail.Option{
		mail.WithPort(s.port), mail.WithTimeout(smtpTimeout), mail.WithTLSPolicy(policy), mail.WithTLSConfig(secure),
		// The library heeds a context only while it dials, and leaves the connection open after a failed login.
		mail.WithDialContextFunc(func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			if err == nil {
				context.AfterFunc(session, func() { _ = conn.Close() })
			}
			return conn, err
		}),
	}
}

func (s *SMTP) compose(m Mail) (*mail.Msg, error) {
	to, err := netmail.ParseAddress(m.To.Email)
	if err != nil || to.Address != m.To.Email {
		return nil, Refusal("not an email address")
	}
	to.Name = oneLine(m.To.Name)

	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	message.FromMailAddress(&netmail.Address{Name: oneLine(cmp.Or(s.from.Name, m.Sender)), Address: s.from.Address})
	message.ToMailAddress(to)
	message.Subject(oneLine(m.Subject))
	message.SetDateWithValue(m.At)
	message.SetMessageIDWithValue(m.ID.String() + s.from.Address[strings.LastIndex(s.from.Address, "@"):])
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetBodyString(mail.TypeTextPlain, m.Text)
	if m.HTML != "" {
		message.AddAlternativeString(mail.TypeTextHTML, m.HTML)
	}
	if len(m.Calendar) > 0 {
		message.AttachReadSeeker("calendar.ics", bytes.NewReader(m.Calendar), mail.WithFileContentType("text/calendar; charset=utf-8"))
	}
	return message, nil
}

// oneLine keeps a person's text from starting a header of its own.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}
