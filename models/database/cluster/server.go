//go:build unix

package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// The signals by which PostgreSQL is told to stop. Neither loses a committed transaction.
const (
	fastShutdown      = syscall.SIGINT
	immediateShutdown = syscall.SIGQUIT
)

// run brings the server up, from whatever state the last owner left.
func (c *Cluster) run(ctx context.Context, with options) error {
	running, err := c.home.clearSurvivors(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = running.Close() }() // PostgreSQL's own copies keep the lock.
	if err := c.home.removeStaleFiles(); err != nil {
		return err
	}

	major, err := c.home.majorVersion()
	if err != nil {
		return err
	}
	launch := launcher{running: running, log: c.home.log()}
	if launch.user, err = runAs(c.home.data()); err != nil {
		return err
	}
	installed, err := findInstallation(ctx, major, launch.user)
	if err != nil {
		return err
	}
	c.onStop(installed.release)
	launch.bin = installed.bin

	if major == 0 {
		if err := c.home.initialize(ctx, launch, with); err != nil {
			return fmt.Errorf("create the database: %w", err)
		}
	}
	if err := c.serve(ctx, launch, with); err != nil {
		return fmt.Errorf("start the database: %w", err)
	}
	return nil
}

// majorVersion is the version of PostgreSQL that made the data, or 0 if there is none yet.
func (h home) majorVersion() (major int, err error) {
	if _, err := os.Lstat(h.data()); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	content, err := os.ReadFile(filepath.Join(h.data(), "PG_VERSION"))
	if err == nil {
		_, err = fmt.Sscanf(string(content), "%d", &major)
	}
	if err != nil {
		return 0, fmt.Errorf("%s is not a readable PostgreSQL directory: %w", h.data(), err)
	}
	return major, nil
}

// initialize builds the data under another name, so that a half-made one is never taken for real.
func (h home) initialize(ctx context.Context, launch launcher, with options) error {
	if err := os.RemoveAll(h.draft()); err != nil {
		return err
	}
	if err := os.Mkdir(h.draft(), 0o700); err != nil {
		return err
	}
	if user := launch.user; user != nil {
		if err := os.Lchown(h.draft(), int(user.Uid), int(user.Gid)); err != nil {
			return fmt.Errorf("%w: %s", err, rootAdvice)
		}
	}

	// Trust is enough: the socket lies among the files, where only their owner can go.
	args := []string{"--username=" + roleName, "--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C"}
	if with.disposable {
		args = append(args, "--no-sync")
	} else {
		args = append(args, "--data-checksums")
	}
	initdb, err := launch.start("initdb", h.draft(), args)
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		_ = initdb.stop()
		return context.Cause(ctx)
	case <-initdb.exited:
	}
	if initdb.err != nil {
		return initdb.failure()
	}
	if err := os.Rename(h.draft(), h.data()); err != nil {
		return err
	}
	return syncDirectory(string(h))
}

func syncDirectory(path string) error {
	dir, err := os.Open(path) //nolint:gosec // The operator chose the directory.
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (c *Cluster) serve(ctx context.Context, launch launcher, with options) error {
	var args []string
	for _, setting := range with.settings() {
		args = append(args, "-c", setting)
	}
	server, err := launch.start("postgres", c.home.data(), args)
	if err != nil {
		return err
	}
	c.onStop(func() error {
		if c.givenUp.Load() {
			return server.stopAtOnce()
		}
		return server.stop()
	})
	c.exited = server.exited

	ctx, cancel := context.WithTimeoutCause(ctx, 10*time.Minute, fmt.Errorf("PostgreSQL does not answer: see %s", launch.log))
	defer cancel()
	err = poll(ctx, func() (bool, error) {
		select {
		case <-server.exited:
			return false, server.failure()
		default:
			return c.answers(ctx), nil
		}
	})
	if err != nil {
		return err
	}
	return c.ensureDatabase(ctx)
}

func (o options) settings() []string {
	settings := []string{
		"listen_addresses=", "port=" + port, "unix_socket_directories=" + socketDirectory, "unix_socket_permissions=0700",
		"timezone=UTC", "log_timezone=UTC",
		// A failed statement's message can quote a patient's details, so only the server's own troubles are logged.
		"log_min_messages=log", "log_min_error_statement=panic", "log_error_verbosity=terse", "log_checkpoints=off",
	}
	if o.disposable {
		settings = append(settings, "fsync=off", "synchronous_commit=off", "full_page_writes=off",
			"wal_level=minimal", "max_wal_senders=0", "max_connections=500", "shared_buffers=64MB", "jit=off")
	}
	return settings
}
