//go:build unix

package database_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	osexec "os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
)

func TestOnlyImpatientWorkGivesUpOnALock(t *testing.T) {
	t.Parallel()
	db := dbtest.Open(t)
	holder := db.Begin()
	Check(t, holder.Exec(`LOCK TABLE throttles`).Error)
	read := func(ctx context.Context) error { return db.WithContext(ctx).Exec(`SELECT FROM throttles`).Error }

	Check(t, db.WithContext(database.Impatient(t.Context())).Exec(`SELECT`).Error) // The job gets this connection next.
	job := make(chan error)
	go func() { job <- read(t.Context()) }()
	for range 2 {
		failure, _ := errors.AsType[*pgconn.PgError](read(database.Impatient(t.Context())))
		if failure == nil || failure.Code != "55P03" {
			t.Fatalf("a request got %v; want it to give up on the lock", failure)
		}
	}
	Check(t, holder.Rollback().Error)
	Check(t, <-job)
}

// startPooler puts PgBouncer, in transaction mode, in front of a database, and returns the URL that goes through it.
func startPooler(t *testing.T, url string) string {
	program, err := osexec.LookPath("pgbouncer")
	if err != nil {
		program, err = osexec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("install pgbouncer to run this test")
	}
	Check(t, err)
	config := Must(pgx.ParseConfig(url))
	_, port, _ := net.SplitHostPort(newHost(t, config).address)

	dir := Must(os.MkdirTemp("/tmp", "vestibule-pooler-")) // It may run as another user, and a socket's path must be short.
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	Check(t, os.Chmod(dir, 0o777))
	settings := filepath.Join(dir, "pgbouncer.ini")
	Check(t, os.WriteFile(settings, fmt.Appendf(nil, "[databases]\nclinic = host=127.0.0.1 port=%s dbname=%s user=%s\n"+
		"[pgbouncer]\nunix_socket_dir = %s\nlisten_port = 6432\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 5\n",
		port, config.Database, config.User, dir), 0o644))
	args := []string{"--quiet", settings}
	if os.Geteuid() == 0 {
		args = append(args, "--user=nobody")
	}
	pooler := osexec.CommandContext(t.Context(), program, args...)
	Check(t, pooler.Start())
	t.Cleanup(func() { _ = pooler.Wait() })
	for range 600 {
		if _, err := os.Stat(filepath.Join(dir, ".s.PGSQL.6432")); err == nil {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	return "postgres:///clinic?port=6432&host=" + dir
}

func TestAPoolerInTransactionModeNeedsNoSetting(t *testing.T) {
	t.Parallel()
	url := startPooler(t, dbtest.Blank(t))
	var servers errgroup.Group
	for range 2 {
		db := Must(database.Open(t.Context(), url))
		defer database.Close(db)
		servers.Go(func() error { return database.Migrate(t.Context(), db) })
	}
	Check(t, servers.Wait())

	db := Must(database.Open(t.Context(), url))
	defer database.Close(db)
	done, err := Together(40, func(i int) error {
		return database.Transact(database.Impatient(t.Context()), db, func(tx *gorm.DB) error {
			return tx.Exec(`INSERT INTO throttles (key_hash, used, resets_at) VALUES (int4send(?), 1, ?)`, i, time.Now()).Error
		})
	})
	if done != 40 {
		t.Fatalf("%d of 40 transactions went through: %v", done, err)
	}
	var left int
	Check(t, db.Raw(`SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'
		AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&left).Error)
	Equal(t, "locks left on the pooler's connections", left, 0)
}
