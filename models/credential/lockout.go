package credential

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// comparingTime is longer than any request takes to compare a guess.
const comparingTime = time.Minute

func (s *Service) recordLock(tx *gorm.DB, from audit.Origin, person uuid.UUID, lock lockedOut) error {
	if err := s.Trail.RecordFor(tx, from, person, lock); err != nil {
		return err
	}
	return s.Raise(tx, from, person, LockedOut)
}

// recordSilentLocks reports each lock with a guess that was counted and never settled,
// because the server or the trail failed in between (4.3.4e, 9.3a).
func (s *Service) recordSilentLocks(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var locks []struct {
			PersonID    uuid.UUID
			Factor      factor
			LockedUntil time.Time
		}
		err := tx.Raw(`UPDATE guesses SET failed = tried WHERE failed < tried AND locked_until <= ? RETURNING person_id, factor, locked_until`,
			s.Clock.Now().Add(s.Policy.Lockout-comparingTime)).Scan(&locks).Error
		if err != nil {
			return fmt.Errorf("find unrecorded lockouts: %w", err)
		}
		for _, lock := range locks {
			if err := s.recordLock(tx, audit.Origin{}, lock.PersonID, lockedOut{lock.Factor, lock.LockedUntil}); err != nil {
				return err
			}
		}
		return nil
	})
}
