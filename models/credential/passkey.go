package credential

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

const mostPasskeys = 10

// Why a passkey cannot be added.
var (
	ErrPasskeyUnnamed = fault.Field("name", "problem.passkey_name_missing")
	ErrPasskeyKnown   = fault.Refusal("problem.passkey_known")
	ErrPasskeysFull   = fault.Refusal("problem.passkeys_full").With(strconv.Itoa(mostPasskeys))
)

// StoredPasskey is the public half of a passkey or security key.
type StoredPasskey struct {
	ID           uuid.UUID
	PersonID     uuid.UUID
	CredentialID []byte
	Name         string
	Credential   webauthn.Credential `gorm:"serializer:json"`
	CreatedAt    time.Time
	LastUsedAt   *time.Time
}

// TableName tells GORM where passkeys live.
func (StoredPasskey) TableName() string { return "passkeys" }

// Passkeys lists a person's, oldest first.
func Passkeys(tx *gorm.DB, person uuid.UUID) (passkeys []StoredPasskey, err error) {
	err = tx.Where("person_id = ?", person).Order("id").Find(&passkeys).Error
	return passkeys, err
}

// OfferPasskey begins making a passkey, on any authenticator but those that hold one of existing.
func (s *Service) OfferPasskey(party Party, person uuid.UUID, userID string, existing []StoredPasskey) (Ceremony, error) {
	relying, err := party.relyingParty()
	if err != nil {
		return Ceremony{}, err
	}
	holder := keyholder{person, userID, existing}
	options, session, err := relying.BeginRegistration(holder,
		// Preferred, not required: a plain security key still serves as a second factor.
		webauthn.WithAuthenticatorSelection(protocol.AuthenticatorSelection{
			ResidentKey: protocol.ResidentKeyRequirementPreferred, UserVerification: protocol.VerificationPreferred,
		}),
		webauthn.WithExclusions(webauthn.Credentials(holder.WebAuthnCredentials()).CredentialDescriptors()))
	if err != nil {
		return Ceremony{}, err
	}
	return newCeremony(s, ticketLabel(creating, party, person), options.Response, session)
}

// AddPasskey finishes what OfferPasskey began, as part of tx.
func (s *Service) AddPasskey(tx *gorm.DB, from audit.Origin, person uuid.UUID, name string, answer Answer) error {
	if err := checkPasskeyName(name); err != nil {
		return err
	}
	account, err := Load(database.ForUpdate(tx), person)
	if err != nil {
		return err
	}
	if account.Passkeys >= mostPasskeys {
		return ErrPasskeysFull
	}
	made, err := s.verifyCreation(tx, person, answer)
	if err != nil {
		return err
	}
	passkey := StoredPasskey{
		ID: people.NewID(), PersonID: person, CredentialID: made.ID, Name: fold.Tidy(name), Credential: *made, CreatedAt: s.Clock.Now(),
	}
	if err := tx.Create(&passkey).Error; database.Violates(err, "one_owner_per_passkey") {
		return ErrPasskeyKnown
	} else if err != nil {
		return err
	}
	return s.passkeyChanged(tx, from, passkey, "", passkey.Name)
}

func (s *Service) verifyCreation(tx *gorm.DB, person uuid.UUID, answer Answer) (*webauthn.Credential, error) {
	opened, err := s.openTicket(creating, answer, person)
	if err != nil {
		return nil, err
	}
	relying, err := answer.relyingParty()
	if err != nil {
		return nil, err
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes([]byte(answer.Response))
	if err != nil {
		return nil, ErrPasskeyRefused
	}
	made, err := relying.CreateCredential(keyholder{person: person}, opened.Session, parsed)
	if err != nil {
		return nil, ErrPasskeyRefused
	}
	if first, err := opened.spend(tx); !first {
		return nil, cmp.Or(err, error(ErrPasskeyLapsed))
	}
	return made, nil
}

// RenamePasskey changes what one of a person's passkeys is called, as part of tx.
func (s *Service) RenamePasskey(tx *gorm.DB, from audit.Origin, person, id uuid.UUID, name string) error {
	passkey, err := database.One[StoredPasskey](database.ForUpdate(tx).Where("id = ? AND person_id = ?", id, person))
	if err := cmp.Or(err, checkPasskeyName(name)); err != nil {
		return err
	}
	if err := tx.Exec(`UPDATE passkeys SET name = ? WHERE id = ?`, fold.Tidy(name), id).Error; err != nil {
		return err
	}
	return s.passkeyChanged(tx, from, passkey, passkey.Name, fold.Tidy(name))
}

// RemovePasskey deletes one of a person's passkeys, as part of tx.
func (s *Service) RemovePasskey(tx *gorm.DB, from audit.Origin, person, id uuid.UUID) error {
	passkey, err := database.One[StoredPasskey](tx.Raw(`DELETE FROM passkeys WHERE id = ? AND person_id = ? RETURNING *`, id, person))
	if err != nil {
		return err
	}
	return s.passkeyChanged(tx, from, passkey, passkey.Name, "")
}

func (s *Service) passkeyChanged(tx *gorm.DB, from audit.Origin, passkey StoredPasskey, before, after string) error {
	err := tx.Exec(`UPDATE accounts a SET passkeys = (SELECT count(*) FROM passkeys WHERE person_id = a.person_id)
		WHERE person_id = ?`, passkey.PersonID).Error
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, passkey.PersonID, changeOfPasskey(passkey.ID, before, after))
}

