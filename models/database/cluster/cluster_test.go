//go:build unix

package cluster

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// childVariable makes the test binary a program that runs a cluster until its input closes.
const childVariable = "CLUSTER_TEST_CHILD"

func TestMain(m *testing.M) {
	dir, isChild := os.LookupEnv(childVariable)
	if !isChild {
		os.Exit(m.Run())
	}
	var c *Cluster
	var err error
	if dir == "" {
		c, err = Scratch(context.Background())
	} else {
		c, err = Start(context.Background(), dir)
	}
	if err == nil {
		fmt.Fprintln(os.Stdout, c.URL())
		_, _ = io.Copy(io.Discard, os.Stdin)
		err = c.Stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// spawn runs cmd as such a program, and returns its database's address and its input.
func spawn(t *testing.T, cmd *exec.Cmd, dir string) (url string, input io.Closer) {
	t.Helper()
	cmd.Env = append(cmd.Environ(), childVariable+"="+dir)
	cmd.Stderr = os.Stderr
	input, err := cmd.StdinPipe()
	check(t, err)
	output, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = input.Close(), cmd.Wait() })
	url, err = bufio.NewReader(output).ReadString('\n')
	check(t, err)
	return strings.TrimSpace(url), input
}

func self(t *testing.T) *exec.Cmd {
	t.Helper()
	path, err := os.Executable()
	check(t, err)
	return exec.Command(path)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, how func(context.Context, string) (*Cluster, error), dir string) *Cluster {
	t.Helper()
	c, err := how(t.Context(), dir)
	check(t, err)
	t.Cleanup(func() { check(t, c.Stop()) })
	return c
}

// query returns the first value that the last statement selects.
func query(url, sql string) (string, error) {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close(ctx) }()
	results, err := conn.PgConn().Exec(ctx, sql).ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func want(t *testing.T, url, sql, value string) {
	t.Helper()
	if got, err := query(url, sql); err != nil || got != value {
		t.Fatalf("%s = %q, %v; want %q", sql, got, err, value)
	}
}

func wantOneLine(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("error = %v; want one line with %q", err, part)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if poll(ctx, func() (bool, error) { return holds(), nil }) != nil {
		t.Fatalf("waited in vain until %s", what)
	}
}

const (
	store = "CREATE TABLE kept AS SELECT 'Éloïse' AS name; " + fetch
	fetch = "SELECT name FROM kept"
)

