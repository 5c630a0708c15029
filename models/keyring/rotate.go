package keyring

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/database"
)

// Rotate replaces the master key at path, and returns where it has put the old one. record joins the
// transaction. The data keys are wrapped anew but stay the same, so running servers carry on.
// If it is interrupted, calling it again finishes the work.
func Rotate(ctx context.Context, owner *gorm.DB, path string, now time.Time, record func(*gorm.DB, *Ring) error) (retired string, err error) {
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
	return Promote(path, now)
}

func confirmNext(ctx context.Context, db *gorm.DB, path string) error {
	next, err := ReadMaster(Staged(path))
	if err == nil {
		_, err = Load(ctx, db, next)
	}
	return err
}

func rewrap(ctx context.Context, db *gorm.DB, path string, old Master, record func(*gorm.DB) error) error {
	if err := Stage(path, newMasterFile()); err != nil {
		return err
	}
	next, err := ReadMaster(Staged(path))
	if err != nil {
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
