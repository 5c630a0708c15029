package registration

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrNeedsCustodian refuses a registrar's verdict that a record is not that of someone who is barred.
var ErrNeedsCustodian = fault.Field("verdict", "problem.duplicate_needs_custodian")

// Resolution is a person's judgement of a duplicate.
type Resolution struct {
	// Either Different is true, or SameAs is one of the matches.
	Different bool
	SameAs    uuid.UUID
	Grounds   string
}

// Resolve settles a duplicate, and returns the record that stands. That record gets the roles
// that were asked for. If it is the earlier one, the held record is closed for good.
func (s *Service) Resolve(ctx context.Context, actor people.Actor, id uuid.UUID, r Resolution) (standing uuid.UUID, err error) {
	err = s.asRegistrar(ctx, actor, func(tx *gorm.DB) error {
		held, err := loadHeld(tx, actor, id)
		if err != nil {
			return err
		}
		if err := held.check(actor, r); err != nil {
			return err
		}
		d := held.Duplicate
		d.ResolvedBy, d.ResolvedAt, d.SameAs, d.Grounds = audit.OrNull(actor.ID), new(s.Clock.Now()), audit.OrNull(r.SameAs), r.Grounds
		if err := tx.Model(&d).Select("resolved_by", "resolved_at", "same_as", "grounds").Updates(&d).Error; err != nil {
			return err
		}
		if err := s.Trail.Record(tx, actor.From, d.about(), duplicateResolved{d.ID, d.SameAs, d.Grounds}); err != nil {
			return err
		}
		if standing = d.PersonID; r.Different {
			return s.release(tx, actor.From, held)
		}
		standing = r.SameAs
		return s.closeDuplicate(tx, actor, d)
	})
	return standing, err
}

func (h Held) check(actor people.Actor, r Resolution) error {
	var verdict error
	switch {
	case actor.ID == h.PersonID || slices.ContainsFunc(h.Matches, func(m Match) bool { return m.ID == actor.ID }):
		return ErrSelf
	case r.Different == slices.ContainsFunc(h.Matches, func(m Match) bool { return m.ID == r.SameAs }), r.Different && r.SameAs != uuid.Nil:
		verdict = fault.Field("verdict", "problem.verdict_missing")
	case r.Different && h.NeedsCustodian() && !actor.Holds(people.ResponsiblePerson, h.OrganizationID):
		verdict = ErrNeedsCustodian
	}
	return errors.Join(verdict, checkKept("grounds", r.Grounds, "problem.duplicate_grounds_missing"))
}

// release lets a held record go ahead. Two people cannot share a licence, so one that is on
// another record comes off this one, for a registrar to enter correctly.
func (s *Service) release(tx *gorm.DB, from audit.Origin, held Held) error {
	var own people.Designations
	for _, designation := range held.Designations {
		others, err := licenceHolders(tx, held.PersonID, designation)
		if err != nil {
			return err
		}
		if len(others) == 0 {
			own = append(own, designation)
		}
	}
	if err := s.People.SetDesignations(tx, from, held.about(), own); err != nil {
		return err
	}
	return s.grantAll(tx, from, held.about(), held.Roles)
}

func (s *Service) closeDuplicate(tx *gorm.DB, actor people.Actor, d Duplicate) error {
	if err := s.RevokeDuplicate(tx, actor, d.PersonID, d.Grounds); err != nil {
		return err
	}
	if err := s.Dismiss(tx, actor.From, d.PersonID); err != nil {
		return err
	}
	if err := s.People.SetDesignations(tx, actor.From, d.about(), nil); err != nil {
		return err
	}
	earlier := audit.About{OrganizationID: d.OrganizationID, PersonID: d.SameAs.UUID}
	if err := people.Affiliate(tx, earlier); err != nil {
		return err
	}
	m, err := s.colleague(tx, actor, earlier.PersonID, Resolvers()...)
	if err != nil {
		return err
	}
	posts, err := people.LoadPosts(tx, m.ID)
	if err != nil || m.Account == credential.Revoked {
		return err
	}
	// A role that the earlier record is not fit for waits until a registrar has raised it.
	return s.grantAll(tx, actor.From, earlier, slices.DeleteFunc(d.Roles, func(role people.Role) bool { return fitFor(m.Level, posts, role) != nil }))
}
