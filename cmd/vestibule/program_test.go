package main

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	"vestibule/models/database/dbtest"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
)

// TestMain lets the test binary stand in for the program, so that tests can signal and kill it.
func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_VESTIBULE") != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

type process struct {
	*exec.Cmd
	output *Log
	done   chan struct{}
}

func launch(t *testing.T, args ...string) *process {
	if runtime.GOOS == "windows" {
		t.Skip("the private database needs Linux or macOS")
	}
	p := &process{exec.Command(Must(os.Executable()), args...), &Log{}, make(chan struct{})}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), "RUN_AS_VESTIBULE=1"), p.output, p.output
	Check(t, p.Start())
	go func() {
		_ = p.Wait()
		close(p.done)
	}()
	t.Cleanup(func() { p.stop(os.Interrupt) })
	return p
}

func (p *process) stop(signal os.Signal) (exitCode int) {
	_ = p.Process.Signal(signal)
	<-p.done
	return p.ProcessState.ExitCode()
}

// await returns the first thing that the process prints to match pattern.
func (p *process) await(t *testing.T, pattern string) string {
	t.Helper()
	for ended := false; ; {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(p.output.String()); match != nil {
			return match[len(match)-1]
		}
		if ended {
			t.Fatalf("the program ended without printing %s:\n%s", pattern, p.output)
		}
		select {
		case <-p.done:
			ended = true
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// execute runs a command in this process, and returns what it printed.
func execute(t *testing.T, args ...string) (string, error) {
	var out bytes.Buffer
	err := run(t.Context(), args, console{&out, io.Discard})
	return out.String(), err
}

func wantError(t *testing.T, cause string, args ...string) {
	t.Helper()
	if _, err := execute(t, args...); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("%v: got %v, want an error about %q", args, err, cause)
	}
}

func visit(t *testing.T, url string) *webtest.Visitor {
	return (&webtest.Server{Clinic: &Clinic{T: t}, URL: url}).Visitor()
}

type accountsFile struct {
	URL         string
	Accounts    []demo.Account
	Invitations []demo.Invitation
}

func startDemo(t *testing.T, data string) (*process, accountsFile) {
	path := filepath.Join(t.TempDir(), "accounts.json")
	p := launch(t, "demo", "--listen", "127.0.0.1:0", "--data", data, "--accounts-file", path)
	p.await(t, "Ctrl-C")
	var file accountsFile
	Check(t, json.Unmarshal(Must(os.ReadFile(path)), &file))
	return p, file
}

func TestTheDemoServesItsAccountsAndSurvivesBeingKilled(t *testing.T) {
	t.Parallel()
	data := filepath.Join(t.TempDir(), "demo data")
	first, file := startDemo(t, data)
	homes := map[string]string{"clerk": "/desk", "patient": "/portal", "patient_two_factor": "/portal", "privacy_officer": "/admin"}
	for _, account := range file.Accounts {
		page := visit(t, file.URL).Get("/signin").Submit("user_id", account.UserID, "password", account.Password)
		if account.TOTPSecret != "" {
			page = page.At("/signin/code").Submit("code", account.TOTPSecret.Code(time.Now()))
		}
		page.OK()
		if home, listed := homes[account.Role]; listed {
			page.At(home)
		}
		delete(homes, account.Role)
	}
	Equal(t, "roles with no account", len(homes), 0)

	used := file.Invitations[0]
	born := used.BirthDate.Typed()
	guide := visit(t, file.URL).Get("/demo").Says(used.PIN)
	guide.Follow("Enrol in a new tab").
		Submit("pin", used.PIN, "mrn", used.MRN, "birth_year", born.Year, "birth_month", born.Month, "birth_day", born.Day).
		Submit("user_id", "sandpiper", "password", "mauve teapot on wheels").Submit("accept", "yes").Submit("factor", "none").Submit().At("/enrol/done")
	visit(t, file.URL).Get("/demo").Hides(used.PIN).Press("Sign in as this person").At("/desk")

	second := launch(t, "demo", "--listen", "127.0.0.1:0", "--data", data)
	<-second.done
	Equal(t, "a second start", second.output.String(), "vestibule: "+second.await(t, "vestibule: (.*another vestibule.*)")+"\n")
	Equal(t, "its exit code", second.ProcessState.ExitCode(), 1)

	first.stop(os.Kill)
	again, file := startDemo(t, data)
	visit(t, file.URL).Get("/signin").Submit("user_id", "sandpiper", "password", "mauve teapot on wheels").At("/portal")
	Equal(t, "unused invitations", len(file.Invitations) >= 2, true)
	Equal(t, "exit code", again.stop(os.Interrupt), 0)
	wantError(t, "belongs to a demo", "serve", "--listen", "127.0.0.1:0", "--data", data)
}

func TestInitThenServeOverTLS(t *testing.T) {
	t.Parallel()
	data, database := t.TempDir(), dbtest.Blank(t)
	storage := []string{"--data", data, "--database-url", database}
	command := func(args ...string) []string { return append(args, storage...) }
	setUpCode := regexp.MustCompile(`clerk\s+(\S{19})`)
	lost := setUpCode.FindStringSubmatch(Must(execute(t, command("init", "--clinic-name", "Clinique du Lac")...)))[1]
	wantError(t, "already set up", command("init")...)
	code := setUpCode.FindStringSubmatch(Must(execute(t, command("init", "--reissue")...)))[1]
	wantError(t, "no master key", "init", "--data", t.TempDir(), "--database-url", database)

	certificate, key, trusting := selfSigned(t)
	url := launch(t, command("serve", "--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key)...).await(t, `serving (https://\S+)`)
	v := visit(t, url)
	v.Client.Transport = trusting
	v.Get("/readyz").OK()
	v.Get("/demo").Status(http.StatusNotFound)
	page := v.Get("/setup").Submit("code", lost).Refused("not right").Submit("code", code).At("/enrol/name")
	Equal(t, "the clinic's name", strings.TrimSpace(page.Find(".brand").Text()), "Clinique du Lac")
}

// selfSigned borrows the standard library's test certificate, which is good for 127.0.0.1.
func selfSigned(t *testing.T) (certificate, key string, trusting http.RoundTripper) {
	lender := httptest.NewTLSServer(nil)
	t.Cleanup(lender.Close)
	pair := lender.TLS.Certificates[0]
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		Check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	return write("CERTIFICATE", pair.Certificate[0]), write("PRIVATE KEY", Must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))), lender.Client().Transport
}

func TestABadSettingStopsStartUpAndNamesItself(t *testing.T) {
	busy := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer busy.Close()
	data := filepath.Join(t.TempDir(), "data")
	for setting, cause := range map[string]string{
		"--listen=" + busy.Addr().String():    "already in use",
		"--listen=8080":                       "not an address",
		"--listen=0.0.0.0:0":                  "needs --tls-cert",
		"--public-url=http://portal.example":  "must start with https",
		"--public-url=https://a.example/path": "no path",
		"--tls-cert=only.pem":                 "go together",
		"--trusted-proxies=0.0.0.0/0":         "--trusted-proxies",
		"--time-zone=Ontario":                 "--time-zone",
		"--database-url=postgres://u:pw@[":    "not of the form",
		"--logo=program_test.go.png":          "--logo",
		"--smtp-url=smtp://127.0.0.1":         "--mail-from",
		"--session-idle=soon":                 "--session-idle",
		"--pin-days=31":                       "rule P5",
	} {
		wantError(t, cause, "serve", "--data", data, "--listen=127.0.0.1:0", setting)
	}
	wantError(t, "loopback", "demo", "--listen=0.0.0.0:0")
	t.Setenv("VESTIBULE_LOCKOUT", "29m")
	wantError(t, "rule 4.3.4e", "serve", "--data", data)
	if _, err := os.Stat(data); err == nil {
		t.Error("a refused start left a data directory behind")
	}
}
