package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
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
	draft, err := os.CreateTemp(filepath.Dir(path), ".vestibule")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(draft.Name())
	err = errors.Join(buffered(draft, write), draft.Sync(), draft.Close())
	if err == nil && confirm != nil {
		err = confirm()
	}
	if err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// checkWritable tries dir or, if that has yet to be made, the nearest directory above it.
func checkWritable(dir string) error {
	trial, err := os.CreateTemp(dir, ".trial")
	if errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir) {
		return checkWritable(filepath.Dir(dir))
	}
	if err != nil {
		return err
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()))
}
