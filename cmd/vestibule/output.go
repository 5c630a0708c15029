package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"vestibule/models/keyring/draft"
)

// output writes to the file of --output, or without one to standard output.
func output(console console, path string, write func(io.Writer) error) error {
	if path == "" {
		return buffered(console.Out, write)
	}
	return writeWhole(path, write, nil)
}

func buffered(w io.Writer, write func(io.Writer) error) error {
	buffer := bufio.NewWriter(w)
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// writeWhole writes a private file that appears whole or not at all.
// confirm, unless it is nil, has the last word once every byte is on disk.
func writeWhole(path string, write func(io.Writer) error, confirm func() error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := draft.Create(filepath.Dir(path))
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	defer file.Discard()
	err = errors.Join(buffered(file, write), file.Sync(), file.Close())
	if err == nil && confirm != nil {
		err = confirm()
	}
	if err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// checkWritable tries dir or, if that has yet to be made, the nearest directory above it.
func checkWritable(dir string) error {
	trial, err := draft.Create(dir)
	if errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		return checkWritable(filepath.Dir(dir))
	}
	if err != nil {
		return err
	}
	trial.Discard()
	return nil
}
