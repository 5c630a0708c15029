package promises_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

// program is a built vestibule, which runs in an empty directory outside the checkout.
type program struct {
	t    *testing.T
	path string
}

func (p program) command(args ...string) *exec.Cmd {
	command := exec.Command(p.path, args...)
	command.Dir = p.t.TempDir()
	return command
}

func (p program) run(args ...string) string {
	p.t.Helper()
	output, err := p.command(args...).CombinedOutput()
	if err != nil {
		p.t.Fatalf("vestibule %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// demo runs until the test ends. The Cast has what its accounts file does.
func (p program) demo(args ...string) (*webtest.Server, released.Cast) {
	p.t.Helper()
	accounts, output := filepath.Join(p.t.TempDir(), "accounts.json"), &Log{}
	command := p.command(append([]string{"demo", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0", "--accounts-file", accounts}, args...)...)
	command.Stdout, command.Stderr = output, output
	Check(p.t, command.Start())
	ended := make(chan struct{})
	go func() {
		_ = command.Wait()
		close(ended)
	}()
	p.t.Cleanup(func() {
		_ = command.Process.Signal(os.Interrupt)
		<-ended
		Equal(p.t, "the demo's exit code", command.ProcessState.ExitCode(), 0)
	})
	for {
		if content, err := os.ReadFile(accounts); err == nil {
			var file struct {
				URL string
				released.Cast
			}
			Check(p.t, json.Unmarshal(content, &file))
			return &webtest.Server{Clinic: &Clinic{T: p.t}, URL: file.URL}, file.Cast
		}
		select {
		case <-ended:
			p.t.Fatalf("the demo ended before it was ready:\n%s", output)
		case <-time.After(100 * time.Millisecond):
		}
	}
}
