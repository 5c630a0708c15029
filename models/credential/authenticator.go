package credential

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

const (
	recoveryCodeCount  = 8
	recoveryCodeLength = 12
)

func (s *Service) spendAuthenticatorCode(tx *gorm.DB, account Account, code string) (bool, error) {
	if !account.HasAuthenticator() {
		return false, nil
	}
	person := account.PersonID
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
	if removal.RowsAffected == 0 {
		return false, removal.Error
	}
	return true, s.Tell(tx, person, CodeUsed)
}

// SetAuthenticator gives an account an app as part of tx, once code shows that the app has the seed.
// That code is spent.
func (s *Service) SetAuthenticator(tx *gorm.DB, from audit.Origin, person uuid.UUID, seed Seed, code string) error {
	step, ok := seed.stepOf(code, s.Clock.Now())
	switch {
	case keyring.TypedCode(code) == "":
		return ErrCodeMissing
	case !ok:
		return ErrWrongCode
	}
	return s.storeSeed(tx, from, person, s.Keys.Seal(seedLabel(person), []byte(seed)), step)
}

// RemoveAuthenticator takes the app, if any, off an account, as part of tx.
func (s *Service) RemoveAuthenticator(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	return s.storeSeed(tx, from, person, nil, 0)
}

func (s *Service) storeSeed(tx *gorm.DB, from audit.Origin, person uuid.UUID, sealed []byte, step int64) error {
	account, err := Load(database.ForUpdate(tx), person)
	if err != nil || sealed == nil && !account.HasAuthenticator() {
		return err
	}
	err = tx.Exec(`UPDATE accounts SET sealed_seed = ?, last_step = ? WHERE person_id = ?`, sealed, step, person).Error
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, person, changeOfAuthenticator(account.authenticatorSerial(), serial(sealed)))
}

// RenewRecoveryCodes replaces a person's recovery codes, as part of tx. They are never shown again.
func (s *Service) RenewRecoveryCodes(tx *gorm.DB, from audit.Origin, person uuid.UUID) ([]string, error) {
	oldSet, left, err := deleteRecoveryCodes(tx, person)
	if err != nil {
		return nil, err
	}
	set, codes := people.NewID(), make([]string, recoveryCodeCount)
	for i := range codes {
		code := keyring.NewCode(recoveryCodeLength)
		err := tx.Exec(`INSERT INTO recovery_codes (person_id, set_id, code_hash) VALUES (?, ?, ?)`, person, set, s.recoveryHash(person, code)).Error
		if err != nil {
			return nil, err
		}
		codes[i] = keyring.Grouped(code, "-")
	}
	event := recoveryCodesIssued{Old: left, New: len(codes)}
	event.Changes.Note("recovery_codes", oldSet, set.String())
	return codes, s.Trail.RecordFor(tx, from, person, event)
}

func (s *Service) removeRecoveryCodes(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	set, left, err := deleteRecoveryCodes(tx, person)
	if err != nil || left == 0 {
		return err
	}
	var event recoveryCodesRemoved
	event.Changes.Note("recovery_codes", set, "")
	return s.Trail.RecordFor(tx, from, person, event)
}

// deleteRecoveryCodes returns the identifier of their set, and how many of it were left.
func deleteRecoveryCodes(tx *gorm.DB, person uuid.UUID) (set string, left int, err error) {
	var sets []string
	err = tx.Raw(`DELETE FROM recovery_codes WHERE person_id = ? RETURNING set_id`, person).Scan(&sets).Error
	if err != nil || len(sets) == 0 {
		return "", 0, err
	}
	return sets[0], len(sets), nil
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
