package entitlement

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// The refusals of asking and answering.
var (
	ErrAlreadyAsked = fault.Field("service", "problem.access_already")
	ErrOwnAccess    = fault.Refusal("problem.access_own")
	ErrAnswered     = fault.Refusal("problem.already_answered")
)

// Ask is a request for access.
type Ask struct {
	PersonID, OrganizationID, ServiceID uuid.UUID
	Purpose                             Purpose
	Note                                string
}

// Request asks for access, for oneself or, as a registrar or sponsor, for a colleague.
// A sponsor's request for someone else is approved in the same step.
func (r *Registry) Request(ctx context.Context, actor people.Actor, ask Ask) (e Entitlement, err error) {
	e = Entitlement{
		ID: people.NewID(), PersonID: ask.PersonID, OrganizationID: ask.OrganizationID, ServiceID: ask.ServiceID,
		Purpose: ask.Purpose, Note: ask.Note, State: Requested, RequestedBy: actor.ID, RequestedAt: r.Clock.Now(),
	}
	err = database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		if err := mayAsk(tx, actor, ask); err != nil {
			return err
		}
		c, err := lockCandidate(tx, ask.PersonID)
		if err != nil {
			return err
		}
		if err := c.checkRequest(e); err != nil {
			return err
		}
		if err := tx.Create(&e).Error; err != nil {
			return err
		}
		if err := r.record(tx, actor.From, c, e, ""); err != nil {
			return err
		}
		if actor.ID != e.PersonID && actor.Holds(people.Sponsor, e.OrganizationID) {
			return r.approve(tx, actor, c, &e)
		}
		return r.tellSponsors(tx, e)
	})
	return e, err
}

func mayAsk(tx *gorm.DB, actor people.Actor, ask Ask) error {
	organizations := actor.Organizations()
	if actor.ID != ask.PersonID {
		subject, err := people.ReachStaff(tx, actor, ask.PersonID, people.Registrar, people.Sponsor)
		if err != nil {
			return err
		}
		organizations = subject.Organizations
	}
	if !slices.Contains(organizations, ask.OrganizationID) {
		return fault.Field("organization", "problem.organization_missing")
	}
	return nil
}

func (c candidate) checkRequest(e Entitlement) error {
	problems := []error{people.CheckLength("note", e.Note)}
	if _, listed := c.catalogue.Find(e.ServiceID); !listed {
		problems = append(problems, fault.Field("service", "problem.service_missing"))
	}
	if !slices.Contains(Purposes(), e.Purpose) {
		problems = append(problems, fault.Field("purpose", "problem.purpose_missing"))
	}
	if slices.ContainsFunc(c.live, func(other Entitlement) bool {
		return other.ServiceID == e.ServiceID && other.OrganizationID == e.OrganizationID
	}) {
		problems = append(problems, ErrAlreadyAsked)
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	return c.unmet(e, Requested)
}

// Approve is a sponsor's yes. The criteria are checked again, since they or the person may have changed.
func (r *Registry) Approve(ctx context.Context, sponsor people.Actor, id uuid.UUID) error {
	return r.answer(ctx, sponsor, id, func(tx *gorm.DB, c candidate, e Entitlement) error { return r.approve(tx, sponsor, c, &e) })
}

// Refuse is a sponsor's no, with a reason that the person will read.
func (r *Registry) Refuse(ctx context.Context, sponsor people.Actor, id uuid.UUID, reason string) error {
	return r.answer(ctx, sponsor, id, func(tx *gorm.DB, c candidate, e Entitlement) error {
		if err := checkReason(reason); err != nil {
			return err
		}
		if err := r.end(tx, sponsor.From, c, e, Refused, Ending{BySponsor, reason}); err != nil {
			return err
		}
		if err := r.tell(tx, c, e, "mail.access_refused"); err != nil {
			return err
		}
		return r.Recheck(tx, sponsor.From, e.PersonID)
	})
}

func (r *Registry) answer(ctx context.Context, sponsor people.Actor, id uuid.UUID, give func(*gorm.DB, candidate, Entitlement) error) error {
	return database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		c, e, err := lock(tx, id)
		switch {
		case err != nil:
			return err
		case !sponsor.Holds(people.Sponsor, e.OrganizationID):
			return fault.ErrNotFound
		case sponsor.ID == e.PersonID:
			return ErrOwnAccess
		case e.State != Requested:
			return ErrAnswered
		}
		return give(tx, c, e)
	})
}

func (r *Registry) approve(tx *gorm.DB, sponsor people.Actor, c candidate, e *Entitlement) error {
	if err := c.unmet(*e, Approved); err != nil {
		return err
	}
	e.State, e.SponsorID, e.ApprovedAt = Approved, audit.OrNull(sponsor.ID), new(r.Clock.Now())
	if err := tx.Model(e).Select("state", "sponsor_id", "approved_at").Updates(e).Error; err != nil {
		return err
	}
	if err := r.record(tx, sponsor.From, c, *e, Requested); err != nil {
		return err
	}
	return r.tell(tx, c, *e, "mail.access_approved")
}

// lockCandidate makes changes to one person's entitlements take turns.
func lockCandidate(tx *gorm.DB, person uuid.UUID) (candidate, error) {
	if _, err := people.LoadPerson(database.ForUpdate(tx), person); err != nil {
		return candidate{}, err
	}
	return loadCandidate(tx, person)
}

// lock reads an entitlement as it stands once its holder is locked.
func lock(tx *gorm.DB, id uuid.UUID) (c candidate, e Entitlement, err error) {
	if e, err = database.One[Entitlement](tx.Where("id = ?", id)); err != nil {
		return c, e, err
	}
	if c, err = lockCandidate(tx, e.PersonID); err != nil {
		return c, e, err
	}
	e, err = database.One[Entitlement](tx.Where("id = ?", id))
	return c, e, err
}

func (r *Registry) tell(tx *gorm.DB, c candidate, e Entitlement, message string) error {
	service, _ := c.catalogue.Find(e.ServiceID)
	return r.Outbox.Queue(tx, notice.Notice{
		To: e.About(), Message: message, Values: notice.Values{Text: service.NameIn(c.Language), Link: "/admin/access"},
	})
}

func (r *Registry) tellSponsors(tx *gorm.DB, e Entitlement) error {
	sponsors, err := people.Holders(tx, e.OrganizationID, people.Sponsor)
	if err != nil {
		return err
	}
	for _, sponsor := range sponsors {
		if sponsor.ID == e.PersonID {
			continue
		}
		// At most one message a day, however many ask.
		err := r.Outbox.Queue(tx, notice.Notice{
			To: audit.About{OrganizationID: e.OrganizationID, PersonID: sponsor.ID}, Message: "mail.access_waiting",
			Values: notice.Values{Link: "/admin/access-requests"}, Key: "access waiting " + sponsor.ID.String() + " " + r.Clock.Today().String(),
		})
		if err != nil {
			return err
		}
	}
	return nil
}
