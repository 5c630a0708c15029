package credential

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// The refusals of a code.
var (
	ErrCodeMissing = fault.Field("code", "problem.code_missing")
	ErrWrongCode   = fault.Field("code", "problem.code_wrong")
	ErrCodesLocked = fault.Refusal("problem.codes_locked")
)

// Code is something typed as a second factor.
type Code struct {
	Typed string
	// Ways are the methods that it may be a code of.
	Ways Methods
	// Holder is whom a code by phone would have been sent for.
	Holder uuid.UUID
}

// ProveCode spends a code from an app, a phone or the recovery list. If it is right it runs then,
// in the transaction that records the fact.
func (s *Service) ProveCode(ctx context.Context, attempt Attempt, code Code, then func(tx *gorm.DB, used Method) error) error {
	if code.Typed = keyring.TypedCode(code.Typed); code.Typed == "" {
		return ErrCodeMissing
	}
	candidates, err := s.candidates(s.DB.WithContext(ctx), code)
	if err != nil {
		return err
	}
	g := attempt.guess(candidates[0])
	compare := func(tx *gorm.DB) (bool, error) {
		account, err := Load(tx, attempt.Person)
		if err != nil {
			return false, err
		}
		for _, method := range candidates.Among(code.Ways) {
			if spent, err := s.spend(tx, account, method, code); spent || err != nil {
				g.Method = method
				return spent, err
			}
		}
		return false, nil
	}
	return s.prove(ctx, g, ErrWrongCode, compare, func(tx *gorm.DB) error { return then(tx, g.Method) })
}

// candidates lists what a code could be, the likeliest first: the trail puts a wrong code down to that one.
func (s *Service) candidates(db *gorm.DB, code Code) (Methods, error) {
	switch {
	case len(code.Typed) == recoveryCodeLength:
		return Methods{RecoveryCode}, nil
	case !code.Ways.Has(PhoneCode):
		return Methods{Authenticator}, nil
	}
	sent, err := s.SentTo(db, code.Holder)
	if sent.Number == "" && code.Ways.Has(Authenticator) {
		return Methods{Authenticator}, err
	}
	return Methods{PhoneCode, Authenticator}, err
}

func (s *Service) spend(tx *gorm.DB, account Account, method Method, code Code) (bool, error) {
	switch method {
	case RecoveryCode:
		return s.spendRecoveryCode(tx, account.PersonID, code.Typed)
	case PhoneCode:
		return s.spendOwnPhoneCode(tx, account, code.Holder, code.Typed)
	default:
		return s.spendAuthenticatorCode(tx, account, code.Typed)
	}
}
