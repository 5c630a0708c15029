package health

import (
	"errors"
	"io/fs"
	"path/filepath"
)

// Disk is the size of a file system, and how much of it an ordinary user can still fill, in bytes.
type Disk struct{ Size, Free uint64 }

// ReadDisk measures the file system that holds dir, or that will once dir is made.
func ReadDisk(dir string) (Disk, error) {
	disk, err := readDisk(dir)
	if errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		return ReadDisk(filepath.Dir(dir))
	}
	return disk, err
}
