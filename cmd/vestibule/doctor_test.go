package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
	"vestibule/models/notice/noticetest"
	"vestibule/models/policy"
)

// examine expects the doctor to print a line that matches finding, and to fail only if that is a failure.
func (s site) examine(finding string, flags ...string) {
	s.t.Helper()
	out, err := execute(s.t, append(s.command("doctor", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0"), flags...)...)
	if !regexp.MustCompile("(?m)^"+finding).MatchString(out) || (err != nil) != (finding[:2] == "FA") {
		s.t.Errorf("%v: want %q, got error %v and:\n%s", flags, finding, err, out)
	}
}

// writeCertificate puts a self-signed certificate in dir, and returns the flags that name it.
func writeCertificate(t *testing.T, dir, host string, daysLeft int) []string {
	public, key, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{host}, NotAfter: time.Now().Add(policy.Days(daysLeft))}
	write := func(name, kind string, der []byte) string {
		path := filepath.Join(dir, name)
		Check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		Check(t, os.Chtimes(path, time.Time{}, template.NotAfter)) // Two writes may fall in one tick of the file system's clock.
		return path
	}
	return []string{
		"--tls-cert", write("cert.pem", "CERTIFICATE", Must(x509.CreateCertificate(rand.Reader, template, template, public, key))),
		"--tls-key", write("key.pem", "PRIVATE KEY", Must(x509.MarshalPKCS8PrivateKey(key))),
	}
}

func TestTheDoctorNamesWhatIsWrongWithTheDatabaseAndKeys(t *testing.T) {
	t.Parallel()
	s, other := newSite(t, dbtest.URL(t)), newSite(t, dbtest.URL(t))
	s.examine("FAIL +database .*no installation")
	s.examine("FAIL +database .*no installation", "--database-url", "")
	Equal(t, "files that the doctor made", len(Must(os.ReadDir(s.Data))), 0)
	s.examine("FAIL +database .*cannot reach", "--database-url", "postgres:///vestibule?host="+t.TempDir())

	c := s.clinic(0)
	other.clinic(0)
	s.examine("ok +keys .*master.key opens(?s:.*)ok +keys .*audit.key signs(?s:.*)ok +audit(?s:.*)warn +audit .*could change(?s:.*)warn +backup")
	Equal(t, "events that the doctor left", c.Count("audit_events"), 0)
	s.run("backup", t.TempDir())
	s.examine("warn +database +fsync(?s:.*)ok +backup")
	s.examine("FAIL +keys .*does not belong", "--master-key-file", other.masterKeyPath())
	s.examine("FAIL +keys .*no master key", "--data", t.TempDir())
	s.examine("FAIL +keys .*not the key that signs", "--audit-key-file", other.auditKeyPath())
	s.examine("warn +keys .*no audit signing key", "--audit-key-file", filepath.Join(s.Data, "absent"))
	s.examine("FAIL +audit +checkpoints", "--checkpoint-dir", s.masterKeyPath())
	s.examine("FAIL +settings .*rule P5", "--pin-days", "31")
	s.examine("FAIL +settings .*--hl7-allow", "--hl7-listen", "127.0.0.1:0")
	s.examine("FAIL +settings .*rule 9.2a", "--audit-online-days", "59")

	c.Exec(`INSERT INTO river_job (kind, args, max_attempts, scheduled_at) VALUES ('errand', '{}', 1, now() - interval '1 hour')`)
	s.examine("warn +database +jobs: 1 waiting")
	mend := c.BreakTrail()
	s.examine("FAIL +audit .*cannot be written")
	mend()
	Check(t, os.Chmod(s.masterKeyPath(), 0o644))
	s.examine("FAIL +keys .*open to every user")
	c.Exec(`DELETE FROM goose_db_version WHERE version_id = (SELECT max(version_id) FROM goose_db_version)`)
	s.examine("FAIL +database .*this release needs")
}

func TestTheDoctorNamesWhatIsWrongWithMailTLSAndPorts(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	s.clinic(0)
	post := noticetest.Start(t, noticetest.Plain)
	mail := []string{"--smtp-url", post.URL, "--mail-from", noticetest.From}
	s.examine("warn +mail")
	s.examine("ok +mail", mail...)
	Equal(t, "mail sent", len(post.Received()), 0)
	post.SetDown(true)
	s.examine("FAIL +mail", mail...)

	certificate := func(host string, daysLeft int) []string {
		return append(writeCertificate(t, t.TempDir(), host, daysLeft), "--listen", "localhost:0")
	}
	s.examine("ok +tls .*good until.*\nwarn +tls .*does not trust", certificate("localhost", 15)...)
	s.examine("warn +tls .*renew it", certificate("localhost", 13)...)
	s.examine("FAIL +tls .*valid only", certificate("localhost", -1)...)
	s.examine("FAIL +tls .*not localhost", certificate("other.example", 90)...)
	s.examine("FAIL +tls .*go together", "--tls-cert", "only.pem")

	serving := func(status int) (address string, flags []string) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		t.Cleanup(server.Close)
		address = server.Listener.Addr().String()
		return address, []string{"--listen", address, "--video-listen", address, "--public-url", server.URL}
	}
	taken, ready := serving(http.StatusOK)
	_, unready := serving(http.StatusServiceUnavailable)
	s.examine("ok +video .*free for UDP and TCP")
	s.examine("FAIL +video .*another program", "--video-listen", taken)
	s.examine("ok +web .*is ready\nok +video .*in use", ready...)
	s.examine("FAIL +web .*503", unready...)
	s.examine("FAIL +video +--video-public-ip", "--video-public-ip", "nowhere")
	s.examine("warn +tls .*--trusted-proxies(?s:.*)warn +video .*private addresses", "--public-url", "https://portal.example")
}

func TestARenewedCertificateIsServedWithoutARestart(t *testing.T) {
	dir := t.TempDir()
	files := writeCertificate(t, dir, "old.example", 1)
	site, feed := Must(loadCertificate("", files[1], files[3])).config(), Must(hl7Flags{Cert: files[1], Key: files[3]}.tls())
	siem := Must((&auditFlags{SIEMCertFile: files[1], SIEMKeyFile: files[3]}).tls())
	served := func() string {
		name := Must(site.GetCertificate(&tls.ClientHelloInfo{})).Leaf.DNSNames[0]
		Equal(t, "to senders of HL7", Must(feed.GetCertificate(nil)).Leaf.DNSNames[0], name)
		Equal(t, "to the SIEM", Must(siem.GetClientCertificate(nil)).Leaf.DNSNames[0], name)
		return name
	}
	Equal(t, "at first", served(), "old.example")
	copyFile(t, writeCertificate(t, t.TempDir(), "half.example", 90)[1], files[1])
	Equal(t, "with only one file renewed", served(), "old.example")
	writeCertificate(t, dir, "new.example", 90)
	Equal(t, "with both", served(), "new.example")
}
