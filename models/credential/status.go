package credential

import (
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/policy"
)

// State is whether an account may be used.
type State string

// The states.
const (
	Active    State = "active"
	Suspended State = "suspended"
	Revoked   State = "revoked"
)

// Facts is a row of account_facts: all that decides, with the clock, an account's state.
type Facts struct {
	SuspendedAt    *time.Time
	SuspendedUntil *time.Time
	RevokedAt      *time.Time
	// IdleSince is the latest of the account's creation, last sign-in and last reinstatement.
	IdleSince time.Time
	Staff     bool
	Deceased  bool
	// NotifiedAt is when a patient or delegate was sent the notice of this spell of disuse.
	NotifiedAt *time.Time
}

// FactColumns selects Facts from standings h.
const FactColumns = `h.suspended_at, h.suspended_until, h.revoked_at, h.idle_since, h.staff, h.deceased, h.notified_at`

// DormantAt is when disuse suspends the account (3.8.3b, 3.8.3c). It is zero for
// a patient or delegate who has had no notice. Coming back from leave restarts the count.
func (f Facts) DormantAt(rules policy.Policy) time.Time {
	since := f.IdleSince
	if f.SuspendedUntil != nil && f.SuspendedUntil.After(since) {
		since = *f.SuspendedUntil
	}
	switch {
	case f.Staff:
		return since.Add(policy.Days(rules.StaffIdleDays))
	case f.NotifiedAt != nil && f.NotifiedAt.After(since):
		return f.NotifiedAt.Add(policy.Days(policy.ResponseDays))
	}
	return time.Time{}
}

// StateAt needs no job to have run, so a late one never leaves a door open, or shut (7a).
func (f Facts) StateAt(now time.Time, rules policy.Policy) State {
	dormant := f.DormantAt(rules)
	switch {
	case f.RevokedAt != nil || f.Deceased:
		return Revoked
	case f.SuspendedAt != nil && (f.SuspendedUntil == nil || now.Before(*f.SuspendedUntil)):
		return Suspended
	case !dormant.IsZero() && !now.Before(dormant):
		return Suspended
	}
	return Active
}

// Status is how an account stands now, and why.
type Status struct {
	Facts
	State State
}

// Status reads how a person's account stands, or returns fault.ErrNotFound.
func (s *Service) Status(tx *gorm.DB, person uuid.UUID) (Status, error) {
	facts, err := database.One[Facts](tx.Raw(`SELECT `+FactColumns+` FROM standings h WHERE person_id = ?`, person))
	if err != nil {
		return Status{}, err
	}
	return Status{facts, facts.StateAt(s.Clock.Now(), s.Policy)}, nil
}

// MayAuthenticate reports whether a person has an account that may be used at this moment (7a).
func (s *Service) MayAuthenticate(tx *gorm.DB, person uuid.UUID) (bool, error) {
	status, err := s.Status(tx, person)
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	return status.State == Active, err
}
