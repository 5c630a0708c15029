package promises_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

// atTop runs a command at the top of the checkout.
func atTop(t *testing.T, env []string, name string, args ...string) {
	t.Helper()
	command := exec.Command(name, args...)
	command.Dir, command.Env = InCheckout("."), append(os.Environ(), env...)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s %v: %v\n%s", name, args, err, output)
	}
}

// tryDemo shows that the pages, messages, styles and schema are all inside the program.
func (p program) tryDemo(args ...string) {
	s, cast := p.demo(args...)
	v, patient := s.Visitor(), cast.Playing("patient")
	home := pastTerms(v.Get("/signin").Submit("user_id", patient.UserID, "password", patient.Password)).At("/portal")
	v.Get(home.Find("link[rel=stylesheet]").AttrOr("href", "/none")).OK()
	v.Get("/demo?lang=fr").OK()
}

func TestWhatUsersInstall(t *testing.T) {
	if os.Getenv("CI") == "" {
		t.Skip("builds the program twice; set CI=true")
	}
	bin := t.TempDir()
	atTop(t, []string{"GOBIN=" + bin}, "go", "install", "./cmd/vestibule")
	installed := filepath.Join(bin, "vestibule")

	t.Run("go install starts the demo", func(t *testing.T) { program{t, installed}.tryDemo() })

	t.Run("it restores, verifies and serves the release's backup", func(t *testing.T) {
		p, data := program{t, installed}, t.TempDir()
		for _, key := range []string{"master.key", "audit.key", "audit.pub"} {
			Check(t, os.WriteFile(filepath.Join(data, key), Must(os.ReadFile(released.Path(key))), 0o600))
		}
		p.run("restore", "--data", data, released.Path("clinic.backup"))
		p.run("audit", "verify", "--data", data)
		p.run("backup", "--data", data, t.TempDir())
		s, cast := p.demo("--data", data)
		Equal(t, "the demo's patient", cast.Playing("patient"), released.ReadCast().Playing("patient"))
		s.Visitor().Get("/readyz").OK()
	})

	t.Run("the release archive starts the demo", func(t *testing.T) {
		dist, name := t.TempDir(), "vestibule-v0.0.1-"+runtime.GOOS+"-"+runtime.GOARCH
		atTop(t, []string{"VERSION=v0.0.1", "DIST=" + dist}, "bash", ".ci/release", runtime.GOOS+"/"+runtime.GOARCH)
		archive := filepath.Join(dist, name+".tar.gz")
		sum := fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(Must(os.ReadFile(archive))), name)
		Equal(t, "SHA256SUMS", string(Must(os.ReadFile(filepath.Join(dist, "SHA256SUMS")))), sum)

		unpacked := t.TempDir()
		atTop(t, nil, "tar", "-xzf", archive, "-C", unpacked, "--strip-components=1")
		Must(os.Stat(filepath.Join(unpacked, "docs/deploy/vestibule.service")))
		p := program{t, filepath.Join(unpacked, "vestibule")}
		Equal(t, "it names its version", strings.Contains(p.run("version"), "v0.0.1"), true)
		p.tryDemo()
	})
}
