//go:build !linux && !darwin

package health

import "errors"

func readDisk(string) (Disk, error) {
	return Disk{}, errors.New("free space is measured only on Linux and macOS")
}
