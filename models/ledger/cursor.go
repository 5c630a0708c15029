package ledger

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/database"
)

// Cursor is how far along the chain a reader has come.
type Cursor struct {
	Name     string `gorm:"primaryKey"`
	Position int64
	// FailingSince is nil while the reader is getting on.
	FailingSince *time.Time
}

// TableName tells GORM where cursors live.
func (Cursor) TableName() string { return "audit_cursors" }

// LoadCursor reads a cursor. A new one is at the start.
func LoadCursor(tx *gorm.DB, name string) (Cursor, error) {
	cursor := Cursor{Name: name}
	err := tx.Where("name = ?", name).Find(&cursor).Error
	return cursor, err
}

// Follow lets advance move a cursor, and commits that with whatever else advance did, again and again
// until the cursor stays put. If another server is following the same cursor, it returns at once.
func (l *Ledger) Follow(ctx context.Context, name string, advance func(tx *gorm.DB, cursor *Cursor) error) (err error) {
	for moved := true; moved && err == nil; {
		moved = false
		err = database.Transact(ctx, l.DB, func(tx *gorm.DB) error {
			if mine, err := database.TryLock(tx, "audit cursor "+name); !mine {
				return err
			}
			before, err := LoadCursor(tx, name)
			if err != nil {
				return err
			}
			cursor := before
			outcome := advance(tx, &cursor)
			if moved = cursor.Position != before.Position; cursor != before {
				if err := tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(&cursor).Error; err != nil {
					return err
				}
			}
			return outcome
		})
	}
	return err
}
