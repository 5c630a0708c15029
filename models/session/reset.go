package session

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
)

// ResetPassword ends a reset whose every proof is in. It unlocks the password, ends all the owner's
// other sessions, forgets their devices and leaves them signed in (4.3.7a).
func (s *Service) ResetPassword(ctx context.Context, session *Session, password string) (token Token, err error) {
	if session.Step != Reset {
		return "", fault.ErrForbidden
	}
	hash, err := s.Credentials.PreparePassword(ctx, session.Actor.Person, session.Account.UserID, password)
	if err != nil {
		return "", err
	}
	from, person, after := session.Actor.From, session.PersonID, *session
	after.Methods = append(credential.Methods{credential.Password}, session.Methods.Among(credential.SecondFactors())...)
	after.AuthenticatedAt = s.Clock.Now()
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) (err error) {
		if err := s.Credentials.SetPassword(tx, from, person, hash); err != nil {
			return err
		}
		if token, err = s.rotate(tx, after.Record); err != nil {
			return err
		}
		return errors.Join(
			s.Trail.RecordFor(tx, from, person, passwordReset{session.Methods}),
			s.Credentials.Forgive(tx, person, credential.Password),
			s.endOthers(tx, session, CredentialsReset),
			s.announce(tx, Ending{PersonID: person, Reason: CredentialsReset, From: from}),
			s.Risk.ForgetOthers(tx, from, person, nil),
			s.Credentials.Tell(tx, person, credential.PasswordReset),
			s.decide(tx, &after),
		)
	})
	return token, err
}

// Unlock ends a reset for someone who knows their password after all. They then sign in with it.
func (s *Service) Unlock(ctx context.Context, session *Session) error {
	if session.Step != Reset {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return errors.Join(
			s.Credentials.Unlock(tx, session.Actor.From, session.PersonID, credential.Password),
			s.Credentials.Tell(tx, session.PersonID, credential.Unlocked),
			s.EndByID(tx, session.Actor.From, session.ID, signedOut),
		)
	})
}

// IsLocked reports whether wrong passwords have locked the session's account.
func (s *Service) IsLocked(ctx context.Context, session *Session) (bool, error) {
	until, err := s.Credentials.LockedUntil(s.DB.WithContext(ctx), session.PersonID, credential.Password)
	return !until.IsZero(), err
}
