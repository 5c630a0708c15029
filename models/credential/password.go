package credential

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

// ErrRefused is the one answer to an unknown user ID, a wrong password, and an account that is
// locked, suspended or revoked (4.3.4d).
var ErrRefused = fault.Refusal("problem.sign_in_refused")

// remembered is how many passwords cannot be used again, the current one included (4.3.2b).
const remembered = 5

// ProvePassword checks a user ID and password. If they are right it runs then,
// in the transaction that records the fact.
func (s *Service) ProvePassword(ctx context.Context, from audit.Origin, purpose Purpose, userID, password string,
	then func(tx *gorm.DB, account Account) error,
) error {
	g := Attempt{From: from, Purpose: purpose}.guess(Password)
	var compared Account
	// Counting only once it is this guess's turn keeps a queue of right passwords from looking like an attack.
	err := s.Hasher.turn(ctx, func() (err error) {
		compared, err = ByUserID(s.DB.WithContext(ctx), userID)
		if err != nil && !errors.Is(err, fault.ErrNotFound) {
			return err
		}
		g.person = compared.PersonID
		if err := s.count(ctx, g); err != nil {
			return err
		}
		switch {
		case g.person == uuid.Nil:
			g.Result = unknownUser
		case g.Attempt == 0:
			g.Result = whileLocked
		case s.Hasher.matches(compared.PasswordHash, password):
			g.Result = right
			return nil
		default:
			g.Result = wrong
			return nil
		}
		s.Hasher.matches("", password) // So that the reply takes as long as any other.
		return nil
	})
	if err != nil {
		return err
	}
	var account Account
	stillRight := func(tx *gorm.DB) (err error) {
		if g.Result != right {
			return nil
		}
		// The account may have changed while the hash ran.
		if account, err = Load(database.ForUpdate(tx), g.person); err != nil {
			return err
		}
		usable, err := s.MayAuthenticate(tx, g.person)
		switch {
		case err != nil:
		case !usable:
			g.Result = unusable
		case account.PasswordHash != compared.PasswordHash:
			g.Result = wrong
		}
		return err
	}
	return s.settle(ctx, g, ErrRefused, stillRight, func(tx *gorm.DB) error { return then(tx, account) })
}

// PreparePassword checks a person's new password against every rule, and returns its hash.
func (s *Service) PreparePassword(ctx context.Context, person people.Person, userID, password string) (string, error) {
	db := s.DB.WithContext(ctx)
	if err := s.judge(db, person, userID, password); err != nil {
		return "", err
	}
	var past []string
	err := db.Raw(`SELECT password_hash FROM accounts WHERE person_id = ?
		UNION ALL SELECT password_hash FROM past_passwords WHERE person_id = ?`, person.ID, person.ID).Scan(&past).Error
	if err != nil {
		return "", err
	}
	for _, hash := range past {
		if same, err := s.Hasher.Matches(ctx, hash, password); err != nil {
			return "", err
		} else if same {
			return "", ErrReused
		}
	}
	return s.Hasher.Hash(ctx, password)
}

// advice bounds the work that one person's typing can cause.
var advice = throttle.Limit{Name: "password advice", Uses: 200, Per: 15 * time.Minute, Unaudited: true}

// Advise returns the first rule that a password being typed misses. It leaves the comparison with
// earlier passwords to PreparePassword.
func (s *Service) Advise(ctx context.Context, person people.Person, userID, password string) error {
	if err := s.Limiter.Take(ctx, advice, person.ID.String()); err != nil {
		return err
	}
	return s.judge(s.DB.WithContext(ctx), person, userID, password)
}

func (s *Service) judge(db *gorm.DB, person people.Person, userID, password string) error {
	owner, err := s.owner(db, person, userID)
	if err != nil {
		return err
	}
	if err := CheckPassword(password, owner); err != nil {
		return err
	}
	if breached, err := s.Breached.Has(password); !breached {
		return err
	}
	return ErrBreached
}

// SetPassword stores a hash from PreparePassword, as part of tx.
func (s *Service) SetPassword(tx *gorm.DB, from audit.Origin, person uuid.UUID, hash string) error {
	account, err := Load(database.ForUpdate(tx), person)
	if err != nil {
		return err
	}
	err = errors.Join(
		tx.Exec(`INSERT INTO past_passwords (person_id, password_hash) VALUES (?, ?)`, person, account.PasswordHash).Error,
		tx.Exec(`DELETE FROM past_passwords WHERE id IN
			(SELECT id FROM past_passwords WHERE person_id = ? ORDER BY id DESC OFFSET ?)`, person, remembered-1).Error,
		tx.Exec(`UPDATE accounts SET password_hash = ?, password_set_at = ? WHERE person_id = ?`, hash, s.Clock.Now(), person).Error,
	)
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, person, passwordChanged{account.PasswordSetAt})
}

// PasswordExpiry is the moment from which the password must be replaced (4.3.6a).
// holder is the owner as an actor, or their posts.
func (s *Service) PasswordExpiry(account Account, holder interface{ IsStaff() bool }) time.Time {
	days := s.Policy.PatientPasswordDays
	if holder.IsStaff() {
		days = s.Policy.StaffPasswordDays
	}
	return account.PasswordSetAt.Add(time.Duration(days) * 24 * time.Hour).In(s.Clock.Zone)
}
