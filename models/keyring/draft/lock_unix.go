//go:build unix

package draft

import (
	"os"

	"golang.org/x/sys/unix"
)

func open(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|unix.O_NOFOLLOW, 0) //nolint:gosec // The operator chose the directory.
}

// hold locks the draft at path, unless a sweep has deleted it.
func hold(path string) (release func(), err error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	release = func() { _ = file.Close() }
	_ = unix.Flock(int(file.Fd()), unix.LOCK_EX) // Where there are no locks, no sweep gets one either.
	if _, err := os.Lstat(path); err != nil {
		release()
		return nil, err
	}
	return release, nil
}

func removeIfAbandoned(path string) {
	file, err := open(path)
	if err != nil {
		return
	}
	defer file.Close()
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil {
		_ = os.Remove(path)
	}
}
