package enrolment

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/people"
)

// ErrFounded means that Found has run before.
var ErrFounded = errors.New("this installation is already set up")

// Officer is a first member of staff, not named yet, and the code that will make the post theirs.
type Officer struct {
	Role people.Role
	Slip
}

// Found records the first organization and a set-up code for each of its first officers.
// Nobody exists yet to register them, so the operator vouches for each by handing over the code.
func (s *Service) Found(ctx context.Context, from audit.Origin, name, domain string, roles []people.Role) (officers []Officer, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var existing int64
		if err := errors.Join(database.Lock(tx, "founding"), tx.Table("organizations").Count(&existing).Error); err != nil {
			return err
		}
		if existing > 0 {
			return ErrFounded
		}
		organization, err := s.People.AddOrganization(tx, from, name, domain)
		if err != nil {
			return err
		}
		for _, role := range roles {
			about, err := s.People.AddUnnamedOfficer(tx, from, organization.ID, role)
			if err != nil {
				return err
			}
			slip, err := s.IssueSetUpCode(tx, from, about)
			if err != nil {
				return err
			}
			officers = append(officers, Officer{role, slip})
		}
		return nil
	})
	return officers, err
}

// ReissueFounders replaces the codes from Found that nobody has used.
func (s *Service) ReissueFounders(ctx context.Context, from audit.Origin) (officers []Officer, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var waiting []struct {
			audit.About
			Role people.Role
		}
		err := tx.Raw(`SELECT r.organization_id, r.person_id, r.role FROM staff_roles r JOIN people p ON p.id = r.person_id
			WHERE p.family_name = '' AND r.ended_at IS NULL ORDER BY r.id`).Scan(&waiting).Error
		if err != nil {
			return err
		}
		for _, post := range waiting {
			slip, err := s.IssueSetUpCode(tx, from, post.About)
			if err != nil {
				return err
			}
			officers = append(officers, Officer{post.Role, slip})
		}
		return nil
	})
	return officers, err
}
