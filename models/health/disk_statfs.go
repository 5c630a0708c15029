//go:build linux || darwin

package health

import (
	"fmt"

	"golang.org/x/sys/unix"
)

func readDisk(dir string) (Disk, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return Disk{}, fmt.Errorf("measure the disk of %s: %w", dir, err)
	}
	block := uint64(stat.Bsize) //nolint:gosec // A size is not negative.
	disk := Disk{Size: stat.Blocks * block, Free: stat.Bavail * block}
	// With no room for another file's entry, free blocks are of no use.
	if stat.Files > 0 && stat.Ffree == 0 {
		disk.Free = 0
	}
	return disk, nil
}
