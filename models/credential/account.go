// Package credential keeps accounts and what proves their owners: passwords, passkeys,
// authenticator apps, phones, recovery codes and security questions.
// Package session decides when each is asked for.
package credential

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/policy"
	"vestibule/models/throttle"
)

// Service checks and changes credentials.
type Service struct {
	DB      *gorm.DB
	Keys    *keyring.Ring
	Clock   calendar.Clock
	Trail   audit.Trail
	Policy  policy.Policy
	Hasher  *Hasher
	People  *people.Directory
	Outbox  *notice.Outbox
	Phones  *phone.Sender
	Limiter *throttle.Limiter
	// Breached is nil unless the operator supplied a list.
	Breached *Breached
}

// Account is one person's way in. Whether it may be used is its Status.
type Account struct {
	PersonID      uuid.UUID `gorm:"primaryKey"`
	UserID        string
	UserKey       string
	PasswordHash  string
	PasswordSetAt time.Time
	SealedSeed    []byte
	LastStep      int64
	TermsVersion  int
	CreatedAt     time.Time
	LastSignInAt  *time.Time
	// Passkeys is how many there are.
	Passkeys    int
	Phone       Phone `gorm:"embedded;embeddedPrefix:phone_"`
	Questions   string
	AnswersHash string
	// Challenged is true from a run of wrong guesses until a challenge is next passed.
	Challenged bool
	// ConfirmedEmail is in lower case. Resets are mailed only while it is also the address on file.
	ConfirmedEmail string
}

// CanBeMailed reports whether the address on owner's file is one that a reset may go to (4.3.3a).
func (a Account) CanBeMailed(owner people.Person) bool {
	return a.ConfirmedEmail != "" && strings.EqualFold(a.ConfirmedEmail, owner.Email)
}

// Load reads a person's account, or returns fault.ErrNotFound.
func Load(tx *gorm.DB, person uuid.UUID) (Account, error) {
	return database.One[Account](tx.Where("person_id = ?", person))
}

// Exists reports whether a person has an account that has not been revoked.
func Exists(tx *gorm.DB, person uuid.UUID) (exists bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM accounts WHERE person_id = ? AND revoked_at IS NULL)`, person).Scan(&exists).Error
	return exists, err
}

// Open creates an account as part of tx, for a person whose identity has been checked (3.2a).
// It takes the place of a revoked one, from which it inherits nothing (3.8.2b).
func (s *Service) Open(tx *gorm.DB, from audit.Origin, about audit.About, userID, passwordHash string) error {
	now := s.Clock.Now()
	account := Account{
		PersonID: about.PersonID, UserID: userID, UserKey: fold.Key(userID),
		PasswordHash: passwordHash, PasswordSetAt: now, CreatedAt: now,
	}
	replaced, err := s.replaceRevoked(tx, from, account)
	if err == nil && !replaced {
		err = tx.Create(&account).Error
	}
	if database.Violates(err, "one_account_per_user_id") {
		err = ErrUserIDTaken
	}
	if err == nil {
		err = trustEmailOnFile(tx, account.PersonID)
	}
	if err != nil {
		return err
	}
	return s.Trail.Record(tx, from, about, accountOpened{userID})
}

func (s *Service) replaceRevoked(tx *gorm.DB, from audit.Origin, account Account) (bool, error) {
	revoked, err := Load(database.ForUpdate(tx).Where("revoked_at IS NOT NULL"), account.PersonID)
	if errors.Is(err, fault.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if err := s.recordTokensEnded(tx, from, revoked); err != nil {
		return false, err
	}
	update := tx.Exec(`UPDATE accounts SET user_id = @UserID, user_key = @UserKey, password_hash = @PasswordHash,
			password_set_at = @PasswordSetAt, created_at = @CreatedAt, sealed_seed = NULL, last_step = 0, terms_version = 0,
			last_sign_in_at = NULL, suspended_at = NULL, suspended_until = NULL, revoked_at = NULL, idle_warning = NULL, idle_notice = NULL,
			passkeys = 0, questions = '', answers_hash = '', phone_sealed = NULL, phone_hash = NULL, phone_channel = '',
			phone_set_at = NULL, phone_set_by = NULL, phone_confirmed_at = NULL
		WHERE person_id = @PersonID AND revoked_at IS NOT NULL`, account)
	if update.RowsAffected == 0 {
		return false, update.Error
	}
	return true, errors.Join(
		tx.Exec(`DELETE FROM passkeys WHERE person_id = ?`, account.PersonID).Error,
		tx.Exec(`DELETE FROM guesses WHERE person_id = ?`, account.PersonID).Error,
	)
}

// What can be wrong with a chosen user ID.
var (
	ErrUserIDShape = fault.Field("user_id", "problem.user_id_shape")
	ErrUserIDTaken = fault.Field("user_id", "problem.user_id_taken")
)

const shortestUserID, longestUserID = 3, 64

// userIDShape leaves the length out: with it, the compiled form takes over a megabyte.
var userIDShape = regexp.MustCompile(`^[\pL\pM\pN._@+'’-]+$`)

// CheckUserID refuses an ID that a patient may not choose. IDs that differ only by case, accents
// or punctuation are the same ID, and an organization's domain is kept for its staff.
func (s *Service) CheckUserID(ctx context.Context, userID string) error {
	length := utf8.RuneCountInString(userID)
	if length < shortestUserID || length > longestUserID || !userIDShape.MatchString(userID) || len(fold.Key(userID)) < shortestUserID {
		return ErrUserIDShape
	}
	_, domain, _ := strings.Cut(strings.ToLower(userID), "@")
	var taken bool
	err := s.DB.WithContext(ctx).Raw(`SELECT EXISTS (SELECT FROM user_ids WHERE user_key = ?)
		OR EXISTS (SELECT FROM organizations WHERE domain = ?)`, fold.Key(userID), domain).Scan(&taken).Error
	if err == nil && taken {
		return ErrUserIDTaken
	}
	return err
}

var notASCII = regexp.MustCompile(`[^a-z0-9]`)

// StaffUserID is the first free ID of the form first.last@domain (3.3a). A namesake gets a number.
func StaffUserID(tx *gorm.DB, name people.Name, domain string) (string, error) {
	ascii := func(part string) string { return notASCII.ReplaceAllString(fold.Key(part), "") }
	stem := cmp.Or(strings.Trim(ascii(name.Given)+"."+ascii(name.Family), "."), "user")
	for n := 1; ; n++ {
		userID := stem + "@" + domain
		if n > 1 {
			userID = stem + strconv.Itoa(n) + "@" + domain
		}
		var taken bool
		err := tx.Raw(`SELECT EXISTS (SELECT FROM user_ids WHERE user_key = ?)`, fold.Key(userID)).Scan(&taken).Error
		if err != nil || !taken {
			return userID, err
		}
	}
}

// ByUserID reads the account that a typed user ID means, or returns fault.ErrNotFound.
func ByUserID(tx *gorm.DB, userID string) (Account, error) {
	return database.One[Account](tx.Where("user_key = ?", fold.Key(userID)))
}
