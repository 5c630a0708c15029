package delegation

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// The refusals that a delegate may meet.
var (
	ErrClosed       = fault.Problem{Kind: fault.Forbidden, Message: "problem.delegation_closed"}
	ErrNothingOpen  = fault.Problem{Kind: fault.Forbidden, Message: "problem.delegation_nothing_open"}
	ErrOneFactor    = fault.Problem{Kind: fault.Forbidden, Message: "problem.delegation_one_factor"}
	ErrTermsDue     = fault.Problem{Kind: fault.Forbidden, Message: "problem.delegate_terms_due"}
	ErrOtherAccount = fault.Refusal("problem.pin_other_account")
	ErrNoMatch      = fault.Refusal("problem.pin_no_match_signed_in")
)

// Admits returns nil if the actor may use the delegation now, and otherwise why not.
func (d Delegation) Admits(actor people.Actor) error {
	switch {
	case actor.ID != d.DelegateID:
		return fault.ErrNotFound
	case d.State != Active:
		return ErrClosed
	case len(d.Parts) == 0: // Narrowed, and granted neither allergies nor vaccines.
		return ErrNothingOpen
	case !actor.TwoFactors: // 4.1d
		return ErrOneFactor
	case actor.Level < people.AL2: // 3.4.2a
		return fault.ErrForbidden
	case actor.OwesDelegateTerms: // 6a
		return ErrTermsDue
	}
	return nil
}

// Readable is what the actor may read of another person's record. The chart asks before every read.
func (s *Service) Readable(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (chart.Grant, error) {
	d, err := s.findOne(tx, openBetween, actor.ID, patient)
	if err == nil {
		err = d.Admits(actor)
	}
	if err != nil {
		return chart.Grant{}, err
	}
	return chart.Grant{Parts: d.Parts, Sensitive: d.IncludesSensitive()}, nil
}

// Parts is the parts of what is Readable.
func (s *Service) Parts(tx *gorm.DB, actor people.Actor, patient uuid.UUID) ([]chart.Part, error) {
	grant, err := s.Readable(tx, actor, patient)
	return grant.Parts, err
}

// Held lists the delegations that the actor holds or once held.
func (s *Service) Held(ctx context.Context, actor people.Actor) ([]Delegation, error) {
	return s.find(s.DB.WithContext(ctx), "g.delegate_id = ?", actor.ID)
}

// Openable lists the delegations that admit the actor now, each with its Patient and Parts.
// The actor's own record is not among them.
func (s *Service) Openable(tx *gorm.DB, actor people.Actor) ([]Delegation, error) {
	held, err := s.find(tx, "g.delegate_id = ? AND g.closed_on IS NULL", actor.ID)
	return slices.DeleteFunc(held, func(d Delegation) bool { return d.Admits(actor) != nil }), err
}

// Redeem starts a delegation for someone who already has an account. Misses count as at enrolment (P6).
func (s *Service) Redeem(ctx context.Context, actor people.Actor, pin, mrn string) error {
	if actor.BirthDate.IsZero() {
		return ErrNoMatch
	}
	claim := enrolment.Claim{PIN: pin, MRN: mrn, Birth: actor.BirthDate.Typed()}
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		invitation, err := s.Enrolments.Match(tx, actor.From, claim)
		switch {
		case err != nil:
			return err
		case invitation.PersonID != actor.ID || !invitation.IsDelegates():
			return ErrOtherAccount
		}
		if err := s.Enrolments.Spend(tx, invitation); err != nil {
			return err
		}
		return s.Start(tx, actor.From, invitation)
	})
	if errors.Is(err, enrolment.ErrNoMatch) {
		return ErrNoMatch
	}
	return err
}

// Start begins the delegation whose PIN is being spent in tx. One that has ended meanwhile opens no account.
func (s *Service) Start(tx *gorm.DB, from audit.Origin, invitation enrolment.Invitation) error {
	d, err := s.lockOne(tx, openBetween, invitation.PersonID, invitation.PatientID)
	if errors.Is(err, fault.ErrNotFound) || d.State == Ended {
		return enrolment.ErrLapsed
	}
	if err != nil {
		return err
	}
	return s.start(tx, from, d)
}

func (s *Service) start(tx *gorm.DB, from audit.Origin, d Delegation) error {
	d.StartedAt = new(s.Clock.Now())
	if err := tx.Exec(`UPDATE delegations SET started_at = ? WHERE id = ?`, d.StartedAt, d.ID).Error; err != nil {
		return err
	}
	if err := s.Trail.Record(tx, from, d.aboutPatient(), started{d.mention()}); err != nil || d.Contested {
		return err
	}
	if err := s.tellPatient(tx, d, startedMail, ""); err != nil {
		return err
	}
	return s.tellOfNarrowing(tx, from, d)
}

// Resign is a delegate giving up their access.
func (s *Service) Resign(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, "g.id = ? AND g.delegate_id = ?", id, actor.ID)
		if err != nil {
			return err
		}
		return s.end(tx, actor.From, d, Resigned, "")
	})
}
