//go:build unix

package cluster

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
	"time"
)

const rootAdvice = "run vestibule as an ordinary user, or give --database-url"

// runAs is the account for PostgreSQL, which refuses to run as root; nil means the caller's own.
// Existing data keeps its owner.
func runAs(data string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	if info, err := os.Stat(data); err == nil {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
			return &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}, nil
		}
		return nil, fmt.Errorf("PostgreSQL cannot use files that root owns: give %s to an ordinary user with chown -R", data)
	}
	for _, name := range []string{"vestibule", "postgres", "_postgres", "nobody"} {
		account, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
		gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil
		}
	}
	return nil, errors.New("PostgreSQL cannot run as root and there is no user named vestibule, postgres or nobody: " + rootAdvice)
}

// launcher starts PostgreSQL's programs.
type launcher struct {
	bin     string
	user    *syscall.Credential
	running *os.File
	log     string
}

// confine runs cmd as user, in a process group that the terminal's Ctrl-C does not reach,
// and without our environment, which holds secrets.
func confine(cmd *exec.Cmd, user *syscall.Credential) *exec.Cmd {
	cmd.Dir = "/"
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: user}
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC", "PATH=/usr/bin:/bin"}
	if path := os.Getenv("LD_LIBRARY_PATH"); path != "" {
		cmd.Env = append(cmd.Env, "LD_LIBRARY_PATH="+path)
	}
	return cmd
}

// inheritedData is where Linux shows a child the first file it inherits. Going this way, an
// unprivileged PostgreSQL reaches its own directory even below /root. It needs no right to the
// directories above, and gains none.
const inheritedData = "/proc/self/fd/3"

func (l launcher) start(program, data string, args []string) (*process, error) {
	dir, err := os.Open(data) //nolint:gosec // The operator chose the directory.
	if err != nil {
		return nil, err
	}
	defer func() { _ = dir.Close() }()
	log, err := openPrivate(l.log, os.O_WRONLY|os.O_APPEND)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()

	p := &process{log: l.log, exited: make(chan struct{})}
	if p.logStart, err = log.Seek(0, io.SeekEnd); err != nil {
		return nil, err
	}
	if l.user != nil {
		if _, err := os.Stat(filepath.Dir(inheritedData)); err == nil && runtime.GOOS == "linux" {
			data = inheritedData
		} else {
			p.advice = fmt.Sprintf("user %d must be able to reach %s; or %s", l.user.Uid, data, rootAdvice)
		}
	}
	p.cmd = confine(exec.Command(filepath.Join(l.bin, program), append([]string{"-D", data}, args...)...), l.user) //nolint:gosec,noctx // It outlives the context of its start.
	p.cmd.Stdout, p.cmd.Stderr = log, log
	p.cmd.ExtraFiles = []*os.File{dir, l.running}
	stopWithParent(p.cmd.SysProcAttr)

	started := make(chan error)
	go p.supervise(started)
	return p, <-started
}

// process is a running initdb or postgres.
type process struct {
	cmd      *exec.Cmd
	exited   chan struct{}
	err      error // set before exited is closed
	log      string
	logStart int64
	advice   string
}

func (p *process) supervise(started chan<- error) {
	// To Linux the parent is this thread, so it has to last as long as the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	err := p.cmd.Start()
	started <- err
	if err == nil {
		p.err = p.cmd.Wait()
		close(p.exited)
	}
}

// tidyTime is how long PostgreSQL gets to write out its memory. Cut short, it recovers at the next start.
const tidyTime = 15 * time.Second

func (p *process) stop() error {
	if p.endsOn(fastShutdown, tidyTime) {
		return p.outcome()
	}
	return p.stopAtOnce()
}

// stopAtOnce allows for the five seconds after which PostgreSQL kills those of its processes that are stuck.
func (p *process) stopAtOnce() error {
	if p.endsOn(immediateShutdown, 10*time.Second) || p.endsOn(syscall.SIGKILL, 5*time.Second) {
		return p.outcome()
	}
	return fmt.Errorf("PostgreSQL (process %d) will not stop", p.cmd.Process.Pid)
}

func (p *process) endsOn(signal syscall.Signal, within time.Duration) bool {
	_ = p.cmd.Process.Signal(signal)          // It fails only if the process has ended.
	_ = p.cmd.Process.Signal(syscall.SIGCONT) // A stopped process would not hear it.
	select {
	case <-p.exited:
		return true
	case <-time.After(within):
		return false
	}
}

func (p *process) outcome() error {
	if p.err != nil {
		return p.failure()
	}
	return nil
}

var complaint = regexp.MustCompile(`(?m)(?:FATAL|PANIC|error|^postgres): +(.+)$`)

// failure says in one line why the process ended, in its own words if it left any.
func (p *process) failure() error {
	reason := p.cmd.ProcessState.String()
	if log, err := os.ReadFile(p.log); err == nil && int64(len(log)) > p.logStart && p.cmd.ProcessState.Exited() {
		if found := complaint.FindAllSubmatch(log[p.logStart:], -1); found != nil {
			reason = string(found[len(found)-1][1])
		}
	}
	if p.advice != "" {
		reason += "; " + p.advice
	}
	return fmt.Errorf("%s: %s (see %s)", filepath.Base(p.cmd.Path), reason, p.log)
}
