package credential

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/phone"
)

// The refusals of a phone number (4.3.9.1a).
var (
	ErrNoConsent   = fault.Field("consent", "problem.phone_consent")
	ErrPhoneShared = fault.Refusal("problem.number_shared")
)

// Phone is the number that an account's codes go to. It is a credential, apart from the number on file.
type Phone struct {
	Sealed  []byte
	Hash    keyring.Digest
	Channel phone.Channel
	SetAt   *time.Time
	// SetBy is the help-desk agent who set it, until a second person approves it.
	SetBy uuid.NullUUID
	// ConfirmedAt is when a code sent to it last came back.
	ConfirmedAt *time.Time
}

// settlingTime lets an owner hear of a number that was given in their name.
const settlingTime = 7 * 24 * time.Hour

// Provisional reports whether the number rests on one agent's word. With the password it signs in,
// but it plays no part in a reset.
func (p Phone) Provisional(now time.Time) bool {
	return p.SetBy.Valid && (p.ConfirmedAt == nil || now.Sub(*p.SetAt) < settlingTime)
}

// staleAfter is how long a number stays current without a code coming back from it (4.3.9.1a).
const staleAfter = 365 * 24 * time.Hour

// Current reports whether a code has come back from the number within a year.
func (p Phone) Current(now time.Time) bool {
	return p.ConfirmedAt != nil && now.Sub(*p.ConfirmedAt) < staleAfter
}

// ConfirmedNumber is the number by which someone else may authenticate a person (4.3.9.1a). It is ""
// unless that number is current, is theirs alone, and would be accepted if it were given today.
func (s *Service) ConfirmedNumber(tx *gorm.DB, person uuid.UUID) (phone.Number, error) {
	account, err := Load(tx, person)
	if err != nil || !account.Phone.Current(s.Clock.Now()) {
		return "", err
	}
	line, err := s.LineOf(account)
	if err != nil {
		return "", err
	}
	switch err := s.Phones.Check(tx, line.Number); {
	case fault.KindOf(err) != 0:
		return "", nil
	case err != nil:
		return "", err
	}
	others, err := othersWithPhone(tx, person, account.Phone.Hash)
	if err != nil || len(others) > 0 {
		return "", err
	}
	return line.Number, nil
}

func othersWithPhone(tx *gorm.DB, person uuid.UUID, hash keyring.Digest) (others []uuid.UUID, err error) {
	err = tx.Raw(`SELECT person_id FROM accounts WHERE phone_hash = ? AND person_id <> ? AND revoked_at IS NULL`, hash, person).Scan(&others).Error
	return others, err
}

// ApprovePhone notes, as part of tx, that a second person stands behind the number that account had when it was read.
func ApprovePhone(tx *gorm.DB, account Account) error {
	return tx.Exec(`UPDATE accounts SET phone_set_by = NULL WHERE person_id = ? AND phone_hash = ?`, account.PersonID, account.Phone.Hash).Error
}

// PhoneEntry is a number as it was given.
type PhoneEntry struct {
	Number  string
	Channel phone.Channel
	// Consent is the owner's word that the number is theirs and may be sent codes.
	Consent bool
}

// Line checks the entry.
func (e PhoneEntry) Line() (phone.Line, error) {
	number, unfit := phone.Parse(e.Number)
	var refused error
	if !e.Consent {
		refused = ErrNoConsent
	}
	return phone.Line{Number: number, Channel: e.Channel}, errors.Join(unfit, e.Channel.Check(), refused)
}

// LineOf is where an account's codes go. It is the zero Line if there is no number.
func (s *Service) LineOf(account Account) (phone.Line, error) {
	if !account.HasPhone() {
		return phone.Line{}, nil
	}
	number, err := s.Keys.Open(phoneLabel(account.PersonID), account.Phone.Sealed)
	return phone.Line{Number: phone.Number(number), Channel: account.Phone.Channel}, err
}

