package feed_test

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/mllp"
	"vestibule/models/hl7"
	. "vestibule/models/modeltest"
	"vestibule/models/roster/rostertest"
)

var admission = rostertest.ADT("A04", 1, "PID|1||71||Zabrowski^Ida||19500101")

func listen(c *Clinic, secured *tls.Config, allowed ...netip.Prefix) (address string) {
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	stop := (&mllp.Server{Importer: c.Importer, Organization: c.Organization.ID, Allowed: allowed, TLS: secured, Log: c.Log}).Start(listener)
	c.T.Cleanup(func() { Check(c.T, stop()) })
	return listener.Addr().String()
}

// engine is a sender. It stays connected, so that stopping the server has to hang up on it.
type engine struct {
	net.Conn
	in *bufio.Reader
}

func dial(address string, secured *tls.Config) engine {
	conn := Must(net.Dial("tcp", address))
	_ = conn.SetDeadline(time.Now().Add(2 * time.Minute))
	if secured != nil {
		conn = tls.Client(conn, secured)
	}
	return engine{conn, bufio.NewReader(conn)}
}

// ack is the next MSA segment, or "closed".
func (e engine) ack() string {
	if hl7.AwaitFrame(e.in) != nil {
		return "closed"
	}
	return Must(hl7.Parse(Must(hl7.ReadFrame(e.in)), nil)).First("MSA").Raw
}

func (e engine) send(message string) string {
	_, _ = e.Write(hl7.Frame([]byte(message))) // A refusal shows in what is read.
	return e.ack()
}

var loopback = netip.MustParsePrefix("127.0.0.1/32")

func TestMLLPAcknowledgesOnlyWhatIsCommitted(t *testing.T) {
	t.Parallel()
	c := New(t)
	address := listen(c, nil, loopback)
	sender := dial(address, nil)
	mend := c.BreakTrail()
	Equal(t, "with no trail", sender.send(admission), "MSA|AR|1|nothing was stored; send the message again later")
	Equal(t, "patients", c.Count("patients"), 0)
	mend()
	Equal(t, "sent again", sender.send(admission), "MSA|AA|1")
	Equal(t, "patients", c.Count("patients"), 1)
	Equal(t, "resent", sender.send(admission), "MSA|AA|1|already received, so nothing changed")
	Equal(t, "no birth date", sender.send(rostertest.ADT("A04", 2, "PID|1||72||Zabrowski")), "MSA|AE|2|the birth date is missing")
	Equal(t, "not HL7", sender.send("hello")[:7], "MSA|AR|")

	two := string(hl7.Frame([]byte(rostertest.ADT("A08", 3, "PID|1||71||Li")))) + string(hl7.Frame([]byte(rostertest.ADT("A08", 4, "PID|1||71||Ng"))))
	for _, piece := range []string{two[:9], two[9 : len(two)-1], two[len(two)-1:]} {
		Must(sender.Write([]byte(piece)))
	}
	Equal(t, "two frames in three pieces", sender.ack()+" "+sender.ack(), "MSA|AA|3 MSA|AA|4")
	Equal(t, "the sender in the trail", c.Events("hl7.received")[0].Address, "127.0.0.1")
	Equal(t, "refusals in the trail", len(c.Events("hl7.refused")), 2)

	large := dial(address, nil)
	Equal(t, "past the limit", large.send(admission+strings.Repeat("x", hl7.MaxMessage)), "MSA|AR|1|the message is larger than 1 MiB")
	Equal(t, "after that", large.ack(), "closed")
	unframed := dial(address, nil)
	Must(unframed.Write([]byte(admission)))
	Equal(t, "no frame", unframed.ack(), "closed")
	Equal(t, "a name in the log", strings.Contains(c.Logged.String(), "Zabrowski"), false)
}

// identity is a self-signed certificate for loopback, and a pool that trusts it.
func identity(name string) ([]tls.Certificate, *x509.CertPool) {
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	der, pool := Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)), x509.NewCertPool()
	pool.AddCert(Must(x509.ParseCertificate(der)))
	return []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}, pool
}

func TestMLLPAdmitsOnlyListedAddressesAndKnownCertificates(t *testing.T) {
	t.Parallel()
	c := New(t)
	ours, trustsUs := identity("vestibule")
	known, trustsEngine := identity("engine")
	unknown, _ := identity("engine")
	mutual := &tls.Config{Certificates: ours, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: trustsEngine}
	presenting := func(certificates []tls.Certificate) *tls.Config {
		return &tls.Config{Certificates: certificates, RootCAs: trustsUs, ServerName: "127.0.0.1"}
	}
	another, secured := netip.MustParsePrefix("127.0.0.2/32"), listen(c, mutual)
	for what, sender := range map[string]engine{
		"an address not listed":           dial(listen(c, nil, another), nil),
		"no list and no TLS":              dial(listen(c, nil), nil),
		"no list, and TLS one way":        dial(listen(c, &tls.Config{Certificates: ours}), presenting(nil)),
		"a known certificate, not listed": dial(listen(c, mutual, another), presenting(known)),
		"an unknown certificate":          dial(secured, presenting(unknown)),
		"no certificate":                  dial(secured, presenting(nil)),
		"no TLS":                          dial(secured, nil),
	} {
		Equal(t, what, sender.send(admission), "closed")
	}
	Equal(t, "patients", c.Count("patients"), 0)
	Equal(t, "a known certificate", dial(secured, presenting(known)).send(admission), "MSA|AA|1")
	Equal(t, "the sender in the trail", c.Events("hl7.received")[0].Agent, "HL7 engine")
}

func TestIdleMLLPConnectionsMakeWayForASender(t *testing.T) {
	c := New(t)
	address := listen(c, nil, loopback)
	var idle []engine
	for range 32 {
		idle = append(idle, dial(address, nil))
		idle[len(idle)-1].send("hello")
	}
	Equal(t, "the sender's message is accepted", strings.HasPrefix(dial(address, nil).send(admission), "MSA|AA"), true)
	Equal(t, "the idlest", idle[0].ack(), "closed")
}
