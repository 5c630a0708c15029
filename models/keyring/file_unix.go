//go:build unix

package keyring

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// copyAccess gives a new key the owner and mode of the old, so that the service can read one that root made.
func copyAccess(from, to string) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	return errors.Join(os.Lchown(to, int(owner.Uid), int(owner.Gid)), os.Chmod(to, info.Mode().Perm()))
}

// syncDirectoryOf makes a new file's name outlast a power cut.
func syncDirectoryOf(path string) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
