package lifecycle

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/session"
)

// The refusals of a revocation.
var (
	ErrFinalUnconfirmed = fault.Field("confirm", "problem.revocation_unconfirmed")
	ErrWorksElsewhere   = fault.Field("ground", "problem.works_elsewhere")
	ErrOutranked        = fault.Refusal("problem.duplicate_officer")
)

// Revoke ends an account for good (2.2.1a).
func (s *Service) Revoke(ctx context.Context, actor people.Actor, id uuid.UUID, order Order) (c Case, err error) {
	err = s.act(ctx, actor, id, Desk, func(tx *gorm.DB, subject Subject, authority Authority) error {
		var unconfirmed error
		if !order.Final {
			unconfirmed = ErrFinalUnconfirmed
		}
		if err := errors.Join(order.check(Revocation, subject, authority), unconfirmed); err != nil {
			return err
		}
		if err := authority.checkNoInvestigation(tx, id); err != nil {
			return err
		}
		if slices.Contains([]Ground{Resignation, Retirement, NotNeeded}, order.Ground) && subject.WorksBeyond(subject.Home) {
			return ErrWorksElsewhere
		}
		if !slices.Contains([]Ground{Death, Fraud, Compromise}, order.Ground) {
			if err := s.KeepAnOfficer(tx, subject, subject.Affiliations...); err != nil {
				return err
			}
		}
		if order.Ground == Death {
			c, err = s.die(tx, actor.From, subject, &deathEntry{})
		} else {
			c, err = s.revoke(tx, actor.From, subject, order.Ground)
		}
		if err != nil {
			return err
		}
		return s.note(tx, actor.From, c, Reason, order.Reason)
	})
	return c, err
}

// checkNoInvestigation keeps a clerk from closing an account that is suspended on a ground they cannot see.
// Enrolling again would be a way round the investigation (2.1.3a).
func (a Authority) checkNoInvestigation(tx *gorm.DB, person uuid.UUID) error {
	open, err := suspensions(tx, person)
	if a.Power == Desk && slices.ContainsFunc(open, func(c Case) bool { return !a.Sees(c) }) {
		return ErrUnderInvestigation
	}
	return err
}

// RevokeDuplicate ends, as part of tx, the account of a record found to duplicate another (3.7.2a).
// That takes the same power as any revocation. Without a live account, it only cancels any open code.
func (s *Service) RevokeDuplicate(tx *gorm.DB, actor people.Actor, id uuid.UUID, reason string) error {
	if err := s.CarryDoubts(tx, id); err != nil {
		return err
	}
	subject, err := s.settle(tx, id)
	if err != nil {
		return err
	}
	if subject.State == "" || subject.State == credential.Revoked {
		return s.Enrolments.CancelAll(tx, actor.From, subject.ID)
	}
	if authority, err := AuthorityOver(actor, subject); err != nil || authority.Power < Desk {
		return ErrOutranked
	}
	if err := errors.Join(checkNote(reason), s.KeepAnOfficer(tx, subject, subject.Affiliations...)); err != nil {
		return err
	}
	c, err := s.revoke(tx, actor.From, subject, Duplicate)
	if err != nil {
		return err
	}
	return s.note(tx, actor.From, c, Reason, reason)
}

// CloseOwn revokes the account of someone who asks for that and proves again who they are.
func (s *Service) CloseOwn(ctx context.Context, owner *session.Session, proof session.Proof) error {
	return s.Sessions.Confirm(ctx, owner, proof, func(tx *gorm.DB) error {
		subject, err := s.settle(tx, owner.PersonID)
		if err != nil {
			return err
		}
		if subject.State != credential.Active {
			return fault.ErrForbidden
		}
		if err := s.KeepAnOfficer(tx, subject, subject.Affiliations...); err != nil {
			return err
		}
		_, err = s.revoke(tx, owner.Actor.From, subject, UserRequest)
		return err
	})
}
