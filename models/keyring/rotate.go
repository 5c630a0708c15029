package keyring

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"gorm.io/gorm"

	"vestibule/models/database"
)

// nextSuffix ends the name of a new master key until the database is known to be under it.
const nextSuffix = ".next"

// Rotate replaces the master key at path, and returns where it has put the old one. record joins the
// transaction. The data keys are wrapped anew but stay the same, so running servers carry on.
//
// The new key is on disk before the database depends on it, and no key is deleted.
// So wherever it is interrupted, calling it again finishes the work.
func Rotate(ctx context.Context, owner *gorm.DB, path string, now time.Time, record func(*gorm.DB, *Ring) error) (retired string, err error) {
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	old, err := ReadMaster(path)
	if err != nil {
		return "", err
	}
	ring, err := Load(ctx, owner, old)
	if errors.Is(err, ErrWrongMaster) && Rotating(path) {
		err = confirmNext(ctx, owner, path)
	} else if err == nil {
		err = rewrap(ctx, owner, path, old, func(tx *gorm.DB) error { return record(tx, ring) })
	}
	if err != nil {
		return "", err
	}
	retired = path + now.UTC().Format(".until-20060102T150405.000Z")
	if err := os.Link(path, retired); err != nil {
		return "", err
	}
	if err := os.Rename(path+nextSuffix, path); err != nil {
		return "", err
	}
	return retired, syncDirectoryOf(path)
}

// Rotating reports whether a rotation of the key at path was begun and not finished.
func Rotating(path string) bool {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	_, err := os.Stat(path + nextSuffix)
	return !errors.Is(err, fs.ErrNotExist)
}

func confirmNext(ctx context.Context, db *gorm.DB, path string) error {
	next, err := ReadMaster(path + nextSuffix)
	if err == nil {
		_, err = Load(ctx, db, next)
	}
	return err
}

func rewrap(ctx context.Context, db *gorm.DB, path string, old Master, record func(*gorm.DB) error) error {
	next, err := EnsureMaster(path + nextSuffix)
	if err != nil {
		return err
	}
	if err := copyAccess(path, path+nextSuffix); err != nil {
		return err
	}
	return database.Transact(ctx, db, func(tx *gorm.DB) error {
		var keys []dataKey
		if err := errors.Join(database.Lock(tx, "data keys"), tx.Find(&keys).Error); err != nil {
			return err
		}
		for _, stored := range keys {
			key, err := newSealer(old[:]).Open(nil, nil, stored.Wrapped, []byte(stored.Purpose))
			if err != nil {
				return ErrWrongMaster
			}
			wrapped := newSealer(next[:]).Seal(nil, nil, key, []byte(stored.Purpose)) //nolint:gosec // The cipher draws its own nonce.
			if err := tx.Model(&stored).Update("wrapped", wrapped).Error; err != nil {
				return err
			}
		}
		return record(tx)
	})
}