// SetPhone makes line an account's own, as part of tx, and tells the number it replaces. The zero
// Line removes it. The owner must have shown that they have the phone; a number that anyone else
// sets is unconfirmed until a code sent to it comes back.
func (s *Service) SetPhone(tx *gorm.DB, from audit.Origin, person uuid.UUID, line phone.Line) error {
	account, err := Load(database.ForUpdate(tx), person)
	if err != nil {
		return err
	}
	old, err := s.LineOf(account)
	if err != nil || old.Number == "" && line.Number == "" {
		return err
	}
	stored, err := s.admitPhone(tx, from, person, line)
	if err != nil {
		return err
	}
	err = tx.Exec(`UPDATE accounts SET phone_sealed = ?, phone_hash = ?, phone_channel = ?, phone_set_at = ?, phone_set_by = ?,
		phone_confirmed_at = ? WHERE person_id = ?`,
		stored.Sealed, stored.Hash, stored.Channel, stored.SetAt, stored.SetBy, stored.ConfirmedAt, person).Error
	if err == nil && old.Number != "" && old.Number != line.Number {
		err = s.tellPhone(tx, account, old, PhoneChanged)
	}
	if err != nil {
		return err
	}
	return s.recordPhone(tx, from, person, old, line)
}

func (s *Service) admitPhone(tx *gorm.DB, from audit.Origin, person uuid.UUID, line phone.Line) (Phone, error) {
	if line.Number == "" {
		return Phone{}, nil
	}
	now := s.Clock.Now()
	stored := Phone{Sealed: s.Keys.Seal(phoneLabel(person), []byte(line.Number)), Hash: s.Phones.Hash(line.Number), Channel: line.Channel, SetAt: &now}
	if from.ActorID == person {
		stored.ConfirmedAt = &now
	} else {
		stored.SetBy = uuid.NullUUID{UUID: from.ActorID, Valid: true}
	}
	if err := s.Phones.Check(tx, line.Number); err != nil {
		return Phone{}, err
	}
	return stored, s.checkUnshared(tx, person, stored.Hash)
}

// checkUnshared refuses a number that another account has, unless both belong to one household.
func (s *Service) checkUnshared(tx *gorm.DB, person uuid.UUID, hash keyring.Digest) error {
	if err := database.Lock(tx, "phone numbers"); err != nil {
		return err
	}
	others, err := othersWithPhone(tx, person, hash)
	if err != nil || len(others) == 0 {
		return err
	}
	homes, err := s.households(tx, person)
	if err != nil {
		return err
	}
	for _, other := range others {
		theirs, err := s.households(tx, other)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(homes, func(home string) bool { return slices.Contains(theirs, home) }) {
			return ErrPhoneShared
		}
	}
	return nil
}

var notDigits = regexp.MustCompile(`\D`)

// households names the homes of a patient and of those they were made a delegate for, by postal
// code and street number. Staff have none, and so share with nobody.
func (s *Service) households(tx *gorm.DB, person uuid.UUID) (homes []string, err error) {
	var patients []uuid.UUID
	err = tx.Raw(`SELECT DISTINCT patient_id FROM invitations i WHERE person_id = ? AND state = 'spent' AND patient_id IS NOT NULL
		AND NOT EXISTS (SELECT FROM staff_roles WHERE person_id = i.person_id AND ended_at IS NULL)`, person).Scan(&patients).Error
	for _, patient := range patients {
		file, failure := s.People.LoadFile(tx, patient)
		err, homes = errors.Join(err, failure), append(homes, patient.String())
		if code := fold.Key(file.PostalCode); code != "" {
			homes = append(homes, code+" "+notDigits.ReplaceAllString(file.Address, ""))
		}
	}
	return homes, err
}

// Dial sends words that hold a code to a person's phone. store runs first, in the transaction that
// records the sending, and may refuse. A failure to send is recorded and raises an alert.
func (s *Service) Dial(ctx context.Context, from audit.Origin, person people.Person, line phone.Line, words phone.Words,
	store func(tx *gorm.DB) error,
) error {
	if err := s.Phones.Allow(ctx, person.ID, line); err != nil {
		return err
	}
	event := codeSent{Channel: line.Channel, Ending: line.Number.Ending()}
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := store(tx); err != nil {
			return err
		}
		return s.Trail.RecordFor(tx, from, person.ID, event)
	})
	if err != nil {
		return err
	}
	refusal := s.Phones.SendCode(ctx, line, words)
	if fault.KindOf(refusal) == 0 {
		return refusal
	}
	event.Failure = refusal.Error()
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := errors.Join(s.Trail.RecordFor(tx, from, person.ID, event), s.Raise(tx, from, person.ID, CodeNotSent)); err != nil {
			return err
		}
		return database.CommitThen(refusal)
	})
}

func phoneLabel(person uuid.UUID) string { return "phone " + person.String() }
