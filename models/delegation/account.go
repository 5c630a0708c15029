package delegation

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/session"
)

// EndWithAccount is EndAllOf in the form that session.Service.OnEnd takes.
//
// Deprecated: use EndAllOf.
func (s *Service) EndWithAccount(tx *gorm.DB, ending session.Ending) error {
	if !ending.WholeAccount() || ending.Reason != session.AccountRevoked {
		return nil
	}
	return s.EndAllOf(tx, ending.From, ending.PersonID)
}

// EndAllOf ends what a revoked account held, as part of tx, so that it does not pass to a new one (3.8.2b).
// What it shared ends too: its owner can no longer withdraw it, and may not be who shared it.
func (s *Service) EndAllOf(tx *gorm.DB, from audit.Origin, owner uuid.UUID) error {
	if err := s.uninviteAll(tx, from, owner); err != nil {
		return err
	}
	open, err := s.lock(tx, "g.closed_on IS NULL AND ? IN (g.delegate_id, g.patient_id)", owner)
	if err != nil {
		return err
	}
	for _, d := range open {
		if d.DelegateID == owner || d.Authority == Chosen || d.State == Ended {
			if err := s.end(tx, from, d, AccountClosed, ""); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Service) uninviteAll(tx *gorm.DB, from audit.Origin, owner uuid.UUID) error {
	invited, err := s.pending(tx.Where("chosen_by = ?", owner))
	if err != nil {
		return err
	}
	for _, request := range invited {
		if err := s.settle(tx, from, requestSettled{Request: request.ID, Outcome: Cancelled}); err != nil {
			return err
		}
	}
	return nil
}
