package session

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
)

// ErrResetButLocked says that the password is changed, and that its owner must wait for a lock to end (4.3.4e).
var ErrResetButLocked = fault.Refusal("notice.password_changed_locked")

// ResetPassword ends a reset whose every proof is in. It ends all the owner's other sessions, forgets
// their devices and leaves them signed in (4.3.7a), or else returns ErrResetButLocked.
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
		err = errors.Join(
			s.Trail.RecordFor(tx, from, person, passwordReset{session.Methods}),
			s.Credentials.Forgive(tx, person, credential.Password),
			s.endOthers(tx, session, CredentialsReset),
			s.announce(tx, Ending{PersonID: person, Reason: CredentialsReset, From: from}),
			s.Risk.ForgetOthers(tx, from, person, nil),
			s.Credentials.Tell(tx, person, credential.PasswordReset),
		)
		if err != nil {
			return err
		}
		return s.leaveReset(tx, &after)
	})
	if err != nil {
		return "", err
	}
	return token, nil
}

// leaveReset signs in the owner of a new password, unless a lock still holds.
func (s *Service) leaveReset(tx *gorm.DB, session *Session) error {
	switch err := s.Credentials.CheckLockServed(tx, session.PersonID); {
	case err == nil:
		return s.decide(tx, session)
	case !errors.Is(err, credential.ErrLockHolds):
		return err
	}
	if err := s.EndByID(tx, session.Actor.From, session.ID, signedOut); err != nil {
		return err
	}
	return database.CommitThen(ErrResetButLocked)
}

// Unlock ends a reset for someone who knows their password after all. They then sign in with it.
func (s *Service) Unlock(ctx context.Context, session *Session) error {
	if session.Step != Reset {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := s.Credentials.Unlock(tx, session.Actor.From, session.PersonID, credential.Password); err != nil {
			return err
		}
		return errors.Join(
			s.Credentials.Tell(tx, session.PersonID, credential.Unlocked),
			s.EndByID(tx, session.Actor.From, session.ID, signedOut),
			credential.CloseOlderWays(tx, session.PersonID),
		)
	})
}

// IsLocked reports whether wrong passwords have locked the session's account.
func (s *Service) IsLocked(ctx context.Context, session *Session) (bool, error) {
	until, err := s.Credentials.LockedUntil(s.DB.WithContext(ctx), session.PersonID, credential.Password)
	return !until.IsZero(), err
}

// CheckLockServed returns credential.ErrLockHolds while nothing can unlock the session's account.
func (s *Service) CheckLockServed(ctx context.Context, session *Session) error {
	return s.Credentials.CheckLockServed(s.DB.WithContext(ctx), session.PersonID)
}
