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
)

const (
	// setUpCodeLength gives 68 bits, enough for the code to stand alone.
	setUpCodeLength = 16
	setUpCodeLife   = 7 * 24 * time.Hour
)

// ErrSetUpCode is the one refusal for a code that is wrong, expired, cancelled or spent.
var ErrSetUpCode = fault.Field("code", "problem.set_up_code_wrong")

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
