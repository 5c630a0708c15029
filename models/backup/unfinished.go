package backup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"vestibule/models/keyring"
)

// A restore marks the database with an empty table, from before its first change until its last, so that
// every server sees it. Once the rows are in, the table's comment says when their backup was taken.
const (
	mark   = `CREATE TABLE IF NOT EXISTS unfinished_restore ()`
	unmark = `DROP TABLE unfinished_restore`
)

// Unfinished reports whether a restore was begun in the database and has not been finished. Any role may ask.
func Unfinished(ctx context.Context, db *gorm.DB) (unfinished bool, err error) {
	err = db.WithContext(ctx).Raw(`SELECT to_regclass('unfinished_restore') IS NOT NULL`).Scan(&unfinished).Error
	return unfinished, err
}

// Begin is Restore for a caller with more to do: the database is Unfinished until Finish.
// Wherever it or its caller was interrupted, it can be called again with the same backup.
func (in Installation) Begin(ctx context.Context, b *Backup) error {
	db, stamp := in.DB.WithContext(ctx), b.TakenAt.UTC().Format(time.RFC3339Nano)
	var filledFrom string
	err := db.Raw(`SELECT coalesce(obj_description(to_regclass('unfinished_restore'), 'pg_class'), '')`).Scan(&filledFrom).Error
	switch {
	case err != nil:
		return err
	case filledFrom == stamp:
		return nil
	case filledFrom != "":
		return fmt.Errorf("this database holds the backup taken at %s, whose restore was interrupted; finish that one, or use an empty database", filledFrom)
	}
	if err := in.checkEmpty(ctx, b); err != nil {
		return err
	}
	if err := db.Exec(mark).Error; err != nil {
		return err
	}
	return in.fill(ctx, b, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `COMMENT ON TABLE unfinished_restore IS '`+stamp+`'`)
		return err
	})
}

// Finish lets a database be used once tx commits. It needs the owner's role.
func Finish(tx *gorm.DB) error { return tx.Exec(unmark).Error }

func (in Installation) checkEmpty(ctx context.Context, b *Backup) error {
	// Whichever command first uses a database gives it keys.
	inUse, err := keyring.InUse(ctx, in.DB)
	if err != nil {
		return err
	}
	if inUse {
		return ErrOccupied
	}
	return b.checkCheckpoints(in.Checkpoints)
}

// ErrNeverRestored means that the trail tells of no restore.
var ErrNeverRestored = errors.New("this installation was not restored from a backup")

// WasRestored reports whether the trail tells of a finished restore of this backup.
func (m Manifest) WasRestored(db *gorm.DB) (restored bool, err error) {
	event := Restored{TakenAt: m.TakenAt, Rows: m.Rows()}
	details, err := json.Marshal(event)
	if err != nil {
		return false, err
	}
	_, kind := event.Kind()
	err = db.Raw(`SELECT EXISTS (SELECT FROM audit_events WHERE kind = ? AND details = CAST(? AS jsonb))`, kind, string(details)).Scan(&restored).Error
	return restored, err
}

// LastRestore is when the installation was last restored.
func LastRestore(db *gorm.DB) (time.Time, error) {
	at, err := lastEvent(db, Restored{})
	if err == nil && at.IsZero() {
		err = ErrNeverRestored
	}
	return at, err
}
