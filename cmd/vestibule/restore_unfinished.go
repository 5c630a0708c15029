package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"gorm.io/gorm"

	"vestibule/models/backup"
	"vestibule/models/keyring"
)

var errUnfinishedRestore = errors.New(`a restore is under way or was interrupted: run "vestibule restore" again`)

// restoreNote is a file that stands for a restore until there is a database to mark.
func (s storageFlags) restoreNote() string { return filepath.Join(s.Data, "unfinished-restore") }

// noteRestore does its best. Where the note cannot be written, the database's own mark has to do.
func (s storageFlags) noteRestore() {
	if os.MkdirAll(s.Data, 0o700) == nil {
		_ = os.WriteFile(s.restoreNote(), nil, 0o600)
	}
}

// checkNoRestore keeps other commands from a half-restored database, and from making a new installation of an empty one.
func (s storageFlags) checkNoRestore(ctx context.Context, db *gorm.DB) error {
	if err := checkUnmarked(ctx, db); err != nil {
		return err
	}
	if !exists(s.restoreNote()) {
		return nil
	}
	if inUse, err := keyring.InUse(ctx, db); err != nil || inUse {
		return err
	}
	return fmt.Errorf("%w, or to do without it, delete %s", errUnfinishedRestore, s.restoreNote())
}

func checkUnmarked(ctx context.Context, db *gorm.DB) error {
	unfinished, err := backup.Unfinished(ctx, db)
	if unfinished {
		return fmt.Errorf("%w, or to do without it, use an empty database and data directory", errUnfinishedRestore)
	}
	return err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
