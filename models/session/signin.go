package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// SignIn starts a session for a user ID and password. Every mismatch is credential.ErrRefused.
func (s *Service) SignIn(ctx context.Context, from audit.Origin, userID, password string) (token Token, err error) {
	var missing []error
	if fold.Tidy(userID) == "" {
		missing = append(missing, fault.Field("user_id", "problem.user_id_missing"))
	}
	if password == "" {
		missing = append(missing, fault.Field("password", "problem.password_missing"))
	}
	if missing != nil {
		return "", errors.Join(missing...)
	}
	err = s.Credentials.ProvePassword(ctx, from, credential.SigningIn, userID, password,
		func(tx *gorm.DB, account credential.Account) (err error) {
			token, err = s.Start(tx, from, account, "")
			return err
		})
	return token, err
}

// Start opens a session, as part of tx, for someone who has just given or chosen their password
// and, unless it is empty, presented secondFactor.
func (s *Service) Start(tx *gorm.DB, from audit.Origin, account credential.Account, secondFactor credential.Method) (Token, error) {
	if usable, err := s.Credentials.MayAuthenticate(tx, account.PersonID); !usable {
		return "", cmp.Or(err, error(credential.ErrRefused))
	}
	token, now := Token(rand.Text()), s.Clock.Now()
	record := Record{
		ID: people.NewID(), TokenHash: s.hash(token), PersonID: account.PersonID, Methods: credential.Methods{credential.Password}.With(secondFactor), AuthenticatedAt: now,
		Address: from.Address, Agent: from.Agent, StartedAt: now, LastSeenAt: now,
	}
	if err := tx.Create(&record).Error; err != nil {
		return "", err
	}
	if account.HasAuthenticator() && secondFactor == "" {
		return token, nil
	}
	return token, s.signedIn(tx, from, record)
}

// SignInAgain takes the password afresh, and with it forgets every factor presented before.
// The session keeps its ID, so what was granted on its strength carries on.
func (s *Service) SignInAgain(ctx context.Context, session *Session, password string) (token Token, err error) {
	err = s.confirmPassword(ctx, session, password, func(tx *gorm.DB) (err error) {
		record := session.Record
		record.Methods, record.AuthenticatedAt = credential.Methods{credential.Password}, s.Clock.Now()
		token, err = s.rotate(tx, record)
		return err
	})
	if errors.Is(err, ErrWrongPassword) {
		err = ErrWrongPassword.On("password")
	}
	return token, err
}

// PresentCode completes a sign-in with an authenticator code or a recovery code.
func (s *Service) PresentCode(ctx context.Context, session *Session, code string) (token Token, err error) {
	from := session.Actor.From
	err = s.Credentials.ProveCode(ctx, from, credential.SigningIn, session.PersonID, code,
		func(tx *gorm.DB, used credential.Method) (err error) {
			record := session.Record
			record.Methods = record.Methods.With(used)
			if token, err = s.rotate(tx, record); err != nil {
				return err
			}
			return s.signedIn(tx, from, record)
		})
	return token, err
}

func (s *Service) signedIn(tx *gorm.DB, from audit.Origin, record Record) error {
	from = from.As(record.PersonID)
	err := tx.Exec(`UPDATE accounts SET last_sign_in_at = ? WHERE person_id = ?`, s.Clock.Now(), record.PersonID).Error
	if err != nil {
		return err
	}
	if err := s.WithdrawIdleNotices(tx, from, record.PersonID); err != nil {
		return err
	}
	return s.record(tx, from, record.PersonID, sessionStarted{record.ID, record.Methods})
}

// WithdrawIdleNotices forgets, as part of tx, that a person was told their account is unused,
// and stops any such message that has not gone yet. Signing in does this (3.8.3c).
func (s *Service) WithdrawIdleNotices(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	var keys []string
	err := tx.Raw(`WITH told AS (
			UPDATE accounts a SET idle_warning = NULL, idle_notice = NULL FROM accounts was
			WHERE a.person_id = ? AND was.person_id = a.person_id AND coalesce(a.idle_warning, a.idle_notice) IS NOT NULL
			RETURNING was.idle_warning, was.idle_notice)
		SELECT key FROM told, unnest(ARRAY[idle_warning, idle_notice]) key WHERE key IS NOT NULL`, person).Scan(&keys).Error
	for _, key := range keys {
		err = errors.Join(err, s.Outbox.Withdraw(tx, from, key))
	}
	return err
}

// rotate replaces the session's key, as every change of privilege must (8a).
func (s *Service) rotate(tx *gorm.DB, record Record) (Token, error) {
	token := Token(rand.Text())
	update := tx.Exec(`UPDATE sessions SET token_hash = ?, methods = ?, authenticated_at = ?, sealed_seed = NULL, offered_at = NULL
		WHERE id = ?`, s.hash(token), record.Methods, record.AuthenticatedAt, record.ID)
	if update.Error == nil && update.RowsAffected == 0 {
		return "", fault.ErrForbidden // It was ended from elsewhere during this request.
	}
	return token, update.Error
}

type sessionStarted struct {
	Session uuid.UUID          `json:"session"`
	Methods credential.Methods `json:"methods"`
}

func (sessionStarted) Kind() (audit.Class, string) { return audit.Authentication, "session.started" }
