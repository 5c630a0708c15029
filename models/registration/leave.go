package registration

import (
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Discharge ends someone's work at one organization, and whatever rested on it, as part of tx.
// The caller has checked the actor's right.
func (s *Service) Discharge(tx *gorm.DB, from audit.Origin, of audit.About) error {
	if err := s.leave(tx, from, of); err != nil {
		return err
	}
	return s.settle(tx, from, of)
}

// Dismiss ends every role, entitlement and request of someone whose account is revoked, as part of tx,
// so that a new account inherits nothing (3.8.2b). It does nothing to a patient or delegate.
func (s *Service) Dismiss(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	known, err := affiliations(tx, person)
	if err != nil || len(known) == 0 {
		return err
	}
	if err := s.Entitlements.RevokeAll(tx, from, person, entitlement.Ending{Cause: entitlement.AccountRevoked}); err != nil {
		return err
	}
	for _, about := range known {
		if err := s.leave(tx, from, about); err != nil {
			return err
		}
	}
	return nil
}

// leave ends someone's roles at an organization, and the groups and requests that would give one back.
func (s *Service) leave(tx *gorm.DB, from audit.Origin, of audit.About) error {
	posts, err := people.LoadPosts(tx, of.PersonID)
	if err != nil {
		return err
	}
	for _, post := range posts {
		if post.OrganizationID != of.OrganizationID {
			continue
		}
		if err := s.People.EndRole(tx, from, of, post.Role); err != nil {
			return err
		}
	}
	if err := s.leaveGroups(tx, from, of); err != nil {
		return err
	}
	request, err := database.One[Request](tx.Where("person_id = ? AND organization_id = ? AND outcome = ?", of.PersonID, of.OrganizationID, Waiting))
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return nil
	case err != nil:
		return err
	}
	return s.decide(tx, from, &request, Refused, "")
}

func (s *Service) leaveGroups(tx *gorm.DB, from audit.Origin, of audit.About) error {
	var left []Group
	err := tx.Raw(`UPDATE sponsor_groups SET members = members - CAST(@PersonID AS text)
		WHERE organization_id = @OrganizationID AND ended_at IS NULL AND jsonb_exists(members, CAST(@PersonID AS text)) RETURNING *`, of).Scan(&left).Error
	if err != nil {
		return err
	}
	for _, after := range left {
		before := after
		before.Members = append(slices.Clone(after.Members), of.PersonID)
		if err := s.recordGroup(tx, from, before, after); err != nil {
			return err
		}
	}
	return nil
}
