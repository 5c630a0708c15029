package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/phone"
)

// offerLife is how long after re-authenticating a second factor can be added.
const offerLife = 30 * time.Minute

// The refusals of a change of second factor.
var (
	ErrNoOffer    = errors.New("no second factor is being set up")
	ErrLastFactor = fault.Refusal("problem.last_factor")
)

// Added is the outcome of adding a second factor.
type Added struct {
	Token Token
	// RecoveryCodes are new if the owner had none left.
	RecoveryCodes []string
}

// OfferFactor re-authenticates the owner, who may then add one second factor of any kind.
func (s *Service) OfferFactor(ctx context.Context, session *Session, proof Proof) error {
	return s.Confirm(ctx, session, proof, func(tx *gorm.DB) error {
		sealed := s.Keys.Seal(offerLabel(session), []byte(credential.NewSeed()))
		return errors.Join(
			tx.Exec(`UPDATE sessions SET sealed_seed = ?, offered_at = ? WHERE id = ?`, sealed, s.Clock.Now(), session.ID).Error,
			s.Trail.RecordFor(tx, session.Actor.From, session.PersonID, changeBegun{}),
		)
	})
}

// CheckOffer returns ErrNoOffer unless OfferFactor has passed lately.
func (s *Service) CheckOffer(session *Session) error {
	if session.OfferedAt == nil || s.Clock.Now().Sub(*session.OfferedAt) >= offerLife {
		return ErrNoOffer
	}
	return nil
}

// OfferedSeed is the seed for an authenticator app, or ErrNoOffer.
func (s *Service) OfferedSeed(session *Session) (credential.Seed, error) {
	if err := s.CheckOffer(session); err != nil {
		return "", err
	}
	seed, err := s.Keys.Open(offerLabel(session), session.SealedSeed)
	return credential.Seed(seed), err
}

// AddAuthenticator turns on the app that was offered, in place of any other.
func (s *Service) AddAuthenticator(ctx context.Context, session *Session, code string) (Added, error) {
	seed, err := s.OfferedSeed(session)
	if err != nil {
		return Added{}, err
	}
	return s.add(ctx, session, credential.Authenticator, func(tx *gorm.DB) error {
		return s.Credentials.SetAuthenticator(tx, session.Actor.From, session.PersonID, seed, code)
	})
}

// OfferPasskey begins making a passkey.
func (s *Service) OfferPasskey(ctx context.Context, session *Session, party credential.Party) (credential.Ceremony, error) {
	existing, err := credential.Passkeys(s.DB.WithContext(ctx), session.PersonID)
	if err := cmp.Or(s.CheckOffer(session), err); err != nil {
		return credential.Ceremony{}, err
	}
	return s.Credentials.OfferPasskey(party, session.PersonID, session.Account.UserID, existing)
}

// AddPasskey finishes what OfferPasskey began.
func (s *Service) AddPasskey(ctx context.Context, session *Session, name string, answer credential.Answer) (Added, error) {
	return s.add(ctx, session, credential.Passkey, func(tx *gorm.DB) error {
		return s.Credentials.AddPasskey(tx, session.Actor.From, session.PersonID, name, answer)
	})
}

// OfferPhone sends a code to a number that the owner wants to use.
func (s *Service) OfferPhone(ctx context.Context, session *Session, entry credential.PhoneEntry) error {
	line, err := entry.Line()
	if err := cmp.Or(s.CheckOffer(session), err); err != nil {
		return err
	}
	return s.Credentials.SendCode(ctx, session.Actor.From, session.ID, session.Actor.Person, session.Account.UserID, line)
}

// OfferedPhone is where the code from OfferPhone went. It is the zero Line once that has lapsed.
func (s *Service) OfferedPhone(ctx context.Context, session *Session) (phone.Line, error) {
	line, err := s.Credentials.SentTo(s.DB.WithContext(ctx), session.ID)
	return line, cmp.Or(s.CheckOffer(session), err)
}

