// Package enrolment takes a verified person from a one-time code to an account.
//
//	clerk:   identity check ─▶ PIN ─┐
//	patient:                        └▶ Redeem ──────┐
//	staff:   set-up code ────────────▶ RedeemSetUp ─┴▶ Choose ─▶ AcceptTerms ─▶ Complete
//
// Only Complete spends the code, so an enrolment that is abandoned can be started again.
package enrolment

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
	"vestibule/models/session"
)

// Service issues and redeems invitations.
type Service struct {
	DB          *gorm.DB
	Keys        *keyring.Ring
	Clock       calendar.Clock
	Trail       audit.Trail
	Policy      policy.Policy
	People      *people.Directory
	Checks      *proofing.Service
	Credentials *credential.Service
	Sessions    *session.Service
	// StartDelegation is told of a delegate's PIN in the transaction that spends it, and may refuse.
	// It is a callback because package delegation issues its PINs through this one.
	StartDelegation func(*gorm.DB, audit.Origin, Invitation) error
}

// PINLength is the number of characters in a PIN (P5).
const PINLength = 6

// State is how an invitation stands. Expired is never stored: it is read off the clock.
type State string

// The states.
const (
	Open      State = "open"
	Spent     State = "spent"
	Cancelled State = "cancelled"
	Expired   State = "expired"
)

// Invitation lets one person open an account. With a PatientID it is a PIN; without, a set-up code.
type Invitation struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
	PatientID      uuid.NullUUID
	CheckID        uuid.NullUUID
	CodeHash       keyring.Digest
	IssuedBy       uuid.NullUUID
	IssuedAt       time.Time
	ExpiresAt      time.Time
	Misses         int
	State          State
	// Restores is true when it is for the account that the person already has.
	Restores bool
	// SecondedBy gave out the second half of a code that restores a staff account.
	SecondedBy uuid.NullUUID
}

// StateAt is how the invitation stands at a moment.
func (i Invitation) StateAt(now time.Time) State {
	if i.State == Open && !now.Before(i.ExpiresAt) {
		return Expired
	}
	return i.State
}

// IsDelegates reports whether it is a PIN for someone else's record. Such a PIN opens an account
// for a person who has none, and never replaces one.
func (i Invitation) IsDelegates() bool { return i.PatientID.Valid && i.PatientID.UUID != i.PersonID }

func (i Invitation) about() audit.About {
	return audit.About{OrganizationID: i.OrganizationID, PersonID: i.PersonID}
}

// Slip is a new code on its way to its owner. This is the only time the code is known.
type Slip struct {
	Code      string
	ExpiresAt time.Time
}

// IssuePIN gives the person who passed check a PIN for a patient's MRN, as part of tx.
// Any PIN they had for it is cancelled (P5).
func (s *Service) IssuePIN(tx *gorm.DB, from audit.Origin, check proofing.Check, patient uuid.UUID) (Slip, error) {
	if !check.Passed {
		return Slip{}, ErrNeedsCheck
	}
	restores, err := s.restores(tx, check, patient)
	if err != nil {
		return Slip{}, err
	}
	return s.issue(tx, from, PINLength, s.pinLife(), Invitation{
		Restores:       restores,
		OrganizationID: check.OrganizationID, PersonID: check.PersonID, PatientID: audit.OrNull(patient), CheckID: audit.OrNull(check.ID),
	})
}

func (s *Service) pinLife() time.Duration { return policy.Days(s.Policy.PINDays) }

func (s *Service) issue(tx *gorm.DB, from audit.Origin, length int, life time.Duration, invitation Invitation) (Slip, error) {
	if err := mayIssue(tx, from.ActorID, invitation); err != nil {
		return Slip{}, err
	}
	if err := s.cancelOpen(tx, from, invitation.PersonID, invitation.PatientID, replaced); err != nil {
		return Slip{}, err
	}
	invitation.ID, invitation.State, invitation.IssuedBy = people.NewID(), Open, audit.OrNull(from.ActorID)
	invitation.IssuedAt = s.Clock.Now()
	invitation.ExpiresAt = invitation.IssuedAt.Add(life)
	unlessCodeTaken := clause.OnConflict{
		Columns: []clause.Column{{Name: "code_hash"}}, DoNothing: true,
		TargetWhere: clause.Where{Exprs: []clause.Expression{gorm.Expr("state = 'open'")}},
	}
	for {
		code := keyring.NewCode(length)
		invitation.CodeHash = s.codeHash(code)
		insert := tx.Clauses(unlessCodeTaken).Create(&invitation)
		if insert.Error != nil {
			return Slip{}, insert.Error
		}
		if insert.RowsAffected == 1 {
			event := invitationIssued{invitation.ID, invitation.PatientID, invitation.CheckID, invitation.ExpiresAt, invitation.Restores}
			return Slip{code, invitation.ExpiresAt}, s.Trail.Record(tx, from, invitation.about(), event)
		}
	}
}

// CancelPIN withdraws the PIN, if any, that a delegate has for a patient's MRN, as part of tx.
func (s *Service) CancelPIN(tx *gorm.DB, from audit.Origin, delegate, patient uuid.UUID) error {
	return s.cancelOpen(tx, from, delegate, audit.OrNull(patient), delegationEnded)
}

// WithdrawSetUpCode cancels a person's open set-up code as part of tx, and reports whether there was one.
// The caller records the event.
func WithdrawSetUpCode(tx *gorm.DB, person uuid.UUID) (bool, error) {
	cancelled := tx.Exec(`UPDATE invitations SET state = 'cancelled' WHERE person_id = ? AND patient_id IS NULL AND state = 'open'`, person)
	return cancelled.RowsAffected > 0, cancelled.Error
}

// CancelAll leaves no code from before a revocation to open a new account with, as part of tx.
func (s *Service) CancelAll(tx *gorm.DB, from audit.Origin, person uuid.UUID) error {
	return s.cancel(tx, from, accountRevoked, tx.Where("person_id = ?", person))
}

func (s *Service) cancelOpen(tx *gorm.DB, from audit.Origin, person uuid.UUID, patient uuid.NullUUID, why cancellation) error {
	return s.cancel(tx, from, why, tx.Where("person_id = ? AND patient_id IS NOT DISTINCT FROM ?", person, patient))
}

// cancel cancels the open invitations that which selects.
func (s *Service) cancel(tx *gorm.DB, from audit.Origin, why cancellation, which *gorm.DB) error {
	var cancelled []Invitation
	err := which.Model(&cancelled).Clauses(clause.Returning{}).Where("state = 'open'").Update("state", Cancelled).Error
	if err != nil {
		return err
	}
	for _, invitation := range cancelled {
		if err := s.Trail.Record(tx, from, invitation.about(), invitationCancelled{invitation.ID, why}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) codeHash(typed string) keyring.Digest {
	return s.Keys.Hash("invitation", keyring.TypedCode(typed))
}

// IsOpen reports whether a code still works. It counts no miss, so it is only for
// a caller that made the code, and never for one that someone typed.
func (s *Service) IsOpen(ctx context.Context, code string) (open bool, err error) {
	err = s.DB.WithContext(ctx).Raw(`SELECT EXISTS (SELECT FROM invitations
		WHERE state = 'open' AND code_hash = ? AND expires_at > ?)`, s.codeHash(code), s.Clock.Now()).Scan(&open).Error
	return open, err
}
