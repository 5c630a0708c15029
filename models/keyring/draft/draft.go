// Package draft makes the hidden files in which keys, backups and exports are written before they get their names.
//
// A draft is locked for as long as its writer lives, and the kernel frees the lock however that ends.
// So a draft that can be locked was abandoned, and the next writer in that directory deletes it.
package draft

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const prefix = ".vestibule-draft-"

// File is a draft that only its owner can read. It stays locked after Close, until Discard.
type File struct {
	*os.File
	release func()
}

// Create sweeps dir, and starts a draft in it.
func Create(dir string) (*File, error) {
	Sweep(dir)
	for {
		file, err := os.CreateTemp(dir, prefix)
		if err != nil {
			return nil, err
		}
		release, err := hold(file.Name())
		if err == nil {
			return &File{file, release}, nil
		}
		_ = file.Close() // It is empty.
		// Another writer's sweep may take a draft in the moment before it is locked.
		if !errors.Is(err, fs.ErrNotExist) {
			return nil, errors.Join(err, os.Remove(file.Name()))
		}
	}
}

// Discard ends a draft. Whatever name it was linked or renamed to stays.
func (f *File) Discard() {
	_ = f.Close()           // It may be closed already.
	_ = os.Remove(f.Name()) // Failing that, the next sweep has it.
	f.release()
}

// Sweep deletes the drafts in dir whose writers were killed. Those that it may not touch are left.
func Sweep(dir string) {
	entries, _ := os.ReadDir(dir) // Writing there reports what is wrong with the directory.
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) && entry.Type().IsRegular() {
			removeIfAbandoned(filepath.Join(dir, entry.Name()))
		}
	}
}
