package backup

import (
	"archive/zip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"vestibule/models/keyring/draft"
)

// journalFiles is the pattern of the files that the ledger keeps checkpoints in.
const journalFiles = "*.jsonl"

// journalIn lists them. Unlike a glob, it reports a directory that cannot be read.
func journalIn(dir fs.FS) (names []string, err error) {
	entries, err := fs.ReadDir(dir, ".")
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if matches, _ := filepath.Match(journalFiles, entry.Name()); matches {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

func copyFile(to io.Writer, dir fs.FS, name string) error {
	file, err := dir.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(to, file)
	return err
}

func writeCheckpoints(archive *zip.Writer, dir string) error {
	names, err := journalIn(os.DirFS(dir))
	if err != nil {
		return err
	}
	for _, name := range names {
		entry, err := archive.Create(checkpointsDir + name)
		if err != nil {
			return err
		}
		if err := copyFile(entry, os.DirFS(dir), name); err != nil {
			return err
		}
	}
	return nil
}

// checkCheckpoints allows in dir only what an earlier try at this restore left there. Anything else may be
// the only proof of what was lost since the backup, and would also keep the restored trail from verifying.
func (b *Backup) checkCheckpoints(dir string) error {
	names, err := journalIn(os.DirFS(dir))
	for _, name := range names {
		there, ours := sha256.New(), sha256.New()
		unread := errors.Join(copyFile(there, os.DirFS(dir), name), copyFile(ours, b.archive, checkpointsDir+name))
		if unread != nil || string(there.Sum(nil)) != string(ours.Sum(nil)) {
			return fmt.Errorf("%s: %w", dir, ErrOtherCheckpoints)
		}
	}
	return err
}

func (b *Backup) restoreCheckpoints(dir string) error {
	names, err := fs.Glob(b.archive, checkpointsDir+journalFiles)
	if err := errors.Join(err, os.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	for _, name := range names {
		if err := b.restoreCheckpoint(dir, name); err != nil {
			return err
		}
	}
	return nil
}

func (b *Backup) restoreCheckpoint(dir, name string) error {
	file, err := draft.Create(dir)
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := errors.Join(copyFile(file, b.archive, name), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), filepath.Join(dir, filepath.Base(name)))
}
