package lifecycle

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// A suspension for likely false information puts a person in doubt until an officer confirms the facts (2.1.3a).
// The view doubts lists them. Package enrolment gives them no code, and catchUp leaves them no working account.

// unenforcedDoubts selects, as d, the doubts whose organization has no suspension of its own to show for them.
const unenforcedDoubts = ` FROM doubts d WHERE NOT EXISTS (SELECT FROM account_cases
	WHERE person_id = d.person_id AND organization_id = d.organization_id AND ground = 'false_information' AND closed_at IS NULL)`

// enforceDoubt suspends an account whose holder is in doubt over another: one found to be a duplicate
// of this one, or one that was revoked before this one was opened.
func (s *Service) enforceDoubt(tx *gorm.DB, subject Subject) (changed bool, err error) {
	var organizations []uuid.UUID
	err = tx.Raw(`SELECT d.organization_id`+unenforcedDoubts+` AND d.person_id = ?`, subject.ID).Scan(&organizations).Error
	if err != nil || len(organizations) == 0 {
		return false, err
	}
	return true, s.suspend(tx, audit.Origin{}, subject, &Case{OrganizationID: organizations[0], Ground: FalseInformation})
}

// CarryDoubts suspends, as part of tx, the account that stands for a record which tx has closed
// as a duplicate, if that record's holder was in doubt.
func (s *Service) CarryDoubts(tx *gorm.DB, closed uuid.UUID) error {
	var standing []uuid.UUID
	if err := tx.Raw(`SELECT person_id FROM doubts WHERE person_id = standing_record(?)`, closed).Scan(&standing).Error; err != nil || len(standing) == 0 {
		return err
	}
	_, err := s.settle(tx, standing[0])
	return err
}

// overtakenDoubts lists the cases that a revocation closed while a person was, as they still are, in doubt.
func overtakenDoubts(tx *gorm.DB, person uuid.UUID) (cases []Case, err error) {
	err = tx.Where(`id IN (SELECT case_id FROM doubts WHERE person_id = standing_record(?) AND NOT in_force)`, person).Order("id DESC").Find(&cases).Error
	return cases, err
}

func isAmong(cases []Case, c Case) bool {
	return slices.ContainsFunc(cases, func(other Case) bool { return other.ID == c.ID })
}

// confirmFacts writes findings into each of an organization's overtaken cases about a person,
// which are all one question: whether they are who they say.
func (s *Service) confirmFacts(tx *gorm.DB, from audit.Origin, overtaken []Case, organization uuid.UUID, findings string) error {
	for _, c := range overtaken {
		if c.OrganizationID != organization {
			continue
		}
		if err := s.note(tx, from, c, Findings, findings); err != nil {
			return err
		}
		if err := s.Trail.Record(tx, from, c.about(), factsConfirmed{c.ID}); err != nil {
			return err
		}
	}
	return nil
}

// noteDoubtsLeft records each doubt that a revocation is about to leave unanswered, which raises an alarm.
// Fraud is an answer, and after a death nobody is coming back.
func (s *Service) noteDoubtsLeft(tx *gorm.DB, from audit.Origin, revocation Case) error {
	if revocation.Ground == Fraud || revocation.Ground == Death {
		return nil
	}
	open, err := suspensions(tx, revocation.PersonID)
	if err != nil {
		return err
	}
	for _, c := range open {
		if c.Ground != FalseInformation {
			continue
		}
		if err := s.Trail.Record(tx, from, c.about(), doubtLeft{c.ID}); err != nil {
			return err
		}
	}
	return nil
}
