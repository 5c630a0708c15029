package session

import (
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/notice"
)

// SendIdleWarning tells a member of staff, as part of tx, when disuse will suspend their account (3.8.3b).
// The notice needs a key, by which signing in withdraws it.
func (s *Service) SendIdleWarning(tx *gorm.DB, warning notice.Notice) error {
	if err := tx.Exec(`UPDATE accounts SET idle_warning = ? WHERE person_id = ?`, warning.Key, warning.To.PersonID).Error; err != nil {
		return err
	}
	return s.Outbox.Queue(tx, warning)
}

// SendIdleNotice is SendIdleWarning for a patient or delegate, whose days to respond start when it goes (3.8.3c).
func (s *Service) SendIdleNotice(tx *gorm.DB, told notice.Notice) error {
	if err := tx.Exec(`UPDATE accounts SET idle_notice = ? WHERE person_id = ?`, told.Key, told.To.PersonID).Error; err != nil {
		return err
	}
	return s.Outbox.Queue(tx, told)
}

// WithdrawIdleNotices forgets, as part of tx, that a person was told their account is unused,
// and stops any such message that has not gone yet. Signing in does this (3.8.3c).
func (s *Service) WithdrawIdleNotices(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	var keys []string
	err := tx.Raw(`WITH told AS (
			UPDATE accounts a SET idle_warning = NULL, idle_notice = NULL FROM accounts was
			WHERE a.person_id = ? AND was.person_id = a.person_id AND coalesce(a.idle_warning, a.idle_notice) IS NOT NULL
			RETURNING was.idle_warning, was.idle_notice)
		SELECT key FROM told, unnest(ARRAY[idle_warning, idle_notice]) key WHERE key IS NOT NULL`, person).Scan(&keys).Error
	for _, key := range keys {
		err = errors.Join(err, s.Outbox.Withdraw(tx, from, key))
	}
	return err
}
