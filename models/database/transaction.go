package database

import (
	"context"
	"errors"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/fault"
)

// Transact commits what change did if it returns nil or CommitThen, and otherwise rolls it back.
func Transact(ctx context.Context, db *gorm.DB, change func(tx *gorm.DB) error) error {
	var refusal error
	err := db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		err := change(tx)
		if kept, ok := errors.AsType[keptRefusal](err); ok {
			refusal = kept.error
			return nil
		}
		return err
	})
	if err != nil {
		return err
	}
	return refusal
}

// CommitThen makes Transact commit and then return refusal.
// It is how a failed attempt stays counted and audited.
func CommitThen(refusal error) error { return keptRefusal{refusal} }

type keptRefusal struct{ error }

// One reads the single row that query selects, or returns fault.ErrNotFound.
func One[Row any](query *gorm.DB) (Row, error) {
	var row Row
	err := query.Take(&row).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		err = fault.ErrNotFound
	}
	return row, err
}

// Lock makes other transactions that ask for the same name wait until tx ends.
func Lock(tx *gorm.DB, name string) error {
	return tx.Exec(`SELECT pg_advisory_xact_lock(hashtextextended(?, 0))`, name).Error
}

// TryLock is Lock for work that another server may as well do: it does not wait.
func TryLock(tx *gorm.DB, name string) (taken bool, err error) {
	err = tx.Raw(`SELECT pg_try_advisory_xact_lock(hashtextextended(?, 0))`, name).Scan(&taken).Error
	return taken, err
}

// ForUpdate locks the rows that the query reads until its transaction ends.
// Other rows may still be written that refer to them.
func ForUpdate(query *gorm.DB) *gorm.DB {
	return query.Clauses(clause.Locking{Strength: "NO KEY UPDATE"})
}
