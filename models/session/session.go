// Package session signs people in, remembers that it did, and lets them look after their account.
//
//	password ───▶ code ──────────┐
//	passkey ─────────────────────┼─▶ set up a second factor ─▶ new password ─▶ terms ─▶ ready
//	reset link ─▶ code ─▶ reset ─┘
//
// A session starts with one proof. Each later step is due or not according to what is stored and
// to package risk, worked out afresh on every request, so there is no stage to skip and none to go
// stale. A reset is a session like any other, which is why it is never weaker than signing in.
package session

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/credential/terms"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/risk"
)

// Service starts, resumes and ends sessions.
type Service struct {
	DB          *gorm.DB
	Keys        *keyring.Ring
	Clock       calendar.Clock
	Trail       audit.Trail
	Policy      policy.Policy
	Credentials *credential.Service
	Outbox      *notice.Outbox
	Risk        *risk.Service
	// EndGrants ends the sign-ins to other services that rested on a session, in the transaction that ends it.
	// It is a callback because federation is built on sessions.
	EndGrants func(tx *gorm.DB, ending Ending) error
	// OnEnd is told of every session that ends and every account that is stopped, in the transaction that does it.
	//
	// Deprecated: package lifecycle calls each subject by name. Add what follows from stopping an account there.
	OnEnd []func(tx *gorm.DB, ending Ending) error
	// EndHoldings keeps EndAll with AccountRevoked ending a person's delegations and roles.
	// A revocation calls Stop and ends them itself.
	EndHoldings func(tx *gorm.DB, ending Ending) error
}

// Token is the session key that the browser holds. Only its hash is stored.
type Token string

// Step is what stands between a session and the rest of the service.
type Step int

// The steps, in the order they are asked for.
const (
	Code Step = iota + 1 // Any second proof, typed or not.
	Reset
	SetUpFactor
	NewPassword
	Terms
	Ready
)

// Why a token no longer opens a session.
var (
	ErrEnded    = errors.New("the session has ended")
	ErrTimedOut = errors.New("the session timed out")
	ErrStopped  = errors.New("the account is suspended or revoked")
)

// touchEvery spares a write on most requests, at the price of timing out that much early.
const touchEvery = 10 * time.Second

// Record is a session as it is stored.
type Record struct {
	ID        uuid.UUID
	TokenHash keyring.Digest
	PersonID  uuid.UUID
	// Methods are those presented since AuthenticatedAt, when the password or a passkey last was.
	Methods         credential.Methods `gorm:"type:text"`
	AuthenticatedAt time.Time
	// ConfirmedAt is when a second factor was last presented that may also confirm a change.
	ConfirmedAt *time.Time
	DeviceHash  keyring.Digest
	// Remembered and Challenged are what the risk rules found when the password was given.
	Remembered, Challenged bool
	SealedSeed             []byte
	OfferedAt              *time.Time
	Address                string
	Agent                  string
	StartedAt              time.Time
	LastSeenAt             time.Time
}

// TableName tells GORM where sessions live.
func (Record) TableName() string { return "sessions" }

// Session is a live session with its owner.
type Session struct {
	Record
	Account credential.Account
	// Actor may be given to operations only when Step is Ready.
	Actor people.Actor
	Step  Step
	// Situation is what the risk rules know of this request.
	Situation risk.Situation
	// Confirmed is true for a few minutes after ConfirmedAt.
	Confirmed bool
	// PhoneBarred is true during a reset if the account's number is provisional.
	PhoneBarred bool
	// Capacities decides which terms apply to the owner.
	Capacities terms.Standing

	facts credential.Facts
}

// Resume opens the session that token belongs to, and counts this as activity (8a).
func (s *Service) Resume(ctx context.Context, from audit.Origin, token Token) (*Session, error) {
	session, err := s.Peek(ctx, from, token)
	if now := s.Clock.Now(); err == nil && now.Sub(session.LastSeenAt) >= touchEvery {
		err = s.DB.WithContext(ctx).Exec(`UPDATE sessions SET last_seen_at = ? WHERE id = ?`, now, session.ID).Error
	}
	return session, err
}

// Peek is Resume for a request that is not the person's own doing, and so is not activity.
func (s *Service) Peek(ctx context.Context, from audit.Origin, token Token) (*Session, error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	session, err := s.load(db, from, token)
	if errors.Is(err, fault.ErrNotFound) {
		return nil, s.whyGone(db, token)
	}
	if err != nil {
		return nil, err
	}
	switch {
	case session.facts.StateAt(now, s.Policy) != credential.Active:
		return nil, s.expel(ctx, session, accountUnusable, ErrStopped)
	case s.timedOut(session.Record):
		return nil, s.expel(ctx, session, timedOut, ErrTimedOut)
	}
	return session, nil
}

// load reads everything that a request needs to know. Outside a reset, that takes one round trip.
func (s *Service) load(db *gorm.DB, from audit.Origin, token Token) (*Session, error) {
	session, err := read(db, s.hash(token))
	if err != nil {
		return nil, err
	}
	actor := &session.Actor
	actor.OnStaff, actor.TwoFactors, actor.From = session.facts.Staff, session.Methods.Has(credential.SecondFactors()...), from.As(actor.ID)
	session.Capacities.Patient, session.Capacities.Staff = actor.IsPatient, actor.IsStaff()
	actor.OwesDelegateTerms = session.Capacities.Due(s.Policy).Has(terms.Delegate)
	if session.Resetting() {
		if session.Account, err = credential.Load(db, session.PersonID); err != nil {
			return nil, err
		}
		session.PhoneBarred = session.Account.Phone.Provisional(s.Clock.Now())
	}
	session.situate(s.Risk.Situate(from, actor.Posts, actor.Level, session.Remembered))
	session.Confirmed = session.ConfirmedAt != nil && s.Clock.Now().Sub(*session.ConfirmedAt) < confirmationLife
	session.Step = s.stepDue(session)
	return session, nil
}

func (s *Service) stepDue(session *Session) Step {
	account, actor := session.Account, session.Actor
	switch {
	case session.codeDue():
		return Code
	case session.Resetting():
		return Reset
	case !session.Equipped(account):
		return SetUpFactor
	case !s.Clock.Now().Before(s.Credentials.PasswordExpiry(account, actor)):
		return NewPassword
	case len(s.termsBarring(session)) > 0:
		return Terms
	}
	return Ready
}

func (s *Service) timedOut(record Record) bool {
	now := s.Clock.Now()
	return now.Sub(record.LastSeenAt) >= s.Policy.SessionIdle || now.Sub(record.StartedAt) >= s.Policy.SessionLimit
}

func (s *Service) hash(token Token) keyring.Digest { return s.Keys.Hash("session", string(token)) }
