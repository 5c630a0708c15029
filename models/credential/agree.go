package credential

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential/terms"
)

// Agreements is the register of who accepted which terms.
func (s *Service) Agreements() terms.Register {
	return terms.Register{DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy}
}

// Agree records, as part of tx, that an account's owner accepted the texts (6a, 4.3.3b).
// version is the policy's TermsVersion under which they were shown.
func (s *Service) Agree(tx *gorm.DB, from audit.Origin, person uuid.UUID, version int, texts terms.Texts) error {
	if err := tx.Exec(`UPDATE accounts SET terms_version = ? WHERE person_id = ?`, version, person).Error; err != nil {
		return fmt.Errorf("accept terms: %w", err)
	}
	return s.Agreements().Accept(tx, from, person, texts)
}

// AcceptTerms is Agree for every text that applies to the person.
//
// Deprecated: Use Agree, with the texts that were shown.
func (s *Service) AcceptTerms(tx *gorm.DB, from audit.Origin, person uuid.UUID, version int) error {
	account, err := Load(tx, person)
	if err != nil {
		return err
	}
	standing, err := terms.LoadStanding(tx, account.PersonID)
	if err != nil {
		return err
	}
	rules := s.Policy
	rules.TermsVersion = version
	return s.Agree(tx, from, person, version, standing.Due(rules))
}
