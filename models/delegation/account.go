package delegation

import (
	"gorm.io/gorm"

	"vestibule/models/session"
)

// EndWithAccount is for session.Service.OnEnd. What a revoked account held does not pass to a new one (3.8.2b).
// What it shared ends too: its owner can no longer withdraw it, and may not be who shared it.
func (s *Service) EndWithAccount(tx *gorm.DB, ending session.Ending) error {
	if !ending.WholeAccount() || ending.Reason != session.AccountRevoked {
		return nil
	}
	owner := ending.PersonID
	if err := s.uninviteAll(tx, ending); err != nil {
		return err
	}
	open, err := s.lock(tx, "g.closed_on IS NULL AND ? IN (g.delegate_id, g.patient_id)", owner)
	if err != nil {
		return err
	}
	for _, d := range open {
		if d.DelegateID == owner || d.Authority == Chosen || d.State == Ended {
			if err := s.end(tx, ending.From, d, AccountClosed, ""); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Service) uninviteAll(tx *gorm.DB, ending session.Ending) error {
	invited, err := s.pending(tx.Where("chosen_by = ?", ending.PersonID))
	if err != nil {
		return err
	}
	for _, request := range invited {
		if err := s.settle(tx, ending.From, requestSettled{Request: request.ID, Outcome: Cancelled}); err != nil {
			return err
		}
	}
	return nil
}
