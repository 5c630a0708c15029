package keyring

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"vestibule/models/keyring/draft"
)

// WriteOnce writes a key file that only its owner can read, unless there is one already.
func WriteOnce(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := draft.Create(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer file.Discard()
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	// A link appears whole or not at all, and never replaces a key that another process just wrote.
	if err := os.Link(file.Name(), path); err != nil && !errors.Is(err, os.ErrExist) {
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
	draft.Sweep(filepath.Dir(path))
	if sameContent(path, Staged(path)) {
		return "", os.Remove(Staged(path)) // An earlier try got this far.
	}
	if retired, err = retire(path, now); err != nil {
		return "", err
	}
	if err := os.Rename(Staged(path), path); err != nil {
		return "", err
	}
	return retired, syncDirectoryOf(path)
}

// retire gives the key at path a second name, unless an earlier try did.
func retire(path string, now time.Time) (retired string, err error) {
	for _, earlier := range Retired(path) {
		if sameContent(path, earlier) {
			return earlier, nil
		}
	}
	retired = path + now.UTC().Format(".until-20060102T150405.000Z")
	err = os.Link(path, retired)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return retired, err
}

func sameContent(a, b string) bool {
	first, errFirst := os.ReadFile(a)   //nolint:gosec // The operator names the file.
	second, errSecond := os.ReadFile(b) //nolint:gosec // It is beside that one.
	return errFirst == nil && errSecond == nil && bytes.Equal(first, second)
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
