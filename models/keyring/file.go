package keyring

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// WriteOnce writes a key file that only its owner can read, unless there is one already.
func WriteOnce(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".key")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.Write(content)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	// A link appears whole or not at all, and never replaces a key that another process just wrote.
	if err := os.Link(draft.Name(), path); err != nil && !errors.Is(err, os.ErrExist) {
		return err
	}
	return syncDirectoryOf(path)
}

// A key file is replaced in three steps: Stage the new key, commit the database to it, and Promote it.
// So the new key is on disk before anything depends on it, no key is ever deleted, and a rotation that
// is interrupted at any point can be run again.

// Staged is where the key that will replace the one at path waits.
func Staged(path string) string { return resolved(path) + ".next" }

// Stage writes that file with the owner and mode of the present one, unless an earlier try left one.
func Stage(path string, content []byte) error {
	if err := WriteOnce(Staged(path), content); err != nil {
		return err
	}
	if err := copyAccess(path, Staged(path)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Promote puts the staged key at path. It returns where it has put the old one, or "" if there was none.
func Promote(path string, now time.Time) (retired string, err error) {
	path = resolved(path)
	retired = path + now.UTC().Format(".until-20060102T150405.000Z")
	if err := os.Link(path, retired); errors.Is(err, fs.ErrNotExist) {
		retired = ""
	} else if err != nil {
		return "", err
	}
	if err := os.Rename(Staged(path), path); err != nil {
		return "", err
	}
	return retired, syncDirectoryOf(path)
}

// Rotating reports whether a rotation of the key at path was begun and not finished.
func Rotating(path string) bool {
	_, err := os.Stat(Staged(path))
	return !errors.Is(err, fs.ErrNotExist)
}

// Retired lists the earlier keys that are still beside the one at path.
func Retired(path string) []string {
	paths, _ := filepath.Glob(resolved(path) + ".until-*") // A name that is no pattern matches nothing.
	return paths
}

// resolved follows links, so that it is the key that is replaced and not a link to it.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}
