package credential

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/phone"
)

// The database closes every older way into an account when its password, factors or address change:
// see close_older_ways in the migrations.

// phoneReplaced says what else went with the old number.
const phoneReplaced Change = "changed.phone_replaced"

// CloseOlderWays does the same, as part of tx, for a recovery that changed none of them.
func CloseOlderWays(tx *gorm.DB, person uuid.UUID) error {
	if err := tx.Exec(`SELECT close_older_ways(?)`, person).Error; err != nil {
		return fmt.Errorf("close older ways in: %w", err)
	}
	return nil
}

// WaysClosed counts the times that has happened. Whatever is sealed under the count dies with the rest.
func WaysClosed(tx *gorm.DB, person uuid.UUID) (times int64, err error) {
	if err := tx.Raw(`SELECT ways_closed FROM accounts WHERE person_id = ?`, person).Scan(&times).Error; err != nil {
		return 0, fmt.Errorf("count closings of ways in: %w", err)
	}
	return times, nil
}

// ReplaceLostPhone gives an account a new number as part of tx, removes the app and passkeys that the
// old phone may hold, and tells the owner. The recovery codes stay, in case it was not the owner who asked.
func (s *Service) ReplaceLostPhone(tx *gorm.DB, from audit.Origin, person uuid.UUID, line phone.Line) error {
	if err := s.SetPhone(tx, from, person, line); err != nil {
		return err
	}
	if err := s.RemoveAuthenticator(tx, from, person); err != nil {
		return err
	}
	passkeys, err := Passkeys(tx, person)
	if err != nil {
		return err
	}
	for _, passkey := range passkeys {
		if err := s.RemovePasskey(tx, from, person, passkey.ID); err != nil {
			return err
		}
	}
	return s.Tell(tx, person, phoneReplaced)
}