// One directory goes through everything, since creating a cluster takes seconds.
func TestLifeOfACluster(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	check(t, os.Chmod(parent, 0o700))
	dir := filepath.Join(parent, "Clinique d'Orléans, 100% + \"A&B\"", strings.Repeat("deep", 30))
	h := home(filepath.Join(dir, "postgres"))
	step := func(name string, run func(*testing.T)) {
		if !t.Run(name, run) {
			t.FailNow()
		}
	}

	step("starts over a half-made cluster, in an awkward and private place", func(t *testing.T) {
		check(t, os.MkdirAll(h.draft(), 0o700))
		check(t, os.WriteFile(filepath.Join(h.draft(), "PG_VERSION"), []byte("15\n"), 0o600))
		key := filepath.Join(dir, "master.key")
		check(t, os.WriteFile(key, []byte("secret"), 0o600))

		c := start(t, Start, dir)
		want(t, c.URL(), store, "Éloïse")
		want(t, c.URL(), "SELECT current_database()", "vestibule")
		want(t, c.URL(), "SHOW server_encoding", "UTF8")
		want(t, c.URL(), "SHOW listen_addresses", "")
		want(t, c.URL(), "SHOW fsync", "on")

		for _, path := range []string{parent, dir} {
			if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o700 {
				t.Errorf("%s was opened up: %v, %v", path, info.Mode(), err)
			}
		}
		if os.Geteuid() == 0 {
			_, err := query(c.URL(), "SELECT pg_read_file($$"+key+"$$)")
			wantOneLine(t, err, "Permission denied")
		}

		_, err := query(c.URL(), "SELECT 'Tremblay'::int")
		wantOneLine(t, err, "Tremblay")
		if log, err := os.ReadFile(h.log()); err != nil || strings.Contains(string(log), "Tremblay") {
			t.Errorf("the log quotes a failed statement: %s, %v", log, err)
		}

		check(t, c.Stop())
		if _, err := os.Lstat(filepath.Dir(c.socket)); err == nil {
			t.Error("the link to the socket was left behind")
		}
	})

	step("refuses a second start but lets a short command attach", func(t *testing.T) {
		server := start(t, Start, dir)
		_, err := Start(t.Context(), dir)
		wantOneLine(t, err, ErrInUse.Error())

		guest := start(t, Attach, dir)
		want(t, guest.URL(), fetch, "Éloïse")
		check(t, guest.Stop())
		want(t, server.URL(), fetch, "Éloïse")
	})

	step("short commands take turns when there is no server", func(t *testing.T) {
		first := start(t, Attach, dir)
		want(t, first.URL(), fetch, "Éloïse")
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		if _, err := Attach(ctx, dir); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("attached to a cluster that is about to stop: %v", err)
		}
		go func() { _ = first.Stop() }()
		want(t, start(t, Attach, dir).URL(), fetch, "Éloïse")
	})

	step("is out of reach of Ctrl-C, and survives its owner being killed", func(t *testing.T) {
		owner := self(t)
		owner.Dir = parent
		url, _ := spawn(t, owner, strings.TrimPrefix(dir, parent+"/"))
		want(t, url, "CREATE TABLE late AS SELECT 7 AS n; SELECT n FROM late", "7")
		config, err := pgx.ParseConfig(url)
		check(t, err)
		defer func() { _, _ = os.Remove(config.Host), os.Remove(filepath.Dir(config.Host)) }() // A killed owner leaves its link.
		pid, _ := h.postmaster()
		if group, err := syscall.Getpgid(pid); err != nil || group != pid {
			t.Errorf("PostgreSQL %d is in process group %d, %v", pid, group, err)
		}

		check(t, owner.Process.Kill())
		_ = owner.Wait()
		want(t, start(t, Start, dir).URL(), "SELECT n FROM late", "7")
	})

	step("stops a server that outlived its owner", func(t *testing.T) {
		orphan := start(t, func(ctx context.Context, dir string) (*Cluster, error) {
			return open(dir, func(c *Cluster) error { return c.run(ctx, options{}) })
		}, dir)
		want(t, orphan.URL(), fetch, "Éloïse")
		before, _ := h.postmaster()
		want(t, start(t, Start, dir).URL(), fetch, "Éloïse")
		if after, _ := h.postmaster(); after == before {
			t.Error("the old server still runs")
		}
	})

	step("starts a server again that dies under its owner", func(t *testing.T) {
		c := start(t, Start, dir)
		before, _ := h.postmaster()
		check(t, syscall.Kill(before, syscall.SIGKILL))
		eventually(t, "a new server answers", func() bool {
			after, _ := h.postmaster()
			return after != before && c.answers(t.Context())
		})
		want(t, c.URL(), fetch, "Éloïse")
		_ = c.Stop() // It may yet report the crash, if it has not seen the new server answer.
	})

	step("recovers from a crash whose process ID went to a bystander", func(t *testing.T) {
		c, err := Attach(t.Context(), dir)
		check(t, err)
		pid, _ := h.postmaster()
		check(t, syscall.Kill(pid, syscall.SIGKILL))
		wantOneLine(t, c.Stop(), "killed")
		eventually(t, "the server's children end", func() bool {
			lock, err := tryLock(h.runningLock())
			return err == nil && unlock(lock) == nil
		})

		user, err := runAs(h.data())
		check(t, err)
		bystander := confine(exec.Command("sleep", "600"), user)
		check(t, bystander.Start())
		stale, err := os.ReadFile(h.pidFile())
		check(t, err)
		_, rest, _ := strings.Cut(string(stale), "\n")
		check(t, os.WriteFile(h.pidFile(), fmt.Appendf(nil, "%d\n%s", bystander.Process.Pid, rest), 0o600))

		c, err = Start(t.Context(), dir)
		_ = bystander.Process.Signal(syscall.SIGTERM)
		wantOneLine(t, bystander.Wait(), "terminated")
		check(t, err)
		defer func() { _ = c.Stop() }()
		want(t, c.URL(), fetch, "Éloïse")
	})

	step("says in one line why PostgreSQL will not start", func(t *testing.T) {
		check(t, os.WriteFile(filepath.Join(h.data(), "postgresql.auto.conf"), []byte("shared_buffers = lots\n"), 0o600))
		_, err := Start(t.Context(), dir)
		wantOneLine(t, err, "contains errors")
	})
}

func TestRunsAsAnOrdinaryUser(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 || runtime.GOOS != "linux" {
		t.Skip("needs root on Linux; for an ordinary user the other tests show this")
	}
	dir, err := os.MkdirTemp("/tmp", "a user ")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	user, err := runAs(filepath.Join(dir, "none"))
	check(t, err)
	check(t, os.Chown(dir, int(user.Uid), int(user.Gid)))

	owner := confine(exec.Command("/proc/self/exe"), user)
	url, input := spawn(t, owner, dir)
	want(t, url, store, "Éloïse")
	check(t, input.Close())
	check(t, owner.Wait())

	want(t, start(t, Attach, dir).URL(), fetch, "Éloïse")
}

func TestScratchLeavesNothingAfterAKill(t *testing.T) {
	t.Parallel()
	temp := t.TempDir()
	owner := self(t)
	owner.Env = append(os.Environ(), "TMPDIR="+temp)
	url, _ := spawn(t, owner, "")
	want(t, url, "SHOW fsync", "off")

	locks, _ := filepath.Glob(filepath.Join(temp, "*", "postgres", "running.lock"))
	if len(locks) != 1 {
		t.Fatalf("found clusters %v", locks)
	}
	running, err := os.Open(locks[0])
	check(t, err)
	defer func() { _ = running.Close() }()
	gone := func() bool { return syscall.Flock(int(running.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil }
	if gone() {
		t.Fatal("the running server does not hold its lock")
	}

	check(t, owner.Process.Kill())
	eventually(t, "every PostgreSQL process ends", gone)
	eventually(t, "the files are deleted", func() bool {
		left, err := os.ReadDir(temp)
		return err == nil && len(left) == 0
	})
}

func TestLeavesStrangeDataAlone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	precious := filepath.Join(dir, "postgres", "data", "precious")
	check(t, os.MkdirAll(precious, 0o700))
	_, err := Start(t.Context(), dir)
	wantOneLine(t, err, "not a readable PostgreSQL directory")
	_, err = os.Stat(precious)
	check(t, err)
}
