package session

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/fault"
)

// SignInAgain takes the password afresh, and with it forgets every factor presented before.
// The session keeps its ID, so what was granted on its strength carries on.
func (s *Service) SignInAgain(ctx context.Context, session *Session, password string) (Token, error) {
	var token Token
	err := s.confirmPassword(ctx, session, credential.SigningIn, password, func(tx *gorm.DB, account credential.Account) (err error) {
		token, err = s.restart(tx, *session, account, credential.Password)
		return err
	})
	if problem, ok := errors.AsType[fault.Problem](err); ok && problem.Field == ErrWrongPassword.Field {
		err = problem.On("password")
	}
	return token, err
}

// SignInAgainByPasskey is SignInAgain for one of the owner's passkeys, on a device that has verified its user.
func (s *Service) SignInAgainByPasskey(ctx context.Context, session *Session, answer credential.Answer) (token Token, err error) {
	assertion, err := s.Credentials.ReadAssertion(ctx, session.Actor.From, uuid.Nil, answer)
	if err != nil {
		return "", err
	}
	if assertion.Owner != session.PersonID {
		return "", credential.ErrPasskeyRefused
	}
	err = s.Credentials.ProvePasskey(ctx, session.Actor.From, credential.SigningIn, assertion, func(tx *gorm.DB) (err error) {
		token, err = s.restart(tx, *session, session.Account, credential.Passkey)
		return err
	})
	return token, err
}

func (s *Service) restart(tx *gorm.DB, session Session, account credential.Account, presented credential.Method) (Token, error) {
	session.Methods, session.AuthenticatedAt = credential.Methods{presented}, s.Clock.Now()
	session.Challenged = account.Challenged
	session.situate(session.Situation)
	token, err := s.rotate(tx, session.Record)
	if err != nil {
		return "", err
	}
	return token, s.decide(tx, &session)
}
