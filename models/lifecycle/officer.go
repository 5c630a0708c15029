package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrLastOfficer refuses to leave an organization without one of its keyRoles by choice. Its value is the person's name.
var ErrLastOfficer = fault.Refusal("problem.last_officer")

// ErrOfficerInPlace refuses to appoint from the command line while the pages can still do it.
var ErrOfficerInPlace = errors.New("someone with that role can still sign in")

// keyRoles lists those without which an organization cannot govern its accounts.
func keyRoles() []people.Role {
	return []people.Role{people.ResponsiblePerson, people.RegistrationAuthority, people.PrivacyOfficer}
}

// KeepAnOfficer refuses to stop someone who is the last able to act in one of the keyRoles at any of the organizations.
func (s *Service) KeepAnOfficer(tx *gorm.DB, subject Subject, organizations ...uuid.UUID) error {
	for _, post := range subject.Posts {
		if subject.State != credential.Active || !slices.Contains(keyRoles(), post.Role) || !slices.Contains(organizations, post.OrganizationID) {
			continue
		}
		covered, err := s.covered(tx, post, subject.ID)
		if err != nil {
			return err
		}
		if !covered {
			return ErrLastOfficer.With(subject.Full())
		}
	}
	return nil
}

// covered reports whether anyone but except holds the post and can sign in.
func (s *Service) covered(tx *gorm.DB, post people.Post, except uuid.UUID) (bool, error) {
	// Two officers who leave at once take turns, so that neither counts on the other.
	if err := database.Lock(tx, "key roles"); err != nil {
		return false, err
	}
	holders, err := s.ActiveHolders(tx, post.OrganizationID, post.Role)
	return slices.ContainsFunc(holders, func(id uuid.UUID) bool { return id != except }), err
}

// ActiveHolders lists those who hold a role at an organization and can sign in now.
func (s *Service) ActiveHolders(tx *gorm.DB, organization uuid.UUID, role people.Role) (active []uuid.UUID, err error) {
	var holders []struct {
		PersonID uuid.UUID
		credential.Facts
	}
	err = tx.Raw(`SELECT f.* FROM staff_roles r JOIN account_facts f USING (person_id)
		WHERE r.organization_id = ? AND r.role = ? AND r.ended_at IS NULL ORDER BY r.id`, organization, role).Scan(&holders).Error
	for _, holder := range holders {
		if holder.StateAt(s.Clock.Now(), s.Policy) == credential.Active {
			active = append(active, holder.PersonID)
		}
	}
	return active, err
}

// Appoint is the way back for an organization whose every holder of a key role is suspended or
// revoked. As at founding, the operator vouches for a new officer by handing them the set-up code.
func (s *Service) Appoint(ctx context.Context, from audit.Origin, organization uuid.UUID, role people.Role) (slip enrolment.Slip, err error) {
	if !slices.Contains(keyRoles(), role) {
		return slip, fmt.Errorf("%q is not one of %v", role, keyRoles())
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		covered, err := s.covered(tx, people.Post{Role: role, OrganizationID: organization}, uuid.Nil)
		if err != nil {
			return err
		}
		if covered {
			return ErrOfficerInPlace
		}
		about, err := s.vacancy(tx, from, organization, role)
		if err == nil {
			slip, err = s.Enrolments.IssueSetUpCode(tx, from, about)
		}
		return err
	})
	return slip, err
}

// vacancy is an officer with no name yet. It reuses one, so that only the latest code works.
func (s *Service) vacancy(tx *gorm.DB, from audit.Origin, organization uuid.UUID, role people.Role) (audit.About, error) {
	about, err := database.One[audit.About](tx.Raw(`SELECT r.organization_id, r.person_id FROM staff_roles r JOIN people p ON p.id = r.person_id
		WHERE r.organization_id = ? AND r.role = ? AND r.ended_at IS NULL AND p.family_name = ''`, organization, role))
	if !errors.Is(err, fault.ErrNotFound) {
		return about, err
	}
	return s.People.AddUnnamedOfficer(tx, from, organization, role)
}
