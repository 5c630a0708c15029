//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pressly/goose/v3/lock"
	"gorm.io/gorm"

	"vestibule/models/database/cluster"
	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
)

// until waits for something that the process should bring about.
func (p *process) until(t *testing.T, holds func() bool) {
	t.Helper()
	for !holds() {
		select {
		case <-p.done:
			t.Fatalf("the program ended:\n%s", p.output)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// holdUp takes a lock, and tells whether so many connections are waiting for it.
func holdUp(t *testing.T, db *gorm.DB, statement string) (waiting func(int) func() bool, release func()) {
	tx := db.Begin()
	release = func() { tx.Rollback() }
	t.Cleanup(release)
	Check(t, tx.Exec(statement).Error)
	var holder int
	Check(t, tx.Raw(`SELECT pg_backend_pid()`).Scan(&holder).Error)
	return func(want int) func() bool {
		return func() bool {
			var count int
			Check(t, db.Raw(`SELECT count(*) FROM pg_stat_activity WHERE ? = ANY (pg_blocking_pids(pid))`, holder).Scan(&count).Error)
			return count >= want
		}
	}, release
}

func namesIn(dir string) string {
	var names []string
	for _, entry := range Must(os.ReadDir(dir)) {
		names = append(names, entry.Name())
	}
	return strings.Join(names, " ")
}

func TestNothingServesAKilledRestoreUntilItIsRunAgain(t *testing.T) {
	t.Parallel()
	old, s, shelf := newSite(t, dbtest.URL(t)), newSite(t, dbtest.URL(t)), t.TempDir()
	file, other, pipe := filepath.Join(shelf, "backup"), filepath.Join(shelf, "other"), filepath.Join(shelf, "pipe")
	old.clinic(0)
	old.run("backup", file)
	old.run("backup", other)
	s.takeKeys(old)
	const again = `run "vestibule restore" again`
	serve := []string{"serve", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0"}

	// It is killed before it has touched the database, as it waits to read the file.
	Check(t, syscall.Mkfifo(pipe, 0o600))
	p := launch(t, s.command("restore", pipe)...)
	p.until(t, func() bool { return exists(s.restoreNote()) })
	p.stop(os.Kill)
	s.refuses(again, serve...)
	s.refuses("no such file", "restore", file+".mistyped")
	s.refuses(again, "init")

	db, secondServer := connectTo(t, s.DatabaseURL), newSite(t, s.DatabaseURL)
	secondServer.takeKeys(old)
	beforeTheRows := `LOCK TABLE data_keys IN ACCESS SHARE MODE`
	afterTheRows := fmt.Sprintf(`SELECT pg_advisory_xact_lock(%d)`, lock.DefaultLockID)
	for _, obstacle := range []string{beforeTheRows, afterTheRows} {
		waiting, release := holdUp(t, db, obstacle)
		p := launch(t, s.command("restore", file)...)
		p.until(t, waiting(1))
		p.stop(os.Kill)
		release()
		secondServer.refuses(again, serve...)
		wantError(t, again, "migrate", "--owner-database-url", s.DatabaseURL, "--service-role", "nobody")
	}
	s.refuses("finish that one", "restore", other)
	s.run("restore", file)
	s.refuses("in use already", "restore", file)

	// As if it was killed between its last commit and its report.
	s.noteRestore()
	s.refuses("in use already", "restore", other)
	says(t, s.run("restore", file), "had finished", cancelCodes)
	Equal(t, "restores in the trail", len(s.clinic(0).Events("backup.restored")), 1)
	Equal(t, "the note is left", exists(s.restoreNote()), false)
	says(t, s.run("audit", "verify"), "intact")
}

func TestTheNextBackupClearsAKilledOneAndSparesOneThatIsRunning(t *testing.T) {
	t.Parallel()
	s, shelf := newSite(t, dbtest.URL(t)), t.TempDir()
	s.clinic(0)
	waiting, release := holdUp(t, connectTo(t, s.DatabaseURL), `LOCK TABLE people`)
	var backups []*process
	for i, name := range []string{"running", "killed", "next"} {
		p := launch(t, s.command("backup", filepath.Join(shelf, name))...)
		p.until(t, waiting(i+1))
		backups = append(backups, p)
		if name == "killed" {
			p.stop(os.Kill)
			Equal(t, "drafts", len(Must(os.ReadDir(shelf))), 2)
		}
	}
	release()
	for _, p := range backups {
		<-p.done
	}
	Equal(t, "files", namesIn(shelf), "next running")
	says(t, s.run("restore", "--dry-run", filepath.Join(shelf, "running")), "is whole")
}

func TestTheNextRotationLeavesNoStrayKey(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	s.clinic(0)
	for command, path := range map[string]string{"rotate": s.masterKeyPath(), "rotate-audit": s.auditKeyPath()} {
		// As if one try was killed as it wrote the new key, and another just before it put that in place.
		s.run("keys", command)
		Check(t, os.Rename(path, keyring.Staged(path)))
		Check(t, os.Link(keyring.Retired(path)[0], path))
		copyFile(t, keyring.Staged(path), filepath.Join(s.Data, ".vestibule-draft-1"))
		s.run("keys", command)
		Equal(t, "retired keys", len(keyring.Retired(path)), 1)
		Equal(t, "a draft is left", strings.Contains(namesIn(s.Data), "draft"), false)
		Equal(t, "a staged key is left", strings.Contains(namesIn(s.Data), ".next"), false)
	}
	Equal(t, "retired public keys", len(keyring.Retired(filepath.Join(s.Data, "audit.pub"))), 1)
	says(t, s.run("audit", "verify"), "intact")
}

func TestAFrozenPrivateDatabaseHoldsUpNoCommand(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	flags := []string{"--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0", "--data", data}
	server := launch(t, append([]string{"serve"}, flags...)...)
	server.await(t, "is serving")

	private := Must(cluster.Attach(t.Context(), data))
	defer private.Stop() //nolint:errcheck // The server is not ours to stop.
	postmaster, _, _ := strings.Cut(string(Must(os.ReadFile(filepath.Join(data, "postgres", "data", "postmaster.pid")))), "\n")
	var backends []int
	Check(t, connectTo(t, private.URL()).Raw(`SELECT pid FROM pg_stat_activity WHERE usename = ?`, privateRole).Scan(&backends).Error)
	for _, pid := range append(backends, Must(strconv.Atoi(postmaster))) {
		_ = syscall.Kill(pid, syscall.SIGSTOP) // A backend may have just ended.
	}

	const cause = "the private database has not answered"
	doctor, backup := launch(t, append([]string{"doctor"}, flags...)...), launch(t, "backup", t.TempDir(), "--data", data)
	doctor.await(t, "FAIL +database +"+cause)
	backup.await(t, cause)
	Equal(t, "the exit code of serve", server.stop(syscall.SIGTERM), 1)
	says(t, server.output.String(), "stopped without finishing", cause)
}
