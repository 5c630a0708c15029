package enrolment

import (
	"context"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

const backupRestored cancellation = "backup_restored"

func usableFromBefore(db *gorm.DB, restoredAt, now time.Time) *gorm.DB {
	return db.Where("state = 'open' AND issued_at <= ? AND expires_at > ?", restoredAt, now)
}

// CountRestored counts the PINs and set-up codes that came back with a backup and still work.
// Any of them may have been spent or cancelled after it was taken.
func CountRestored(db *gorm.DB, restoredAt, now time.Time) (count int64, err error) {
	err = usableFromBefore(db, restoredAt, now).Model(&Invitation{}).Count(&count).Error
	return count, err
}

// CancelRestored cancels those, and says how many there were.
func (s *Service) CancelRestored(ctx context.Context, from audit.Origin, restoredAt time.Time) (count int64, err error) {
	now := s.Clock.Now()
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if count, err = CountRestored(tx, restoredAt, now); err != nil {
			return err
		}
		return s.cancel(tx, from, backupRestored, usableFromBefore(tx, restoredAt, now))
	})
	return count, err
}
