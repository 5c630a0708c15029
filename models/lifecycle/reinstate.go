package lifecycle

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// The refusals of bringing an account back.
var (
	ErrNotSuspended       = fault.Refusal("problem.not_suspended")
	ErrFactsUnconfirmed   = fault.Field("confirm", "problem.facts_unconfirmed")
	ErrRequestUnconfirmed = fault.Field("confirm", "problem.request_unconfirmed")
	ErrNoNotice           = fault.Refusal("problem.no_idle_notice")
)

// Doubts reports whether a suspension on this ground is lifted by confirming facts (2.1.3a),
// rather than by confirming that it is really the holder who wants to come back.
func (g Ground) Doubts() bool { return !slices.Contains(deskGrounds(), g) }

// Reinstate lifts one suspension, on written findings that the actor confirms.
// The account is active again once no other is in force. For a doubt that outlasted its account,
// it keeps the findings, after which the person can be registered again (2.1.3a).
func (s *Service) Reinstate(ctx context.Context, actor people.Actor, caseID uuid.UUID, findings string, confirmed bool) error {
	return s.onCase(ctx, actor, caseID, func(tx *gorm.DB, subject Subject, c Case) error {
		overtaken, err := overtakenDoubts(tx, subject.ID)
		if err != nil {
			return err
		}
		decidable := c.Suspends() || isAmong(overtaken, c)
		var unconfirmed error
		switch {
		case !decidable && subject.State == credential.Revoked:
			return ErrRevoked
		case !decidable:
			return ErrNotSuspended
		case !confirmed && c.Ground.Doubts():
			unconfirmed = ErrFactsUnconfirmed
		case !confirmed:
			unconfirmed = ErrRequestUnconfirmed
		}
		if err := errors.Join(checkNote(findings), unconfirmed); err != nil {
			return err
		}
		if c.Ground == FalseInformation {
			if err := s.confirmFacts(tx, actor.From, overtaken, c.OrganizationID, findings); err != nil || !c.Suspends() {
				return err
			}
		}
		if err := s.note(tx, actor.From, c, Findings, findings); err != nil {
			return err
		}
		return s.lift(tx, actor.From, subject, c, s.Clock.Now())
	})
}

// ReinstateInPerson brings back a patient or delegate who shows two documents at the desk.
func (s *Service) ReinstateInPerson(ctx context.Context, clerk people.Actor, id uuid.UUID, pair [2]proofing.Shown) error {
	return s.reinstateAtDesk(ctx, clerk, id, func(tx *gorm.DB, subject Subject) error {
		standard := s.Checks.PatientStandard()
		standard.Patient = subject.MRN != ""
		documents, err := standard.Examine(pair)
		if err == nil {
			_, err = s.Checks.Record(tx, clerk, subject.about(), proofing.Check{Method: proofing.InPerson, Passed: true, Documents: documents})
		}
		return err
	})
}

// ReinstateByPhone brings back a patient who cannot come in and answers the six questions (P2).
func (s *Service) ReinstateByPhone(ctx context.Context, clerk people.Actor, id uuid.UUID,
	why proofing.Circumstance, answers proofing.Answers,
) error {
	return s.reinstateAtDesk(ctx, clerk, id, func(tx *gorm.DB, _ Subject) error {
		patient, err := people.PatientAtDesk(tx, clerk, id)
		if err == nil {
			_, err = s.Checks.ByPhone(tx, clerk, patient, why, answers)
		}
		return err
	})
}

func (s *Service) reinstateAtDesk(ctx context.Context, clerk people.Actor, id uuid.UUID, verify func(*gorm.DB, Subject) error) error {
	return s.act(ctx, clerk, id, Desk, func(tx *gorm.DB, subject Subject, _ Authority) error {
		open, err := suspensions(tx, id)
		if err != nil {
			return err
		}
		if err := deskMayLift(clerk, subject, open); err != nil {
			return err
		}
		if err := verify(tx, subject); err != nil {
			return err
		}
		for _, c := range open {
			if err := s.lift(tx, clerk.From, subject, c, s.Clock.Now()); err != nil {
				return err
			}
		}
		return nil
	})
}

func deskMayLift(clerk people.Actor, subject Subject, open []Case) error {
	desk := Authority{Desk, subject.Home}
	switch {
	case subject.Capacity == people.AsStaff || !clerk.Holds(people.Clerk, subject.Home):
		return fault.ErrForbidden
	case subject.State == credential.Revoked:
		return ErrRevoked
	case len(open) == 0:
		return ErrNotSuspended
	case slices.ContainsFunc(open, func(c Case) bool { return !desk.Sees(c) }):
		return ErrUnderInvestigation
	}
	return nil
}

// lift closes a suspension as of at, from when idle days are counted afresh.
func (s *Service) lift(tx *gorm.DB, from audit.Origin, subject Subject, c Case, at time.Time) error {
	err := errors.Join(
		tx.Exec(`UPDATE account_cases SET closed_at = ?, closed_by = ? WHERE id = ?`, at, audit.OrNull(from.ActorID), c.ID).Error,
		summarize(tx, subject.ID), s.renew(tx, from, subject.ID, at))
	if err != nil {
		return err
	}
	open, err := suspensions(tx, subject.ID)
	if err != nil {
		return err
	}
	c.ClosedAt = &at
	after := credential.Active
	if len(open) > 0 {
		after = credential.Suspended
	}
	if err := s.Trail.Record(tx, from, c.about(), accountReinstated(changeOf(c, credential.Suspended, after))); err != nil {
		return err
	}
	// After long downtime a leave may be found to have ended and the account gone unused since.
	if usable, err := s.Credentials.MayAuthenticate(tx, subject.ID); !usable {
		return err
	}
	return s.tell(tx, subject, "mail.account_reinstated", notice.Values{Link: "/signin"})
}

func (s *Service) renew(tx *gorm.DB, from audit.Origin, person uuid.UUID, at time.Time) error {
	if err := tx.Exec(`UPDATE accounts SET renewed_at = greatest(renewed_at, ?) WHERE person_id = ?`, at, person).Error; err != nil {
		return err
	}
	return s.Sessions.WithdrawIdleNotices(tx, from, person)
}

// Keep records that a patient or delegate answered their notice by telling the clinic (3.8.3c).
func (s *Service) Keep(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return s.act(ctx, actor, id, Desk, func(tx *gorm.DB, subject Subject, _ Authority) error {
		pending, err := idleNotice(tx, id)
		if err != nil {
			return err
		}
		if pending == "" {
			return ErrNoNotice
		}
		if err := s.renew(tx, actor.From, id, s.Clock.Now()); err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, subject.about(), accountKept{})
	})
}

// idleNotice is the state of the notice that a person has yet to answer, or "" if there is none.
func idleNotice(tx *gorm.DB, person uuid.UUID) (state notice.State, err error) {
	err = tx.Raw(`SELECT n.state FROM accounts a JOIN notices n ON n.key = a.idle_notice WHERE a.person_id = ?`, person).Scan(&state).Error
	return state, err
}
