package video_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/fasthttp/websocket"

	"vestibule/handlers"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/relay"
	"vestibule/models/videocheck"
)

// another starts one more server on the scene's database, with no address of its own configured.
func (s *scene) another(site string) *webtest.Server {
	return webtest.Serve(s.Clinic, func(app *handlers.App) { app.Site.URL, app.Media.Self.URL = site, "" })
}

func TestBothEndsMeetThoughTheyReachDifferentServers(t *testing.T) {
	s := newScene(t)
	clerks, patients := s.call().Path()+"/socket", "/video/socket"
	first, second := s.another(s.URL), s.another(s.URL)

	clerk := s.open(s.clerk, first.URL+clerks)
	clerk.await(relay.Alone)
	patient := s.open(s.patient, second.URL+patients)
	patient.await(relay.Start)
	modeltest.Check(t, patient.WriteJSON(relay.Signal{Kind: relay.Chat, Text: "Allô"}))
	modeltest.Equal(t, "chat", clerk.await(relay.Chat).Text, "Allô")
	modeltest.Equal(t, "rooms on the second server", second.App.Media.Relay.Rooms(), 0)

	// The first server stops, and once it has been silent for long enough the second takes over.
	modeltest.Check(t, first.App.Media.Relay.Close())
	clerk.awaitClose()
	patient.awaitClose()
	s.Time.Advance(videocheck.HostSilence)
	s.open(s.clerk, second.URL+clerks).await(relay.Alone)
	s.open(s.patient, second.URL+patients).await(relay.Start)
}

func TestAServerPassesASocketOnlyToOneWithTheSitesCertificate(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE is how this test gets its certificate trusted")
	}
	certificate, roots := selfSigned(t, "portal.example.org")
	t.Setenv("SSL_CERT_FILE", roots)
	s := sceneOf(t)
	clerks := s.call().Path() + "/socket"

	const site = "http://portal.example.org"
	host := s.another(site).App.Server()
	port := modeltest.Must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		_ = host.Listener(tls.NewListener(port, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}))
	}()
	defer port.Close()
	dialer := websocket.Dialer{Jar: s.clerk.Client.Jar, TLSClientConfig: &tls.Config{ServerName: "portal.example.org", MinVersion: tls.VersionTLS12}}
	conn, reply, err := dialer.Dial("wss://"+port.Addr().String()+clerks, http.Header{"Origin": {site}})
	modeltest.Check(t, err)
	defer reply.Body.Close()
	defer conn.Close()
	clerk := socket{conn, t}
	clerk.await(relay.Alone)

	for from, want := range map[string]int{"http://other.example.org": http.StatusServiceUnavailable, site: http.StatusSwitchingProtocols} {
		_, status := dial(s.patient, s.another(from).URL+"/video/socket", from)
		modeltest.Equal(t, "passed on by a server of "+from, status, want)
	}
	clerk.await(relay.Start)
}

// selfSigned makes a certificate for one name, and a file that holds it as a root.
func selfSigned(t *testing.T, name string) (certificate tls.Certificate, roots string) {
	public, private, err := ed25519.GenerateKey(nil)
	modeltest.Check(t, err)
	template := &x509.Certificate{DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour)}
	der := modeltest.Must(x509.CreateCertificate(rand.Reader, template, template, public, private))
	roots = filepath.Join(t.TempDir(), "roots.pem")
	modeltest.Check(t, os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, roots
}
