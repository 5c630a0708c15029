package enrolment

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

const (
	// setUpCodeLength gives 68 bits, enough for the code to stand alone.
	setUpCodeLength = 16
	setUpCodeLife   = 7 * 24 * time.Hour
)

// The refusals of setting up.
var (
	ErrSetUpCode = fault.Field("code", "problem.set_up_code_wrong")
	ErrFounded   = errors.New("this installation is already set up")
)

// IssueSetUpCode gives a staff member the one-time code with which they choose their own
// password (4.3.3a), as part of tx. Any code they had is cancelled.
func (s *Service) IssueSetUpCode(tx *gorm.DB, from audit.Origin, to audit.About) (Slip, error) {
	slip, err := s.issue(tx, from, setUpCodeLength, setUpCodeLife, Invitation{OrganizationID: to.OrganizationID, PersonID: to.PersonID})
	slip.Code = keyring.Grouped(slip.Code, "-")
	return slip, err
}

// RedeemSetUp opens the enrolment that a set-up code was issued for.
func (s *Service) RedeemSetUp(ctx context.Context, from audit.Origin, code string) (token Token, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		invitation, err := database.One[Invitation](tx.Where(
			"state = 'open' AND patient_id IS NULL AND code_hash = ? AND expires_at > ?", s.codeHash(code), s.Clock.Now()))
		if errors.Is(err, fault.ErrNotFound) {
			return s.refuse(tx, from, nil, enrolmentRefused{Reason: "no_such_set_up_code"}, ErrSetUpCode)
		}
		if err == nil {
			token, err = s.start(tx, from, invitation)
		}
		return err
	})
	return token, err
}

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
			person, err := s.People.AddPerson(tx, from, organization.ID,
				people.Person{Contact: people.Contact{Language: people.English}, Level: role.FoundingLevel()})
			if err != nil {
				return err
			}
			about := audit.About{OrganizationID: organization.ID, PersonID: person.ID}
			if err := s.People.Grant(tx, from, about, role); err != nil {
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
