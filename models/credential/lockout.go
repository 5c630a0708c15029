package credential

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/policy"
)

// comparingTime is longer than any request takes to compare a guess.
const comparingTime = time.Minute

// ErrLockHolds has the minutes that are left. Only someone who has shown who they are is told it.
var ErrLockHolds = fault.Refusal("problem.lock_holds")

// holding is true of a row of guesses whose lock nothing may end yet, given Service.lockedBeyond.
const holding = `factor = 'password' AND failed >= tried AND coalesce(locked_until > ?, false)`

// lockedBeyond is when a lock ends that has just lasted the standard's 30 minutes.
// It is the present, unless the operator has made locks longer.
func (s *Service) lockedBeyond() time.Time {
	return s.Clock.Now().Add(s.Policy.Lockout - policy.Standard().Lockout)
}

// CheckLockServed returns ErrLockHolds during the first 30 minutes of a lock by wrong passwords.
// No reset, restoration or help desk shortens those (4.3.4e).
func (s *Service) CheckLockServed(tx *gorm.DB, person uuid.UUID) error {
	var lock struct{ Until *time.Time }
	beyond := s.lockedBeyond()
	err := guessesAt(tx, person, nil).Select("max(locked_until) AS until").Where(holding, beyond).Scan(&lock).Error
	if err != nil {
		return fmt.Errorf("read the lock: %w", err)
	}
	if lock.Until == nil {
		return nil
	}
	minutes := math.Ceil(lock.Until.Sub(beyond).Minutes())
	return ErrLockHolds.With(strconv.Itoa(int(minutes)))
}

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
