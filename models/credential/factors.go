package credential

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/phone"
)

// HasAuthenticator reports whether an authenticator app is set up.
func (a Account) HasAuthenticator() bool { return len(a.SealedSeed) > 0 }

// HasPhone reports whether there is a number for codes.
func (a Account) HasPhone() bool { return len(a.Phone.Sealed) > 0 }

// HasQuestions reports whether security questions are set.
func (a Account) HasQuestions() bool { return a.Questions != "" }

// HasSecondFactor reports whether two-step sign-in is on.
func (a Account) HasSecondFactor() bool {
	return a.Passkeys > 0 || a.HasAuthenticator() || a.HasPhone()
}

// Asked lists the account's security questions.
func (a Account) Asked() []string { return strings.Fields(a.Questions) }

// Factors lists what the owner can present besides the password.
func (a Account) Factors() (held Methods) {
	add := func(method Method, has bool) {
		if has {
			held = append(held, method)
		}
	}
	add(Passkey, a.Passkeys > 0)
	add(Authenticator, a.HasAuthenticator())
	add(PhoneCode, a.HasPhone())
	add(RecoveryCode, a.HasSecondFactor())
	add(Questions, a.HasQuestions())
	return held
}

// RemoveSecondFactors takes away every second factor and the recovery codes, as part of tx.
func (s *Service) RemoveSecondFactors(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	passkeys, err := Passkeys(tx, person)
	for _, passkey := range passkeys {
		err = errors.Join(err, s.RemovePasskey(tx, from, person, passkey.ID))
	}
	return errors.Join(err,
		s.RemoveAuthenticator(tx, from, person),
		s.SetPhone(tx, from, person, phone.Line{}),
		s.removeRecoveryCodes(tx, from, person),
	)
}

// Restore leaves an account with a new password and nothing else that its owner may have lost,
// as part of tx. Their identity must have been checked again (4.3.4a).
func (s *Service) Restore(tx *gorm.DB, from audit.Origin, person uuid.UUID, passwordHash string) error {
	if err := s.SetPassword(tx, from, person, passwordHash); err != nil {
		return err
	}
	return errors.Join(
		s.Tell(tx, person, Restored), // First, while there is still a phone to tell.
		s.RemoveSecondFactors(tx, from, person),
		s.SetQuiz(tx, from, person, HashedQuiz{}),
		s.Forgive(tx, person),
		trustEmailOnFile(tx, person),
		s.Trail.RecordFor(tx, from, person, accountRestored{}),
	)
}

// trustEmailOnFile confirms the address that a person has on file just after their identity was checked.
func trustEmailOnFile(tx *gorm.DB, person uuid.UUID) error {
	return tx.Exec(`UPDATE accounts SET challenged = false, confirmed_email = (SELECT lower(email) FROM people WHERE id = person_id)
		WHERE person_id = ?`, person).Error
}

// LockedUntil is when the last of the locks on these methods ends, or on any if none is named.
// It is zero if none is locked.
func (s *Service) LockedUntil(tx *gorm.DB, person uuid.UUID, methods ...Method) (time.Time, error) {
	var lock struct{ Until *time.Time }
	err := guessesAt(tx, person, methods).Select("max(locked_until) AS until").Where("locked_until > ?", s.Clock.Now()).Scan(&lock).Error
	if lock.Until == nil {
		return time.Time{}, err
	}
	return *lock.Until, err
}

// Unlock is Forgive, recorded in the trail. It refuses while the account would stay locked.
func (s *Service) Unlock(tx *gorm.DB, from audit.Origin, person uuid.UUID, methods ...Method) error {
	if err := s.CheckLockServed(tx, person); err != nil {
		return err
	}
	return errors.Join(s.Forgive(tx, person, methods...), s.Trail.RecordFor(tx, from, person, unlocked{}))
}

// Forgive forgets the wrong guesses at these methods, or at all if none is named, as part of tx.
// A lock by wrong passwords stays until it has lasted 30 minutes.
func (s *Service) Forgive(tx *gorm.DB, person uuid.UUID, methods ...Method) error {
	return guessesAt(tx, person, methods).Where("NOT ("+holding+")", s.lockedBeyond()).Delete(&struct{}{}).Error
}

func guessesAt(tx *gorm.DB, person uuid.UUID, methods Methods) *gorm.DB {
	rows := tx.Table("guesses").Where("person_id = ?", person)
	if len(methods) == 0 {
		return rows
	}
	var factors []factor
	for _, method := range methods {
		factors = append(factors, factorOf(method))
	}
	return rows.Where("factor IN ?", factors)
}

// Sweep forgets the codes and challenges that have lapsed, and records any lockout that went unrecorded.
func (s *Service) Sweep(ctx context.Context) error {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	return errors.Join(
		db.Exec(`DELETE FROM phone_codes WHERE expires_at <= ?`, now).Error,
		db.Exec(`DELETE FROM spent_challenges WHERE expires_at <= ?`, now).Error,
		s.recordSilentLocks(ctx),
	)
}
