package credential

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
)

const (
	phoneCodeLength = 6
	phoneCodeLife   = 10 * time.Minute
)

// ErrCodeLapsed means that the code sent to a new number is too old, or was guessed at too often.
var ErrCodeLapsed = fault.Field("code", "problem.code_lapsed")

// sentCode is the code last sent for a holder: a session, or the invitation of an enrolment.
type sentCode struct {
	Holder       uuid.UUID
	CodeHash     keyring.Digest
	SealedNumber []byte
	Channel      phone.Channel
}

// NewDigits is a random code that can be read out over the phone.
func NewDigits(length int) string {
	limit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(length)), nil)
	n, _ := rand.Int(rand.Reader, limit) // The system's generator does not fail.
	return fmt.Sprintf("%0*d", length, n)
}

// SendCode sends a new code, in place of any that holder had. It names the account, because a household may share the phone.
func (s *Service) SendCode(ctx context.Context, from audit.Origin, holder uuid.UUID, person people.Person, userID string, line phone.Line) error {
	code := NewDigits(phoneCodeLength)
	words := phone.Words{Language: person.Language, Message: "call.code", Values: notice.Values{Code: code, Account: userID}}
	err := s.Dial(ctx, from, person, line, words, func(tx *gorm.DB) error {
		return tx.Exec(`INSERT INTO phone_codes VALUES (?, ?, ?, ?, 0, ?) ON CONFLICT (holder) DO UPDATE SET code_hash = excluded.code_hash,
			sealed_number = excluded.sealed_number, channel = excluded.channel, tries = 0, expires_at = excluded.expires_at`,
			holder, s.phoneCodeHash(holder, line.Number, code), s.Keys.Seal(sentLabel(holder), []byte(line.Number)),
			line.Channel, s.Clock.Now().Add(phoneCodeLife)).Error
	})
	if err != nil {
		// No page should say that a code is on its way.
		if _, failure := s.spendPhoneCode(s.DB.WithContext(ctx), holder, line.Number, code); failure != nil {
			return failure
		}
	}
	return err
}

// SentTo is where holder's live code went. It is the zero Line if there is none.
func (s *Service) SentTo(tx *gorm.DB, holder uuid.UUID) (phone.Line, error) {
	sent, err := database.One[sentCode](tx.Raw(`SELECT * FROM phone_codes WHERE holder = ? AND expires_at > ?`, holder, s.Clock.Now()))
	if errors.Is(err, fault.ErrNotFound) {
		return phone.Line{}, nil
	}
	if err != nil {
		return phone.Line{}, err
	}
	return s.lineSent(sent)
}

// ConfirmLine checks the code sent to a number that is being added, and returns that number.
// The try is counted first, and for good. None is made while the trail cannot be written (9.3a).
func (s *Service) ConfirmLine(ctx context.Context, holder uuid.UUID, typed string) (phone.Line, error) {
	code := keyring.TypedCode(typed)
	if code == "" {
		return phone.Line{}, ErrCodeMissing
	}
	if err := s.Trail.Probe(ctx, s.DB); err != nil {
		return phone.Line{}, err
	}
	db := s.DB.WithContext(ctx)
	sent, err := database.One[sentCode](db.Raw(`UPDATE phone_codes SET tries = tries + 1
		WHERE holder = ? AND expires_at > ? AND tries < ? RETURNING *`, holder, s.Clock.Now(), s.Policy.PasswordAttempts))
	if errors.Is(err, fault.ErrNotFound) {
		err = ErrCodeLapsed
	}
	if err != nil {
		return phone.Line{}, err
	}
	line, err := s.lineSent(sent)
	if err == nil && !sent.CodeHash.Equal(s.phoneCodeHash(holder, line.Number, code)) {
		return phone.Line{}, ErrWrongCode
	}
	return line, err
}

// AdoptLine gives an account the number from ConfirmLine, and spends the code, as part of tx.
func (s *Service) AdoptLine(tx *gorm.DB, from audit.Origin, person, holder uuid.UUID, line phone.Line) error {
	if err := tx.Exec(`DELETE FROM phone_codes WHERE holder = ?`, holder).Error; err != nil {
		return err
	}
	return s.SetPhone(tx, from, person, line)
}

// spendOwnPhoneCode takes only a code that went to the account's own number, which that confirms.
func (s *Service) spendOwnPhoneCode(tx *gorm.DB, account Account, holder uuid.UUID, code string) (bool, error) {
	line, err := s.LineOf(account)
	if err != nil {
		return false, err
	}
	if spent, err := s.spendPhoneCode(tx, holder, line.Number, code); !spent {
		return false, err
	}
	return true, tx.Exec(`UPDATE accounts SET phone_confirmed_at = ? WHERE person_id = ?`, s.Clock.Now(), account.PersonID).Error
}

func (s *Service) spendPhoneCode(tx *gorm.DB, holder uuid.UUID, number phone.Number, code string) (bool, error) {
	removal := tx.Exec(`DELETE FROM phone_codes WHERE holder = ? AND code_hash = ? AND expires_at > ?`,
		holder, s.phoneCodeHash(holder, number, code), s.Clock.Now())
	return removal.RowsAffected == 1, removal.Error
}

func (s *Service) lineSent(sent sentCode) (phone.Line, error) {
	number, err := s.Keys.Open(sentLabel(sent.Holder), sent.SealedNumber)
	return phone.Line{Number: phone.Number(number), Channel: sent.Channel}, err
}

func (s *Service) phoneCodeHash(holder uuid.UUID, number phone.Number, code string) keyring.Digest {
	return s.Keys.Hash(sentLabel(holder)+" "+string(number), code)
}

func sentLabel(holder uuid.UUID) string { return "phone code " + holder.String() }
