package registration

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// settle brings into line all that follows from someone's roles at an organization.
func (s *Service) settle(tx *gorm.DB, from audit.Origin, of audit.About) error {
	if err := s.deriveSponsor(tx, from, of); err != nil {
		return err
	}
	if err := s.Entitlements.Recheck(tx, from, of.PersonID); err != nil {
		return err
	}
	return s.followWork(tx, from, of.PersonID)
}

func (s *Service) settleEverywhere(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	known, err := affiliations(tx, person)
	if err != nil {
		return err
	}
	for _, about := range known {
		if err := s.settle(tx, from, about); err != nil {
			return err
		}
	}
	return nil
}

// affiliations lists where a member of staff is known, their home first.
func affiliations(tx *gorm.DB, person uuid.UUID) (known []audit.About, err error) {
	err = tx.Raw(`SELECT organization_id, person_id FROM affiliations WHERE person_id = ? ORDER BY home DESC, organization_id`, person).Scan(&known).Error
	return known, err
}

// followWork moves the home of someone whose roles there have ended to where they still work.
func (s *Service) followWork(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	known, err := affiliations(tx, person)
	if err != nil || len(known) < 2 {
		return err
	}
	posts, err := people.LoadPosts(tx, person)
	if err != nil {
		return err
	}
	workplaces := posts.Organizations()
	if len(workplaces) == 0 || slices.Contains(workplaces, known[0].OrganizationID) {
		return nil
	}
	return s.moveHome(tx, from, audit.About{OrganizationID: workplaces[0], PersonID: person})
}

func (s *Service) moveHome(tx *gorm.DB, from audit.Origin, to audit.About) error {
	left, err := people.MoveHome(tx, to)
	if err != nil || left == uuid.Nil {
		return err
	}
	before, err := people.LoadOrganization(tx, left)
	if err != nil {
		return err
	}
	after, err := people.LoadOrganization(tx, to.OrganizationID)
	if err != nil {
		return err
	}
	return s.Trail.Record(tx, from, to, homeMoved{audit.Differences{{Field: "home", Old: before.Name, New: after.Name}}})
}
