package session

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// The refusals of a change to one's own account.
var (
	ErrWrongPassword = fault.Field("current_password", "problem.current_password_wrong")
	ErrTermsUnread   = fault.Field("accept", "problem.terms_not_accepted")
	ErrNoOffer       = errors.New("no authenticator is being set up")
)

// offerLife is how long after re-authenticating an authenticator can be confirmed.
const offerLife = 30 * time.Minute

// Overview is what the account page tells its owner.
type Overview struct {
	PasswordExpiry    time.Time
	RecoveryCodesLeft int
	Others            []Record
}

// Overview describes the session's account.
func (s *Service) Overview(ctx context.Context, session *Session) (Overview, error) {
	left, err := credential.RecoveryCodesLeft(s.DB.WithContext(ctx), session.PersonID)
	if err != nil {
		return Overview{}, err
	}
	others, err := s.Others(ctx, session)
	return Overview{s.Credentials.PasswordExpiry(session.Account, session.Actor.Posts), left, others}, err
}

// ChangePassword replaces the password and ends the owner's other sessions.
func (s *Service) ChangePassword(ctx context.Context, session *Session, current, next string) (token Token, err error) {
	// The current password comes first: the rules would otherwise tell a stranger about earlier ones.
	if err := s.confirmPassword(ctx, session, current, func(*gorm.DB) error { return nil }); err != nil {
		return "", err
	}
	hash, err := s.Credentials.PreparePassword(ctx, session.Actor.Person, session.Account.UserID, next)
	if err != nil {
		return "", err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.SetPassword(tx, session.Actor.From, session.PersonID, hash); err != nil {
			return err
		}
		token, err = s.afterCredentialChange(tx, session, session.Methods)
		return err
	})
	return token, err
}

// AcceptTerms records that the owner accepted the current terms (6a).
func (s *Service) AcceptTerms(ctx context.Context, session *Session, accepted bool) (token Token, err error) {
	if !accepted {
		return "", ErrTermsUnread
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.AcceptTerms(tx, session.Actor.From, session.PersonID, s.Policy.TermsVersion); err != nil {
			return err
		}
		token, err = s.rotate(tx, session.Record)
		return err
	})
	return token, err
}

// Proof is what the owner gives to re-authenticate. Code is needed when the second factor is on.
type Proof struct{ Password, Code string }

// OfferAuthenticator begins setting up an authenticator, the first or a replacement.
func (s *Service) OfferAuthenticator(ctx context.Context, session *Session, proof Proof) error {
	return s.confirm(ctx, session, proof, func(tx *gorm.DB) error {
		sealed := s.Keys.Seal(offerLabel(session), []byte(credential.NewSeed()))
		return tx.Exec(`UPDATE sessions SET sealed_seed = ?, offered_at = ? WHERE id = ?`, sealed, s.Clock.Now(), session.ID).Error
	})
}

// Offered is the seed from OfferAuthenticator, or ErrNoOffer.
func (s *Service) Offered(session *Session) (credential.Seed, error) {
	if session.OfferedAt == nil || s.Clock.Now().Sub(*session.OfferedAt) >= offerLife {
		return "", ErrNoOffer
	}
	seed, err := s.Keys.Open(offerLabel(session), session.SealedSeed)
	return credential.Seed(seed), err
}

// ConfirmAuthenticator turns on the authenticator that was offered, and returns recovery codes.
func (s *Service) ConfirmAuthenticator(ctx context.Context, session *Session, code string) (token Token, codes []string, err error) {
	seed, err := s.Offered(session)
	if err != nil {
		return "", nil, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if codes, err = s.Credentials.SetAuthenticator(tx, session.Actor.From, session.PersonID, seed, code); err != nil {
			return err
		}
		token, err = s.afterCredentialChange(tx, session, session.Methods.With(credential.Authenticator))
		return err
	})
	return token, codes, err
}

// RemoveAuthenticator is a patient opting out of the second factor (4.1d).
func (s *Service) RemoveAuthenticator(ctx context.Context, session *Session, proof Proof) (token Token, err error) {
	if !MayOptOut(session.Actor.Posts) {
		return "", fault.ErrForbidden
	}
	err = s.confirm(ctx, session, proof, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.RemoveAuthenticator(tx, session.Actor.From, session.PersonID); err != nil {
			return err
		}
		token, err = s.afterCredentialChange(tx, session, credential.Methods{credential.Password})
		return err
	})
	return token, err
}

// RenewRecoveryCodes cancels the owner's recovery codes and returns new ones.
func (s *Service) RenewRecoveryCodes(ctx context.Context, session *Session, proof Proof) (codes []string, err error) {
	if !session.Account.HasAuthenticator() {
		return nil, fault.ErrForbidden
	}
	err = s.confirm(ctx, session, proof, func(tx *gorm.DB) (err error) {
		codes, err = s.Credentials.RenewRecoveryCodes(tx, session.Actor.From, session.PersonID)
		return err
	})
	return codes, err
}

// confirm re-authenticates the owner with every factor they have, then makes change.
func (s *Service) confirm(ctx context.Context, session *Session, proof Proof, change func(tx *gorm.DB) error) error {
	if !session.Account.HasAuthenticator() {
		return s.confirmPassword(ctx, session, proof.Password, change)
	}
	if keyring.TypedCode(proof.Code) == "" {
		return credential.ErrCodeMissing
	}
	if err := s.confirmPassword(ctx, session, proof.Password, func(*gorm.DB) error { return nil }); err != nil {
		return err
	}
	return s.Credentials.ProveCode(ctx, session.Actor.From, credential.Confirming, session.PersonID, proof.Code,
		func(tx *gorm.DB, _ credential.Method) error { return change(tx) })
}

func (s *Service) confirmPassword(ctx context.Context, session *Session, password string, then func(tx *gorm.DB) error) error {
	if password == "" {
		return fault.Field(ErrWrongPassword.Field, "problem.password_missing")
	}
	err := s.Credentials.ProvePassword(ctx, session.Actor.From, credential.Confirming, session.Account.UserID, password,
		func(tx *gorm.DB, _ credential.Account) error { return then(tx) })
	if errors.Is(err, credential.ErrRefused) {
		return ErrWrongPassword
	}
	return err
}

func (s *Service) afterCredentialChange(tx *gorm.DB, session *Session, presented credential.Methods) (Token, error) {
	if err := s.endOthers(tx, session, credentialChanged); err != nil {
		return "", err
	}
	record := session.Record
	record.Methods = presented
	return s.rotate(tx, record)
}

func offerLabel(session *Session) string { return "offer " + session.ID.String() }