// AddPhone makes the number from OfferPhone the account's own, in place of any other.
func (s *Service) AddPhone(ctx context.Context, session *Session, code string) (Added, error) {
	line, err := s.Credentials.ConfirmLine(ctx, session.ID, code)
	if err := cmp.Or(s.CheckOffer(session), err); err != nil {
		return Added{}, err
	}
	return s.add(ctx, session, credential.PhoneCode, func(tx *gorm.DB) error {
		return s.Credentials.AdoptLine(tx, session.Actor.From, session.PersonID, session.ID, line)
	})
}

func (s *Service) add(ctx context.Context, session *Session, method credential.Method, store func(*gorm.DB) error) (added Added, err error) {
	if err := s.CheckOffer(session); err != nil {
		return Added{}, err
	}
	after := session.Record
	if after.Methods = after.Methods.With(method); method != credential.Authenticator {
		after.ConfirmedAt = new(s.Clock.Now())
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := store(tx); err != nil {
			return err
		}
		left, err := credential.RecoveryCodesLeft(tx, session.PersonID)
		if err == nil && left == 0 {
			added.RecoveryCodes, err = s.Credentials.RenewRecoveryCodes(tx, session.Actor.From, session.PersonID)
		}
		if err != nil {
			return err
		}
		added.Token, err = s.afterChange(tx, session, after, changeOf(method))
		return err
	})
	return added, err
}

func changeOf(method credential.Method) credential.Change {
	switch method {
	case credential.Passkey:
		return credential.PasskeyChanged
	case credential.PhoneCode:
		return credential.PhoneChanged
	default:
		return credential.AppChanged
	}
}

// Passkey reads one of the owner's passkeys.
func (s *Service) Passkey(ctx context.Context, session *Session, id uuid.UUID) (credential.StoredPasskey, error) {
	return database.One[credential.StoredPasskey](s.DB.WithContext(ctx).Where("id = ? AND person_id = ?", id, session.PersonID))
}

// RenamePasskey changes what one of the owner's passkeys is called.
func (s *Service) RenamePasskey(ctx context.Context, session *Session, id uuid.UUID, name string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.Credentials.RenamePasskey(tx, session.Actor.From, session.PersonID, id, name)
	})
}

// RemoveFactor takes away the app, the phone, or the passkey with that id. It refuses the last
// factor: doing without is TurnOff, which comes with a warning.
func (s *Service) RemoveFactor(ctx context.Context, session *Session, proof Proof, method credential.Method, id uuid.UUID) (token Token, err error) {
	from, person := session.Actor.From, session.PersonID
	err = s.Confirm(ctx, session, proof, func(tx *gorm.DB) (err error) {
		switch {
		case !session.Account.Factors().Has(method):
			err = fault.ErrNotFound
		case method == credential.Passkey:
			err = s.Credentials.RemovePasskey(tx, from, person, id)
		case method == credential.PhoneCode:
			err = s.Credentials.SetPhone(tx, from, person, phone.Line{})
		default:
			err = s.Credentials.RemoveAuthenticator(tx, from, person)
		}
		if err != nil {
			return err
		}
		left, err := credential.Load(tx, person)
		if err != nil || !left.HasSecondFactor() || !session.Equipped(left) {
			return cmp.Or(err, error(ErrLastFactor))
		}
		token, err = s.afterChange(tx, session, session.Record, changeOf(method))
		return err
	})
	return token, err
}

// TurnOff is a patient opting out of the second factor (4.1d).
func (s *Service) TurnOff(ctx context.Context, session *Session, proof Proof) (token Token, err error) {
	if !MayOptOut(session.Actor) {
		return "", fault.ErrForbidden
	}
	after := session.Record
	after.Methods, after.ConfirmedAt = credential.Methods{credential.Password}, nil
	err = s.Confirm(ctx, session, proof, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.RemoveSecondFactors(tx, session.Actor.From, session.PersonID); err != nil {
			return err
		}
		token, err = s.afterChange(tx, session, after, credential.FactorsRemoved)
		return errors.Join(err, s.Risk.ForgetOthers(tx, session.Actor.From, session.PersonID, nil))
	})
	return token, err
}

func offerLabel(session *Session) string { return "offer " + session.ID.String() }
