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
	"vestibule/models/people"
)

// The refusals of an acknowledgement.
var (
	ErrRolesUnread    = fault.Field("roles", "problem.roles_unacknowledged")
	ErrServicesUnread = fault.Field("services", "problem.services_unacknowledged")
)

// HeldRole is one role of someone who has several.
type HeldRole struct {
	ID uuid.UUID
	people.Post
}

// Unread is what a person has still to acknowledge (3.8.2a).
type Unread struct {
	Services []Listed
	// Roles is empty for someone with only one.
	Roles []HeldRole
}

// Count is how many things there are.
func (u Unread) Count() int { return len(u.Services) + len(u.Roles) }

// IDs lists the entitlements and the roles, as Acknowledge takes them.
func (u Unread) IDs() (ids []uuid.UUID) {
	for _, service := range u.Services {
		ids = append(ids, service.ID)
	}
	for _, role := range u.Roles {
		ids = append(ids, role.ID)
	}
	return ids
}

// Unread lists what the actor has still to acknowledge.
func (r *Registry) Unread(ctx context.Context, actor people.Actor) (Unread, error) {
	return loadUnread(r.DB.WithContext(ctx), actor.ID)
}

func loadUnread(tx *gorm.DB, person uuid.UUID) (unread Unread, err error) {
	if unread.Services, err = list(tx, listed(tx).Where("e.person_id = ? AND e.state = 'approved'", person).Order("e.id")); err != nil {
		return Unread{}, err
	}
	err = tx.Raw(`SELECT r.id, r.role, r.organization_id, o.name AS organization_name
		FROM staff_roles r JOIN organizations o ON o.id = r.organization_id
		WHERE r.person_id = ? AND r.ended_at IS NULL AND r.acknowledged_at IS NULL
			AND EXISTS (SELECT FROM staff_roles WHERE person_id = r.person_id AND ended_at IS NULL AND id <> r.id)
		ORDER BY r.id`, person).Scan(&unread.Roles).Error
	return unread, err
}

// Acknowledge takes the actor's word that they have read what each ticked service and role permits.
// Services may wait for another day, but none becomes active while a role is unread.
func (r *Registry) Acknowledge(ctx context.Context, actor people.Actor, ticked []uuid.UUID) error {
	return database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		c, err := lockCandidate(tx, actor.ID)
		if err != nil {
			return err
		}
		unread, err := loadUnread(tx, actor.ID)
		if err != nil {
			return err
		}
		chosen := slices.DeleteFunc(slices.Clone(unread.Services), func(e Listed) bool { return !slices.Contains(ticked, e.ID) })
		var problems error
		if len(chosen) == 0 && len(unread.Services) > 0 {
			problems = ErrServicesUnread
		}
		if slices.ContainsFunc(unread.Roles, func(role HeldRole) bool { return !slices.Contains(ticked, role.ID) }) {
			problems = errors.Join(problems, ErrRolesUnread)
		}
		if problems != nil {
			return problems
		}
		for _, role := range unread.Roles {
			if err := r.acknowledgeRole(tx, actor, role); err != nil {
				return err
			}
		}
		for _, e := range chosen {
			if err := r.activate(tx, actor, c, e.Entitlement); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Registry) acknowledgeRole(tx *gorm.DB, actor people.Actor, role HeldRole) error {
	if err := people.AcknowledgeRole(tx, role.ID, r.Clock.Now()); err != nil {
		return err
	}
	return r.Trail.Record(tx, actor.From, audit.About{OrganizationID: role.OrganizationID, PersonID: actor.ID}, roleAcknowledged{role.Role})
}

func (r *Registry) activate(tx *gorm.DB, actor people.Actor, c candidate, e Entitlement) error {
	e.State, e.AcknowledgedAt = Active, new(r.Clock.Now())
	if err := tx.Model(&e).Select("state", "acknowledged_at").Updates(&e).Error; err != nil {
		return err
	}
	return r.record(tx, actor.From, c, e, Approved)
}
