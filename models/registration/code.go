package registration

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// checkDays is how long one check can stand behind new set-up codes.
const checkDays = 30

// The refusals of a new set-up code.
var (
	ErrHasAccount = fault.Refusal("problem.has_account")
	ErrCheckStale = fault.Refusal("problem.check_stale")
	ErrNotInHand  = fault.Field("in_person", "problem.code_not_in_hand")
)

// IssueCode replaces a set-up code that was lost, has expired or was held back, on the strength of
// a recent check. inHand is the registrar's word that it goes straight to that same person (4.3.3a).
func (s *Service) IssueCode(ctx context.Context, registrar people.Actor, id uuid.UUID, inHand bool) (outcome Outcome, err error) {
	outcome.PersonID = id
	err = s.asRegistrar(ctx, registrar, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, registrar, id, Registrars()...)
		if err != nil {
			return err
		}
		if err := s.mayIssueCode(tx, registrar, m); err != nil {
			return err
		}
		if !inHand {
			return ErrNotInHand
		}
		outcome.Slip, err = s.Enrolments.IssueSetUpCode(tx, registrar.From, m.About())
		return err
	})
	return outcome, err
}

func (s *Service) mayIssueCode(tx *gorm.DB, registrar people.Actor, m Member) error {
	switch {
	case m.HasAccount():
		return ErrHasAccount
	case !registrar.HoldsAny(m.Home, Registrars()...):
		return ErrNotHome
	}
	if err := mayVouch(tx, registrar, m.Level); err != nil {
		return err
	}
	fresh, err := s.freshlyChecked(tx, m.ID)
	if err == nil && !fresh {
		err = ErrCheckStale
	}
	return err
}

// freshlyChecked reports whether someone has a recent registration that no account has been opened on yet.
func (s *Service) freshlyChecked(tx *gorm.DB, person uuid.UUID) (fresh bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM registrations r WHERE person_id = ? AND at > ?
		AND NOT EXISTS (SELECT FROM accounts WHERE person_id = r.person_id AND (revoked_at IS NULL OR revoked_at >= r.at)))`,
		person, s.Clock.Now().Add(-policy.Days(checkDays))).Scan(&fresh).Error
	return fresh, err
}

// WithdrawCode cancels a set-up code that may be in the wrong hands, or whose owner is not coming.
// It is the emergency stop for someone who has no account to suspend. It cancels a code for restoring too.
func (s *Service) WithdrawCode(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		subject, err := people.ReachStaff(tx, actor, id, Filers()...)
		if err != nil {
			return err
		}
		if subject.Family == "" {
			return fault.ErrNotFound
		}
		return s.withdrawCode(tx, actor.From, subject.About())
	})
}

func (s *Service) withdrawCode(tx *gorm.DB, from audit.Origin, of audit.About) error {
	// The person is locked first, as when a code is spent.
	if _, err := people.LoadPerson(database.ForUpdate(tx), of.PersonID); err != nil {
		return err
	}
	withdrawn, err := enrolment.WithdrawSetUpCode(tx, of.PersonID)
	if err != nil || !withdrawn {
		return err
	}
	return s.Trail.Record(tx, from, of, codeWithdrawn{})
}
