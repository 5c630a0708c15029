package delegation

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/session"
)

// EndWithAccount is for session.Service.OnEnd. What a revoked account held does not pass to a new one (3.8.2b).
// What it shared ends too: its owner can no longer withdraw it, and may not be who shared it.
// A death that closes an account counts at once, though the patient's file may not have it yet.
func (s *Service) EndWithAccount(tx *gorm.DB, ending session.Ending) error {
	if !ending.WholeAccount() || ending.Reason != session.AccountRevoked {
		return nil
	}
	owner := ending.PersonID
	if err := s.uninviteAll(tx, ending); err != nil {
		return err
	}
	died, err := revokedForDeath(tx, owner)
	if err != nil {
		return err
	}
	open, err := s.lock(tx, "g.closed_on IS NULL AND ? IN (g.delegate_id, g.patient_id)", owner)
	if err != nil {
		return err
	}
	for _, d := range open {
		switch {
		case d.PatientID == owner && died && d.Authority != EstateTrustee:
			d.Patient.Deceased = true
			err = s.end(tx, ending.From, d, Died, "")
		case d.DelegateID == owner, d.Authority == Chosen:
			err = s.end(tx, ending.From, d, AccountClosed, "")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// revokedForDeath stops being true if the person enrols again, which is how a wrong report is undone.
func revokedForDeath(tx *gorm.DB, owner uuid.UUID) (died bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM accounts a JOIN account_cases c USING (person_id, user_id)
		WHERE person_id = ? AND a.revoked_at IS NOT NULL AND c.kind = 'revocation' AND c.ground = 'death')`, owner).Scan(&died).Error
	return died, err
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