func checkPasskeyName(name string) error {
	if fold.Tidy(name) == "" {
		return ErrPasskeyUnnamed
	}
	return people.CheckLength("name", name)
}

// AskPasskey begins proving one of a person's passkeys as a second factor. For uuid.Nil it asks for
// anyone's, as a whole sign-in, and so needs the device to verify its user.
func (s *Service) AskPasskey(ctx context.Context, party Party, person uuid.UUID) (Ceremony, error) {
	relying, err := party.relyingParty()
	if err != nil {
		return Ceremony{}, err
	}
	var options *protocol.CredentialAssertion
	var session *webauthn.SessionData
	if person == uuid.Nil {
		options, session, err = relying.BeginDiscoverableLogin(webauthn.WithUserVerification(protocol.VerificationRequired))
	} else if passkeys, failure := Passkeys(s.DB.WithContext(ctx), person); failure != nil {
		err = failure
	} else {
		options, session, err = relying.BeginLogin(keyholder{person: person, passkeys: passkeys},
			webauthn.WithUserVerification(protocol.VerificationPreferred))
	}
	if err != nil {
		return Ceremony{}, err
	}
	return newCeremony(s, ticketLabel(asserting, party, person), options.Response, session)
}

// Assertion is an answer to AskPasskey that has been read, but not yet believed.
type Assertion struct {
	// Owner is whose passkey it claims to come from.
	Owner uuid.UUID

	party  Party
	ticket ticket
	parsed *protocol.ParsedCredentialAssertionData
}

// ReadAssertion finds the passkey that an answer names. person is the one given to AskPasskey.
func (s *Service) ReadAssertion(ctx context.Context, from audit.Origin, person uuid.UUID, answer Answer) (Assertion, error) {
	opened, err := s.openTicket(asserting, answer, person)
	if err != nil {
		return Assertion{}, err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes([]byte(answer.Response))
	if err != nil {
		return Assertion{}, ErrPasskeyRefused
	}
	if person != uuid.Nil {
		return Assertion{person, answer.Party, opened, parsed}, nil
	}
	passkey, err := database.One[StoredPasskey](s.DB.WithContext(ctx).Where("credential_id = ?", parsed.RawID))
	if errors.Is(err, fault.ErrNotFound) {
		err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
			unknown := attempted{Method: Passkey, Purpose: SigningIn, Result: unknownUser}
			return cmp.Or(s.Trail.Record(tx, from, audit.About{}, unknown), database.CommitThen(ErrPasskeyRefused))
		})
	}
	opened.Session.UserID = passkey.PersonID[:]
	return Assertion{passkey.PersonID, answer.Party, opened, parsed}, err
}

// ProvePasskey verifies an assertion. If it is right it runs then, in the transaction that records the fact.
func (s *Service) ProvePasskey(ctx context.Context, from audit.Origin, purpose Purpose, a Assertion, then func(tx *gorm.DB) error) error {
	relying, err := a.party.relyingParty()
	if err != nil {
		return err
	}
	compare := func(tx *gorm.DB) (bool, error) {
		passkeys, err := Passkeys(database.ForUpdate(tx), a.Owner)
		if err != nil {
			return false, err
		}
		used, refusal := relying.ValidateLogin(keyholder{person: a.Owner, passkeys: passkeys}, a.ticket.Session, a.parsed)
		// A counter that went backwards means that the key has been copied.
		if refusal != nil || used.Authenticator.CloneWarning {
			return false, nil //nolint:nilerr // A bad signature is a wrong guess, not a failure.
		}
		if first, err := a.ticket.spend(tx); !first {
			return false, err
		}
		return true, tx.Model(&StoredPasskey{}).Where("credential_id = ?", used.ID).Select("credential", "last_used_at").
			Updates(StoredPasskey{Credential: *used, LastUsedAt: new(s.Clock.Now())}).Error
	}
	return s.prove(ctx, Attempt{from, purpose, a.Owner}.guess(Passkey), ErrPasskeyRefused, compare, then)
}
