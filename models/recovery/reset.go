package recovery

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/risk"
	"vestibule/models/session"
)

const (
	// Life is how long a reset link or code lasts.
	Life       = time.Hour
	codeLength = 8
	adultAge   = 18
)

// The refusals of a reset. Each covers every cause.
var (
	ErrLinkDead  = fault.Refusal("problem.reset_link_dead")
	ErrWrongCode = fault.Refusal("problem.reset_code_wrong")
)

type reset struct {
	SecretHash keyring.Digest
	PersonID   uuid.UUID
	Method     credential.Method
	Basis      keyring.Digest
	ExpiresAt  time.Time
}

// CanFinish reports whether the owner has a second proof to follow a reset begun by that method.
// A birth date and an MRN keep out no relative, so they follow a link only for an adult whose address is theirs alone.
func (s *Service) CanFinish(tx *gorm.DB, account credential.Account, owner people.Person, method credential.Method) (bool, error) {
	seen, err := s.Sessions.Risk.Assess(tx, audit.Origin{}, "", account.UserID)
	if err != nil {
		return false, err
	}
	vouchedFor := method == credential.HelpDeskReset
	seen.OptedOut = seen.IsPatient && !account.HasSecondFactor()
	required := risk.RequireForReset(seen.Situation, account.HasQuestions(), vouchedFor)
	if required.MetBy(account.Factors()) {
		return true, nil
	}
	if byFacts := required.MetBy(credential.Methods{credential.OnFile}); !byFacts || vouchedFor {
		return byFacts, nil
	}
	var shared bool
	err = tx.Raw(`SELECT EXISTS (SELECT FROM people WHERE email <> '' AND lower(email) = ? AND id <> ?)`, account.ConfirmedEmail, owner.ID).Scan(&shared).Error
	return !shared && owner.BirthDate.AgeOn(s.Clock.Today()) >= adultAge, err
}

// MailLink sends a reset link, as part of tx, to an address that the caller has found to be confirmed.
func (s *Service) MailLink(tx *gorm.DB, account credential.Account, owner people.Person, method credential.Method) error {
	secret := rand.Text()
	if err := s.store(tx, s.linkHash(secret), account, owner, method); err != nil {
		return err
	}
	return s.Credentials.Mail(tx, owner, owner.Email, notice.Notice{
		Message: "mail.reset", Values: notice.Values{Account: account.UserID, Link: "/recover/link/" + secret}, Deadline: s.Clock.Now().Add(Life),
	})
}

// PhoneCode sends a reset code to an account's phone on the help desk's word. authorize runs in the
// transaction that stores the code, and may refuse.
func (s *Service) PhoneCode(ctx context.Context, from audit.Origin, account credential.Account, owner people.Person, authorize func(*gorm.DB) error) error {
	line, err := s.Credentials.LineOf(account)
	if err != nil {
		return err
	}
	code := credential.NewDigits(codeLength)
	words := phone.Words{Language: owner.Language, Message: "call.reset", Values: notice.Values{Code: code, Account: account.UserID}}
	return s.Credentials.Dial(ctx, from, owner, line, words, func(tx *gorm.DB) error {
		if err := authorize(tx); err != nil {
			return err
		}
		return errors.Join(
			tx.Exec(`DELETE FROM resets WHERE person_id = ? AND method = ?`, owner.ID, credential.HelpDeskReset).Error,
			s.store(tx, s.codeHash(owner.ID, code), account, owner, credential.HelpDeskReset),
		)
	})
}

func (s *Service) store(tx *gorm.DB, hash keyring.Digest, account credential.Account, owner people.Person, method credential.Method) error {
	return tx.Create(&reset{hash, owner.ID, method, s.basis(account, owner), s.Clock.Now().Add(Life)}).Error
}

// basis changes with the password, the kinds of factor and every contact, and so kills a reset that was being stored
// just as a change deleted the others.
func (s *Service) basis(account credential.Account, owner people.Person) keyring.Digest {
	return s.Keys.Hash("reset basis", fmt.Sprintf("%q %q %q %x", account.PasswordHash, account.Factors(), strings.ToLower(owner.Email), account.Phone.Hash))
}

// Peek returns the user ID that a link is for, or ErrLinkDead. It spends nothing, since mail scanners open links.
func (s *Service) Peek(ctx context.Context, secret string) (string, error) {
	db := s.DB.WithContext(ctx)
	_, account, err := s.live(db, db.Raw(`SELECT * FROM resets WHERE secret_hash = ?`, s.linkHash(secret)))
	return account.UserID, err
}

