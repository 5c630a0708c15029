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
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// Arrival is where a sign-in comes from.
type Arrival struct {
	From   audit.Origin
	Device risk.DeviceKey
}

// SignIn starts a session for a user ID and password. Every mismatch is credential.ErrRefused,
// and so is a blocked address or device, from which no guess is counted.
func (s *Service) SignIn(ctx context.Context, at Arrival, userID, password string) (token Token, err error) {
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
	seen, err := s.Screen(ctx, at, userID)
	if err != nil {
		return "", err
	}
	err = s.Credentials.ProvePassword(ctx, at.From, credential.SigningIn, userID, password,
		func(tx *gorm.DB, account credential.Account) (err error) {
			token, err = s.open(tx, at.From, seen, account, credential.Methods{credential.Password})
			return err
		})
	if errors.Is(err, credential.ErrRefused) {
		err = cmp.Or(s.Risk.NoteFailure(ctx, at.From, seen.DeviceHash), err)
	}
	return token, err
}

// SignInByPasskey starts a session for a passkey whose device has verified its user. That is two
// factors in one. An account that wrong passwords have locked is locked to passkeys too (4.3.4e).
func (s *Service) SignInByPasskey(ctx context.Context, at Arrival, answer credential.Answer) (token Token, err error) {
	assertion, err := s.Credentials.ReadAssertion(ctx, at.From, uuid.Nil, answer)
	if err != nil {
		return "", err
	}
	account, err := credential.Load(s.DB.WithContext(ctx), assertion.Owner)
	if err != nil {
		return "", err
	}
	seen, err := s.Screen(ctx, at, account.UserID)
	if err != nil {
		return "", err
	}
	err = s.Credentials.ProvePasskey(ctx, at.From, credential.SigningIn, assertion, func(tx *gorm.DB) error {
		usable, unknown := s.Credentials.MayAuthenticate(tx, account.PersonID)
		lockedUntil, err := s.Credentials.LockedUntil(tx, account.PersonID, credential.Password)
		switch {
		case err != nil || unknown != nil:
			return errors.Join(err, unknown)
		case !usable:
			return s.refuse(tx, at.From, account.PersonID, risk.Reason(accountUnusable))
		case !lockedUntil.IsZero():
			return s.refuse(tx, at.From, account.PersonID, "locked")
		}
		token, err = s.open(tx, at.From, seen, account, credential.Methods{credential.Passkey})
		return err
	})
	return token, err
}

// Screen is the first thing done for any sign-in or reset. It records and refuses one that is blocked.
func (s *Service) Screen(ctx context.Context, at Arrival, userID string) (risk.Assessment, error) {
	seen, err := s.Risk.Assess(s.DB.WithContext(ctx), at.From, at.Device, userID)
	if verdict := risk.Require(seen.Situation); err == nil && verdict.Refused {
		err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.refuse(tx, at.From, seen.PersonID, verdict.Reason) })
	}
	return seen, err
}

func (s *Service) refuse(tx *gorm.DB, from audit.Origin, person uuid.UUID, reason risk.Reason) error {
	return cmp.Or(s.Trail.RecordFor(tx, from, person, signInRefused{reason}), database.CommitThen(credential.ErrRefused))
}

// Start opens a session, as part of tx, for someone who has just presented or chosen these methods.
func (s *Service) Start(tx *gorm.DB, at Arrival, account credential.Account, presented credential.Methods) (Token, error) {
	if usable, err := s.Credentials.MayAuthenticate(tx, account.PersonID); !usable {
		return "", cmp.Or(err, error(credential.ErrRefused))
	}
	seen, err := s.Risk.Assess(tx, at.From, at.Device, account.UserID)
	if err != nil || risk.Require(seen.Situation).Refused {
		return "", cmp.Or(err, error(credential.ErrRefused))
	}
	// A reset may begin during a lock, since it opens nothing until it ends.
	if presented.Has(credential.Password) {
		if err := s.Credentials.CheckLockServed(tx, account.PersonID); err != nil {
			return "", err
		}
	}
	return s.open(tx, at.From, seen, account, presented)
}

func (s *Service) open(tx *gorm.DB, from audit.Origin, seen risk.Assessment, account credential.Account, presented credential.Methods) (Token, error) {
	token, now := Token(rand.Text()), s.Clock.Now()
	session := &Session{
		Record: Record{
			ID: people.NewID(), TokenHash: s.hash(token), PersonID: account.PersonID, Methods: presented,
			DeviceHash: seen.DeviceHash, Remembered: seen.Device == risk.RememberedDevice, Challenged: account.Challenged,
			Address: from.Address, Agent: from.Agent, AuthenticatedAt: now, StartedAt: now, LastSeenAt: now,
		},
		Account: account,
		Actor:   people.Actor{Person: people.Person{Level: seen.Level}, Posts: seen.Posts, IsPatient: seen.IsPatient, From: from.As(account.PersonID)},
	}
	if presented.Has(credential.Passkey, credential.PhoneCode) {
		session.ConfirmedAt = &now
	}
	session.PhoneBarred = session.Resetting() && account.Phone.Provisional(now)
	session.situate(seen.Situation)
	if err := tx.Create(&session.Record).Error; err != nil {
		return "", err
	}
	return token, s.decide(tx, session)
}

// decide records what the risk rules make of the proofs so far: a challenge, or a finished sign-in.
func (s *Service) decide(tx *gorm.DB, session *Session) error {
	from, reason := session.Actor.From, session.Require(risk.NoDemand).Reason
	switch {
	case session.codeDue():
		return s.Trail.RecordFor(tx, from, session.PersonID, challenged{session.ID, reason, session.waysIn()})
	case session.Resetting():
		return nil
	}
	if session.Challenged {
		if err := credential.PassChallenge(tx, session.PersonID); err != nil {
			return err
		}
	}
	var toldIdle bool
	err := tx.Raw(`UPDATE accounts SET last_sign_in_at = ? WHERE person_id = ?
		RETURNING coalesce(idle_warning, idle_notice) IS NOT NULL`, s.Clock.Now(), session.PersonID).Scan(&toldIdle).Error
	if err == nil && toldIdle {
		err = s.WithdrawIdleNotices(tx, from, session.PersonID)
	}
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, session.PersonID, sessionStarted{session.ID, session.Methods, reason})
}

// rotate stores a change of privilege, and so replaces the session's key (8a).
func (s *Service) rotate(tx *gorm.DB, record Record) (Token, error) {
	token := Token(rand.Text())
	update := tx.Exec(`UPDATE sessions SET token_hash = ?, methods = ?, authenticated_at = ?, confirmed_at = ?, challenged = ?,
		sealed_seed = NULL, offered_at = NULL WHERE id = ?`,
		s.hash(token), record.Methods, record.AuthenticatedAt, record.ConfirmedAt, record.Challenged, record.ID)
	if update.Error == nil && update.RowsAffected == 0 {
		return "", fault.ErrForbidden // It was ended from elsewhere during this request.
	}
	return token, update.Error
}
