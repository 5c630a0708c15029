// Package videocheck verifies a patient who cannot come in, over a video call (P1).
//
//	patient:  Ask ─┐           ┌▶ Open ─▶ Consent ─▶ Enter ─┐           ┌▶ PIN
//	clerk:         └▶ Invite ──┘                            └▶ Claim ─┬─┴ Approve
//	                  (link or code)                             ▲    ├── Refuse, WrongFile
//	                                                             └────┴── Release
//
// A Visit is the whole of that, and a Call is one clerk's turn with it. A call that is cut short
// stays its clerk's to decide. Everything here is in the database, so any server can take any request.
// The media is package relay's.
package videocheck

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/throttle"
)

// Service arranges and decides video checks.
type Service struct {
	DB         *gorm.DB
	Keys       *keyring.Ring
	Clock      calendar.Clock
	Trail      audit.Trail
	Limiter    *throttle.Limiter
	People     *people.Directory
	Checks     *proofing.Service
	Enrolments *enrolment.Service
	Outbox     *notice.Outbox
	Vault      *evidence.Vault
}

// How long things last.
const (
	// OpensEarly and StaysOpen bound the waiting room around a visit's start.
	OpensEarly = 15 * time.Minute
	StaysOpen  = 2 * time.Hour
	// OutcomeShown is how long the patient's browser can show the decision, and the PIN.
	OutcomeShown = 30 * time.Minute

	requestLife = 14 * 24 * time.Hour
	// touchEvery limits the writes that say someone is still there.
	touchEvery = time.Second
)

// State is how a visit stands. That it has expired is read off the clock.
type State string

// The states.
const (
	Requested State = "requested"
	Invited   State = "invited"
	Approved  State = "approved"
	Refused   State = "refused"
	Cancelled State = "cancelled"
)

// Visit is one patient's way to a video check.
type Visit struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	// PatientID is unknown until a clerk matches the request to a file.
	PatientID     uuid.NullUUID
	State         State
	Language      people.Language
	Sealed        []byte
	CreatedAt     time.Time
	StartsAt      time.Time
	ExpiresAt     time.Time
	Revision      int
	LinkHash      keyring.Digest
	CodeHash      keyring.Digest
	SeatedPass    keyring.Digest
	WaitingSince  *time.Time
	PatientSeenAt *time.Time
	CheckID       uuid.NullUUID
	// RenewedAt is when the visit was last asked for or offered.
	RenewedAt time.Time
	Closure   Closure
}

// TableName tells GORM where visits live.
func (Visit) TableName() string { return "video_visits" }

func (v Visit) about() audit.About {
	return audit.About{OrganizationID: v.OrganizationID, PersonID: v.PatientID.UUID}
}

func (v Visit) expired(now time.Time) bool { return !now.Before(v.ExpiresAt) }

// silent reports whether a seated patient's page has said nothing for that long.
func (v Visit) silent(now time.Time, long time.Duration) bool {
	return now.Sub(*v.PatientSeenAt) >= long
}

func (v Visit) label() string { return "video visit " + v.ID.String() }

// private is the encrypted part of a visit.
type private struct {
	Applicant Applicant       `json:"applicant,omitzero"`
	Reason    proofing.Reason `json:"reason"`
	Note      string          `json:"note,omitempty"`
	Delivery  Delivery        `json:"delivery,omitempty"`
	Slip      enrolment.Slip  `json:"slip,omitzero"`
}

func (p private) circumstance() proofing.Circumstance {
	return proofing.Circumstance{Reason: p.Reason, Note: p.Note}
}

// sender is whoever typed the visit's request.
func (p private) sender(visit Visit) notice.Recipient {
	return notice.Recipient{Name: p.Applicant.Name.Full(), Email: p.Applicant.Contact.Email, Language: visit.Language}
}

func (s *Service) unseal(visit Visit) (private, error) {
	if visit.Sealed == nil {
		return private{}, nil
	}
	return keyring.OpenJSON[private](s.Keys, visit.label(), visit.Sealed)
}

// save writes a whole visit, new or locked.
func (s *Service) save(tx *gorm.DB, visit Visit, kept private) (err error) {
	if visit.Sealed, err = keyring.SealJSON(s.Keys, visit.label(), kept); err != nil {
		return err
	}
	return tx.Save(&visit).Error
}

// lockVisit holds off every other change to a visit, its passes and its calls.
// An operation that also locks the patient does that first.
func lockVisit(tx *gorm.DB, id uuid.UUID) (Visit, error) {
	return database.One[Visit](database.ForUpdate(tx).Where("id = ?", id))
}

// visitAtDesk locks a visit for a clerk of its organization. To any other clerk it does not exist.
func visitAtDesk(tx *gorm.DB, clerk people.Actor, id uuid.UUID) (Visit, error) {
	if !clerk.Has(people.Clerk) {
		return Visit{}, fault.ErrForbidden
	}
	return lockVisit(tx.Where("organization_id IN ?", clerk.Where(people.Clerk)), id)
}

// Sweep ends the calls that have lapsed and erases what expired and needless visits hold.
// Nothing waits for it: both are also read off the clock.
func (s *Service) Sweep(ctx context.Context) error {
	now := s.Clock.Now()
	var due []uuid.UUID
	err := s.DB.WithContext(ctx).Raw(`
		SELECT id FROM video_visits WHERE sealed IS NOT NULL AND expires_at <= ?
		UNION SELECT visit_id FROM video_calls WHERE ended_at IS NULL`, now).Scan(&due).Error
	for _, id := range due {
		err = errors.Join(err, database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.sweepVisit(tx, id) }))
	}
	return errors.Join(err, s.closeNeedless(ctx), s.cancelDoubtedPINs(ctx))
}

func (s *Service) sweepVisit(tx *gorm.DB, id uuid.UUID) error {
	visit, err := lockVisit(tx, id)
	if err != nil {
		return err
	}
	if call, err := s.settleCall(tx, visit); err != nil || call != nil || !visit.expired(s.Clock.Now()) {
		return err
	}
	if err := tx.Exec(`DELETE FROM video_passes WHERE visit_id = ?`, id).Error; err != nil {
		return err
	}
	return tx.Exec(`UPDATE video_visits SET sealed = NULL, link_hash = NULL, code_hash = NULL WHERE id = ?`, id).Error
}

// optional turns "not found" into nil.
func optional[Row any](row Row, err error) (*Row, error) {
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return nil, nil //nolint:nilnil // Absence is an answer here.
	case err != nil:
		return nil, err
	}
	return &row, nil
}
