package entitlement

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Cause is the kind of reason for which an entitlement ended.
type Cause string

// The causes.
const (
	BySponsor      Cause = "sponsor"  // A sponsor or an officer decided so.
	ByHolder       Cause = "holder"   // The person gave it up.
	ByReview       Cause = "review"   // The annual review removed it.
	CriteriaUnmet  Cause = "criteria" // The person, or the service, changed.
	AccountRevoked Cause = "account"
)

// Ending is why an entitlement ended.
type Ending struct {
	Cause       Cause  `json:"cause,omitempty"`
	Explanation string `json:"explanation,omitempty"`
}

// Revokers lists who may take away an entitlement at their organization.
func Revokers() []people.Role {
	return []people.Role{people.Sponsor, people.ResponsiblePerson, people.PrivacyOfficer}
}

// Withdraw revokes an entitlement for its holder or for one of the Revokers, who must give a reason.
func (r *Registry) Withdraw(ctx context.Context, actor people.Actor, id uuid.UUID, reason string) error {
	return database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		c, e, err := lock(tx, id)
		switch {
		case err != nil:
			return err
		case actor.ID == e.PersonID:
			return r.Revoke(tx, actor.From, id, Ending{Cause: ByHolder})
		case !actor.HoldsAny(e.OrganizationID, Revokers()...):
			return fault.ErrNotFound
		case e.EndedAt != nil:
			return nil
		}
		if err := checkReason(reason); err != nil {
			return err
		}
		if err := r.tell(tx, c, e, "mail.access_revoked"); err != nil {
			return err
		}
		return r.Revoke(tx, actor.From, id, Ending{BySponsor, reason})
	})
}

// Revoke ends an entitlement, and those that depend on it, as part of tx. The caller has checked
// the actor's right, and tells the holder. It does nothing to one that has already ended.
func (r *Registry) Revoke(tx *gorm.DB, from audit.Origin, id uuid.UUID, why Ending) error {
	c, e, err := lock(tx, id)
	if err != nil || e.EndedAt != nil {
		return err
	}
	if err := r.end(tx, from, c, e, Revoked, why); err != nil {
		return err
	}
	return r.Recheck(tx, from, e.PersonID)
}

// RevokeAll ends every entitlement and request of a person, as part of tx.
func (r *Registry) RevokeAll(tx *gorm.DB, from audit.Origin, person uuid.UUID, why Ending) error {
	c, err := lockCandidate(tx, person)
	if err != nil {
		return err
	}
	for _, e := range c.live {
		if err := r.end(tx, from, c, e, Revoked, why); err != nil {
			return err
		}
	}
	return nil
}

// Recheck revokes those of a person's entitlements that no longer meet their criteria, and tells them, as part of tx.
// Whatever takes away a role or a designation calls it.
func (r *Registry) Recheck(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	_, err := r.recheck(tx, from, person)
	return err
}

func (r *Registry) recheck(tx *gorm.DB, from audit.Origin, person uuid.UUID) (revoked int, err error) {
	c, err := lockCandidate(tx, person)
	if err != nil {
		return 0, err
	}
	for ; ; revoked++ {
		i := slices.IndexFunc(c.live, func(e Entitlement) bool { return c.unmet(e, Requested) != nil })
		if i < 0 {
			return revoked, nil
		}
		if err := r.end(tx, from, c, c.live[i], Revoked, Ending{Cause: CriteriaUnmet}); err != nil {
			return 0, err
		}
		if err := r.tell(tx, c, c.live[i], "mail.access_revoked"); err != nil {
			return 0, err
		}
		c.live = slices.Delete(c.live, i, i+1)
	}
}

func (r *Registry) end(tx *gorm.DB, from audit.Origin, c candidate, e Entitlement, state State, why Ending) error {
	before := e.State
	e.State, e.Ending, e.EndedBy, e.EndedAt = state, why, audit.OrNull(from.ActorID), new(r.Clock.Now())
	if err := tx.Model(&e).Select("state", "cause", "explanation", "ended_by", "ended_at").Updates(&e).Error; err != nil {
		return err
	}
	if err := r.record(tx, from, c, e, before); err != nil || before != Active {
		return err
	}
	if err := r.Reconsider(tx, from, e.PersonID); err != nil {
		return err
	}
	for _, tell := range r.OnLost {
		if err := tell(tx, from, e); err != nil {
			return err
		}
	}
	return nil
}

func checkReason(reason string) error {
	return people.CheckFilled("reason", reason, "problem.give_reason")
}
