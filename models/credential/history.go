package credential

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
	"vestibule/models/phone"
)

// numberField names the whole number in a history. It is kept encrypted there (9.2b).
const numberField = "authentication_phone"

func (s *Service) recordPhone(tx *gorm.DB, from audit.Origin, person uuid.UUID, before, after phone.Line) error {
	event := phoneChanged{Consent: after.Number != ""}
	event.Changes.Note("phone_ending", before.Number.Ending(), after.Number.Ending())
	event.Changes.Note("channel", string(before.Channel), string(after.Channel))
	if before.Number != after.Number {
		numbers := audit.Differences{{Field: numberField, Old: string(before.Number), New: string(after.Number)}}
		sealed, err := s.People.SealChanges(person, numbers)
		if err != nil {
			return err
		}
		event.SealedFields, event.SealedChanges = []string{numberField}, sealed
	}
	return s.Trail.RecordFor(tx, from, person, event)
}

// recordTokensEnded closes the history of each token that a revoked account had, before a new account takes its place.
func (s *Service) recordTokensEnded(tx *gorm.DB, from audit.Origin, revoked Account) error {
	person := revoked.PersonID
	passkeys, err := Passkeys(tx, person)
	if err != nil {
		return err
	}
	for _, passkey := range passkeys {
		if err := s.Trail.RecordFor(tx, from, person, changeOfPasskey(passkey.ID, passkey.Name, "")); err != nil {
			return err
		}
	}
	if revoked.HasAuthenticator() {
		if err := s.Trail.RecordFor(tx, from, person, changeOfAuthenticator(revoked.authenticatorSerial(), "")); err != nil {
			return err
		}
	}
	if revoked.HasQuestions() {
		if err := s.Trail.RecordFor(tx, from, person, changeOfQuestions(revoked.questionsSerial(), "")); err != nil {
			return err
		}
	}
	if err := s.removeRecoveryCodes(tx, from, person); err != nil {
		return err
	}
	line, err := s.LineOf(revoked)
	if err != nil || line.Number == "" {
		return err
	}
	return s.recordPhone(tx, from, person, line, phone.Line{})
}

// RevealNumbers decrypts the phone numbers in entries, for someone who may read the trail.
// An entry that cannot be decrypted is left as it is: verifying the trail says what is wrong with it.
func RevealNumbers(directory *people.Directory, entries []audit.Entry) {
	_, kind := phoneChanged{}.Kind()
	for i, entry := range entries {
		var event phoneChanged
		if entry.Kind != kind || json.Unmarshal(entry.Details, &event) != nil {
			continue
		}
		numbers, err := directory.OpenChanges(entry.PersonID.UUID, event.SealedChanges)
		if err != nil {
			continue
		}
		if details, err := json.Marshal(phoneChanged{Changes: append(numbers, event.Changes...), Consent: event.Consent}); err == nil {
			entries[i].Details = details
		}
	}
}

// heldTokens is a line of the hand-over: what one account signs in with, besides its password.
type heldTokens struct {
	Person        uuid.UUID       `json:"person_id"`
	UserID        string          `json:"user_id"`
	Phone         phone.Number    `json:"authentication_phone,omitempty"`
	Channel       phone.Channel   `json:"phone_channel,omitempty"`
	ConfirmedAt   *time.Time      `json:"phone_confirmed_at,omitempty"`
	Authenticator string          `json:"authenticator,omitempty"`
	Questions     string          `json:"security_questions,omitempty"`
	RecoveryCodes string          `json:"recovery_codes,omitempty"`
	Passkeys      json.RawMessage `json:"passkeys"`
}

// WriteTokens writes each account's phone number and the identifiers of its tokens, one JSON object to a line (3.9a).
func (s *Service) WriteTokens(tx *gorm.DB, w io.Writer) error {
	rows, err := tx.Raw(`SELECT person_id, user_id, phone_sealed, phone_channel, phone_confirmed_at, sealed_seed, answers_hash,
			coalesce((SELECT CAST(set_id AS text) FROM recovery_codes WHERE person_id = a.person_id LIMIT 1), ''),
			(SELECT coalesce(jsonb_agg(jsonb_build_object('id', id, 'name', name, 'created_at', created_at) ORDER BY id), '[]')
			 FROM passkeys WHERE person_id = a.person_id)
		FROM accounts a`).Rows()
	if err != nil {
		return fmt.Errorf("read tokens: %w", err)
	}
	defer rows.Close()
	for lines := json.NewEncoder(w); rows.Next(); {
		var a Account
		var held heldTokens
		err := rows.Scan(&a.PersonID, &held.UserID, &a.Phone.Sealed, &held.Channel, &held.ConfirmedAt, &a.SealedSeed, &a.AnswersHash,
			&held.RecoveryCodes, (*[]byte)(&held.Passkeys))
		if err != nil {
			return fmt.Errorf("read tokens: %w", err)
		}
		line, err := s.LineOf(a)
		if err != nil {
			return fmt.Errorf("decrypt the phone number of %s: %w", a.PersonID, err)
		}
		held.Person, held.Phone = a.PersonID, line.Number
		held.Authenticator, held.Questions = a.authenticatorSerial(), a.questionsSerial()
		if err := lines.Encode(held); err != nil {
			return err
		}
	}
	return rows.Err()
}

// WritePhoneChanges writes every change of a phone number as the trail has it, but decrypted (3.9a).
func (s *Service) WritePhoneChanges(tx *gorm.DB, w io.Writer) error {
	_, kind := phoneChanged{}.Kind()
	rows, err := tx.Model(&audit.Entry{}).Where("kind = ?", kind).Order("id").Rows()
	if err != nil {
		return fmt.Errorf("read changes of phone number: %w", err)
	}
	defer rows.Close()
	for lines := json.NewEncoder(w); rows.Next(); {
		change := make([]audit.Entry, 1)
		if err := tx.ScanRows(rows, &change[0]); err != nil {
			return fmt.Errorf("read changes of phone number: %w", err)
		}
		RevealNumbers(s.People, change)
		if err := lines.Encode(change[0]); err != nil {
			return err
		}
	}
	return rows.Err()
}
