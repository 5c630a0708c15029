//go:build unix

package cluster

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var errLocked = errors.New("locked by another process")

// tryLock takes an exclusive lock that lasts while any process has the returned file open.
func tryLock(path string) (*os.File, error) {
	file, err := openPrivate(path, os.O_RDWR)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, errLocked
		}
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return file, nil
}

// unlock does not rely on closing, since a child being forked at that moment has the file open too.
func unlock(file *os.File) error {
	return errors.Join(unix.Flock(int(file.Fd()), unix.LOCK_UN), file.Close())
}

// openPrivate follows no link, because root may be working in a directory that another user owns.
func openPrivate(path string, flag int) (*os.File, error) {
	return os.OpenFile(path, flag|os.O_CREATE|unix.O_NOFOLLOW, 0o600) //nolint:gosec // The operator chose the directory.
}

// clearSurvivors stops whatever a killed owner left running, and returns the running lock.
func (h home) clearSurvivors(ctx context.Context) (running *os.File, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, 2*tidyTime,
		fmt.Errorf("an earlier PostgreSQL in %s will not stop: end it and try again", h.data()))
	defer cancel()

	began := time.Now()
	var sent syscall.Signal
	err = poll(ctx, func() (bool, error) {
		if running, err = tryLock(h.runningLock()); !errors.Is(err, errLocked) {
			return true, err
		}
		due := fastShutdown
		if time.Since(began) > tidyTime {
			due = immediateShutdown
		}
		if pid, ours := h.postmaster(); ours && pid > 1 && sent != due {
			_ = syscall.Kill(pid, due)             // It may be on its way out already.
			_ = syscall.Kill(pid, syscall.SIGCONT) // A stopped process would not hear it.
			sent = due
		}
		return false, nil
	})
	return running, err
}

// removeStaleFiles, called with the running lock, deletes a dead server's lock files. PostgreSQL
// would refuse to start if their process ID had since gone to another process, as after a reboot.
func (h home) removeStaleFiles() error {
	if _, ours := h.postmaster(); !ours {
		return nil // There is none, or someone ran PostgreSQL by hand and its own check must decide.
	}
	for _, path := range []string{h.pidFile(), filepath.Join(h.data(), socketName+".lock")} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// postmaster reads PostgreSQL's pid file. Ours is known by its socket directory, on the fifth
// line; an empty file is what a power cut leaves.
func (h home) postmaster() (pid int, ours bool) {
	content, err := os.ReadFile(h.pidFile())
	if err != nil {
		return 0, false
	}
	lines := strings.Split(string(content), "\n")
	pid, _ = strconv.Atoi(lines[0])
	return pid, len(content) == 0 || len(lines) > 4 && lines[4] == socketDirectory
}
