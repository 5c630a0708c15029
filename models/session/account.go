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
	"vestibule/models/phone"
	"vestibule/models/risk"
)

// The refusals of a change to one's own account.
var (
	ErrWrongPassword = fault.Field("current_password", "problem.current_password_wrong")
	ErrTermsUnread   = fault.Field("accept", "problem.terms_not_accepted")
	ErrUnconfirmed   = fault.Refusal("problem.unconfirmed")
)

// Overview is what the account page tells its owner.
type Overview struct {
	PasswordExpiry    time.Time
	Passkeys          []credential.StoredPasskey
	Line              phone.Line
	RecoveryCodesLeft int
	Others            []Record
	Devices           []risk.Remembered
	Blocks            []risk.Block
}

// Overview describes the session's account.
func (s *Service) Overview(ctx context.Context, session *Session) (o Overview, err error) {
	db, person := s.DB.WithContext(ctx), session.PersonID
	var failures [6]error
	o.PasswordExpiry = s.Credentials.PasswordExpiry(session.Account, session.Actor)
	o.Passkeys, failures[0] = credential.Passkeys(db, person)
	o.Line, failures[1] = s.Credentials.LineOf(session.Account)
	o.RecoveryCodesLeft, failures[2] = credential.RecoveryCodesLeft(db, person)
	o.Others, failures[3] = s.Others(ctx, session)
	o.Devices, failures[4] = s.Risk.Devices(db, person)
	o.Blocks, failures[5] = risk.OwnBlocks(db, person)
	return o, errors.Join(failures[:]...)
}

// ChangePassword replaces the password and ends the owner's other sessions.
func (s *Service) ChangePassword(ctx context.Context, session *Session, current, next string) (token Token, err error) {
	// The current password comes first: the rules would otherwise tell a stranger about earlier ones.
	if err := s.confirmPassword(ctx, session, credential.Confirming, current, nothingMore); err != nil {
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
		token, err = s.afterChange(tx, session, session.Record, credential.PasswordChanged)
		return err
	})
	return token, err
}

// SetQuestions replaces the owner's security questions.
func (s *Service) SetQuestions(ctx context.Context, session *Session, proof Proof, quiz credential.Quiz) error {
	hashed, err := s.Credentials.PrepareQuiz(ctx, quiz)
	if err != nil {
		return err
	}
	return s.Confirm(ctx, session, proof, func(tx *gorm.DB) error {
		return errors.Join(
			s.Credentials.SetQuiz(tx, session.Actor.From, session.PersonID, hashed),
			s.Credentials.Tell(tx, session.PersonID, credential.QuestionsChanged),
		)
	})
}

// RenewRecoveryCodes cancels the owner's recovery codes and returns new ones.
func (s *Service) RenewRecoveryCodes(ctx context.Context, session *Session, proof Proof) (codes []string, err error) {
	if !session.Account.HasSecondFactor() {
		return nil, fault.ErrForbidden
	}
	err = s.Confirm(ctx, session, proof, func(tx *gorm.DB) (err error) {
		codes, err = s.Credentials.RenewRecoveryCodes(tx, session.Actor.From, session.PersonID)
		return errors.Join(err, s.Credentials.Tell(tx, session.PersonID, credential.CodesRenewed))
	})
	return codes, err
}

// Proof is what the owner gives to re-authenticate. Code, from an app or the recovery list,
// is needed when two-step sign-in is on and the session is not Confirmed.
type Proof struct{ Password, Code string }

// Confirm re-authenticates the owner with the password and any second factor, then makes change
// in the transaction that records their proof.
func (s *Service) Confirm(ctx context.Context, session *Session, proof Proof, change func(tx *gorm.DB) error) error {
	ways := session.waysToConfirm()
	switch {
	case len(ways) == 0:
		return s.confirmPassword(ctx, session, credential.Confirming, proof.Password,
			func(tx *gorm.DB, _ credential.Account) error { return change(tx) })
	case keyring.TypedCode(proof.Code) != "":
	case ways.Has(credential.Authenticator):
		return credential.ErrCodeMissing
	default:
		return ErrUnconfirmed
	}
	if err := s.confirmPassword(ctx, session, credential.Confirming, proof.Password, nothingMore); err != nil {
		return err
	}
	return s.Credentials.ProveCode(ctx, Challenge{Session: session, Demand: Confirmation}.attempt(),
		credential.Code{Typed: proof.Code, Ways: ways, Holder: session.ID},
		func(tx *gorm.DB, _ credential.Method) error { return change(tx) })
}

func (s *Service) confirmPassword(ctx context.Context, session *Session, purpose credential.Purpose, password string,
	then func(*gorm.DB, credential.Account) error,
) error {
	if password == "" {
		return fault.Field(ErrWrongPassword.Field, "problem.password_missing")
	}
	err := s.Credentials.ProvePassword(ctx, session.Actor.From, purpose, session.Account.UserID, password, then)
	if errors.Is(err, credential.ErrRefused) {
		return ErrWrongPassword
	}
	return err
}

func nothingMore(*gorm.DB, credential.Account) error { return nil }

// afterChange tells the owner of a change of credentials, and leaves only this session and this device trusted.
func (s *Service) afterChange(tx *gorm.DB, session *Session, after Record, change credential.Change) (Token, error) {
	err := errors.Join(
		s.endOthers(tx, session, credentialChanged),
		s.Risk.ForgetOthers(tx, session.Actor.From, session.PersonID, session.DeviceHash),
		s.Credentials.Tell(tx, session.PersonID, change),
	)
	if err != nil {
		return "", err
	}
	return s.rotate(tx, after)
}