// UseLink spends a link, and starts the session in which the reset goes on.
func (s *Service) UseLink(ctx context.Context, at session.Arrival, secret string) (token session.Token, err error) {
	var owner uuid.UUID
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		spent, account, err := s.spend(tx, s.linkHash(secret))
		if owner = spent.PersonID; err != nil {
			return err
		}
		if err := s.Trail.RecordFor(tx, at.From, owner, linkOpened{spent.Method}); err != nil {
			return err
		}
		token, err = s.Sessions.Start(tx, at, account, credential.Methods{spent.Method})
		return err
	})
	if errors.Is(err, ErrLinkDead) || errors.Is(err, credential.ErrRefused) {
		return "", s.refuse(ctx, at.From, owner, err)
	}
	return token, err
}

// refuse records a link or code that started no session (9.1a), and returns why.
func (s *Service) refuse(ctx context.Context, from audit.Origin, person uuid.UUID, why error) error {
	return cmp.Or(database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.Trail.RecordFor(tx, from, person, refused{}) }), why)
}

// UseCode is UseLink for a code that came by phone. Guesses at it are limited like passwords.
func (s *Service) UseCode(ctx context.Context, at session.Arrival, userID, code string) (token session.Token, err error) {
	var missing []error
	if fold.Key(userID) == "" {
		missing = append(missing, fault.Field("user_id", "problem.user_id_missing"))
	}
	if code = keyring.TypedCode(code); code == "" {
		missing = append(missing, credential.ErrCodeMissing)
	}
	if missing != nil {
		return "", errors.Join(missing...)
	}
	seen, err := s.Sessions.Screen(ctx, at, userID)
	if err != nil {
		return "", err
	}
	var awaited bool
	err = s.DB.WithContext(ctx).Raw(`SELECT EXISTS (SELECT FROM resets WHERE person_id = ? AND method = ?)`, seen.PersonID, credential.HelpDeskReset).Scan(&awaited).Error
	if err != nil {
		return "", err
	}
	if !awaited { // A stranger cannot run up a lock against a code that is not yet sent.
		return "", s.refuse(ctx, at.From, seen.PersonID, ErrWrongCode)
	}
	var account credential.Account
	compare := func(tx *gorm.DB) (_ bool, err error) {
		if _, account, err = s.spend(tx, s.codeHash(seen.PersonID, code)); errors.Is(err, ErrLinkDead) {
			return false, nil
		}
		return err == nil, err
	}
	attempt := credential.Attempt{From: at.From, Purpose: credential.Resetting, Person: seen.PersonID}
	err = s.Credentials.Prove(ctx, attempt, credential.HelpDeskReset, ErrWrongCode, compare, func(tx *gorm.DB) (err error) {
		token, err = s.Sessions.Start(tx, at, account, credential.Methods{credential.HelpDeskReset})
		return err
	})
	if errors.Is(err, credential.ErrRefused) { // The code was right, but the account is stopped.
		return "", s.refuse(ctx, at.From, seen.PersonID, err)
	}
	return token, err
}

func (s *Service) spend(tx *gorm.DB, hash keyring.Digest) (reset, credential.Account, error) {
	return s.live(tx, tx.Raw(`DELETE FROM resets WHERE secret_hash = ? RETURNING *`, hash))
}

// live reads the reset that query returns, and its account, or says that it no longer works.
func (s *Service) live(tx, query *gorm.DB) (reset, credential.Account, error) {
	found, err := database.One[reset](query)
	if errors.Is(err, fault.ErrNotFound) {
		err = ErrLinkDead
	}
	if err != nil {
		return reset{}, credential.Account{}, err
	}
	account, noAccount := credential.Load(tx, found.PersonID)
	owner, noOwner := people.LoadPerson(tx, found.PersonID)
	if err := errors.Join(noAccount, noOwner); err != nil {
		return found, credential.Account{}, err
	}
	if !s.Clock.Now().Before(found.ExpiresAt) || !found.Basis.Equal(s.basis(account, owner)) {
		return found, credential.Account{}, ErrLinkDead
	}
	return found, account, nil
}

func (s *Service) linkHash(secret string) keyring.Digest { return s.Keys.Hash("reset link", secret) }

func (s *Service) codeHash(person uuid.UUID, code string) keyring.Digest {
	return s.Keys.Hash("reset code "+person.String(), code)
}
