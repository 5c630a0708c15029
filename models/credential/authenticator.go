package credential

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// The refusals of a code.
var (
	ErrCodeMissing = fault.Field("code", "problem.code_missing")
	ErrWrongCode   = fault.Field("code", "problem.code_wrong")
	ErrCodesLocked = fault.Refusal("problem.codes_locked")
)

const (
	recoveryCodeCount  = 8
	recoveryCodeLength = 12
)

// ProveCode spends an authenticator code or a recovery code, told apart by their length.
// If it is right it runs then, in the transaction that records the fact.
func (s *Service) ProveCode(ctx context.Context, from audit.Origin, purpose Purpose, person uuid.UUID, typed string,
	then func(tx *gorm.DB, used Method) error,
) error {
	code := keyring.TypedCode(typed)
	if code == "" {
		return ErrCodeMissing
	}
	g := &guess{from: from, person: person, factor: secondFactor, attempted: attempted{Method: Authenticator, Purpose: purpose}}
	spend := s.spendAuthenticatorCode
	if len(code) == recoveryCodeLength {
		g.Method, spend = RecoveryCode, s.spendRecoveryCode
	}
	if err := s.count(ctx, g); err != nil {
		return err
	}
	refusal := ErrWrongCode
	if g.Attempt == 0 || g.Attempt == s.Policy.PasswordAttempts {
		refusal = ErrCodesLocked
	}
	compare := func(tx *gorm.DB) error {
		if g.Result = whileLocked; g.Attempt == 0 {
			return nil
		}
		spent, err := spend(tx, person, code)
		if g.Result = wrong; spent {
			g.Result = right
		}
		return err
	}
	return s.settle(ctx, g, refusal, compare, func(tx *gorm.DB) error { return then(tx, g.Method) })
}

func (s *Service) spendAuthenticatorCode(tx *gorm.DB, person uuid.UUID, code string) (bool, error) {
	account, err := Load(tx, person)
	if err != nil || !account.HasAuthenticator() {
		return false, err
	}
	seed, err := s.Keys.Open(seedLabel(person), account.SealedSeed)
	if err != nil {
		return false, err
	}
	step, ok := Seed(seed).stepOf(code, s.Clock.Now())
	if !ok {
		return false, nil
	}
	update := tx.Exec(`UPDATE accounts SET last_step = ? WHERE person_id = ? AND last_step < ?`, step, person, step)
	return update.RowsAffected == 1, update.Error
}

func (s *Service) spendRecoveryCode(tx *gorm.DB, person uuid.UUID, code string) (bool, error) {
	removal := tx.Exec(`DELETE FROM recovery_codes WHERE person_id = ? AND code_hash = ?`, person, s.recoveryHash(person, code))
	return removal.RowsAffected == 1, removal.Error
}

// SetAuthenticator turns the second factor on as part of tx, once code shows that the app has
// the seed. That code is spent. It returns new recovery codes, which are never shown again.
func (s *Service) SetAuthenticator(tx *gorm.DB, from audit.Origin, person uuid.UUID, seed Seed, code string) ([]string, error) {
	step, ok := seed.stepOf(code, s.Clock.Now())
	switch {
	case keyring.TypedCode(code) == "":
		return nil, ErrCodeMissing
	case !ok:
		return nil, ErrWrongCode
	}
	if err := s.storeSeed(tx, from, person, s.Keys.Seal(seedLabel(person), []byte(seed)), step); err != nil {
		return nil, err
	}
	return s.RenewRecoveryCodes(tx, from, person)
}

// RemoveAuthenticator turns the second factor off, as part of tx.
func (s *Service) RemoveAuthenticator(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	return errors.Join(
		s.storeSeed(tx, from, person, nil, 0),
		tx.Exec(`DELETE FROM recovery_codes WHERE person_id = ?`, person).Error,
	)
}

func (s *Service) storeSeed(tx *gorm.DB, from audit.Origin, person uuid.UUID, sealed []byte, step int64) error {
	account, err := Load(database.ForUpdate(tx), person)
	if err != nil {
		return err
	}
	err = tx.Exec(`UPDATE accounts SET sealed_seed = ?, last_step = ? WHERE person_id = ?`, sealed, step, person).Error
	if err != nil {
		return err
	}
	return s.record(tx, from, person, authenticatorChanged{Old: account.HasAuthenticator(), New: sealed != nil})
}

// RenewRecoveryCodes replaces a person's recovery codes, as part of tx.
func (s *Service) RenewRecoveryCodes(tx *gorm.DB, from audit.Origin, person uuid.UUID) ([]string, error) {
	removal := tx.Exec(`DELETE FROM recovery_codes WHERE person_id = ?`, person)
	if removal.Error != nil {
		return nil, removal.Error
	}
	codes := make([]string, recoveryCodeCount)
	for i := range codes {
		code := keyring.NewCode(recoveryCodeLength)
		err := tx.Exec(`INSERT INTO recovery_codes (person_id, code_hash) VALUES (?, ?)`, person, s.recoveryHash(person, code)).Error
		if err != nil {
			return nil, err
		}
		codes[i] = keyring.Grouped(code, "-")
	}
	return codes, s.record(tx, from, person, recoveryCodesIssued{Old: removal.RowsAffected, New: len(codes)})
}

// RecoveryCodesLeft counts the ones not used yet.
func RecoveryCodesLeft(tx *gorm.DB, person uuid.UUID) (left int, err error) {
	err = tx.Raw(`SELECT count(*) FROM recovery_codes WHERE person_id = ?`, person).Scan(&left).Error
	return left, err
}

func (s *Service) recoveryHash(person uuid.UUID, code string) keyring.Digest {
	return s.Keys.Hash("recovery code "+person.String(), code)
}

func seedLabel(person uuid.UUID) string { return "authenticator " + person.String() }
