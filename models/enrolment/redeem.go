package enrolment

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// The limits on guessing (P6).
const (
	missesToHold   = 5
	hold           = 30 * time.Minute
	missesToCancel = 20
)

// The refusals of a claim.
var (
	ErrNoMatch     = fault.Refusal("problem.pin_no_match")
	ErrHeld        = fault.Refusal("problem.pin_held")
	ErrPINExpired  = fault.Refusal("problem.pin_expired")
	ErrSignInFirst = fault.Refusal("problem.pin_sign_in_first")
)

// Claim is the three things a patient gives to enrol (P6).
type Claim struct {
	PIN   string
	MRN   string
	Birth calendar.Typed
}

// validate refuses what could not be right for anyone. That costs no try and reveals nothing.
func (c Claim) validate() error {
	var problems []error
	if len(keyring.TypedCode(c.PIN)) != PINLength {
		problems = append(problems, fault.Field("pin", "problem.pin_shape"))
	}
	if people.MRNKey(c.MRN) == "" {
		problems = append(problems, fault.Field("mrn", "problem.mrn_missing"))
	}
	if _, ok := c.Birth.Date(); !ok {
		problems = append(problems, fault.Field("birth", "problem.birth_date_invalid"))
	}
	return errors.Join(append(problems, people.CheckLength("mrn", c.MRN))...)
}

// Redeem opens the enrolment that a PIN was issued for.
// Every mismatch is ErrNoMatch, so a caller learns nothing about which part was wrong.
func (s *Service) Redeem(ctx context.Context, from audit.Origin, claim Claim) (token Token, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		invitation, err := s.Match(tx, from, claim)
		if err != nil {
			return err
		}
		if err := checkNewDelegate(tx, invitation); err != nil {
			return err
		}
		token, err = s.start(tx, from, invitation)
		return err
	})
	return token, err
}

// checkNewDelegate refuses a delegate's PIN whose owner has an account. They redeem it signed in.
func checkNewDelegate(tx *gorm.DB, invitation Invitation) error {
	if !invitation.IsDelegates() {
		return nil
	}
	enrolled, err := credential.Exists(tx, invitation.PersonID)
	if err == nil && enrolled {
		return ErrSignInFirst
	}
	return err
}

// admitDelegate starts the delegation, if any, behind a PIN that tx has just spent on a new account.
func (s *Service) admitDelegate(tx *gorm.DB, from audit.Origin, invitation Invitation) error {
	if err := checkNewDelegate(tx, invitation); err != nil || !invitation.IsDelegates() {
		return err
	}
	return s.StartDelegation(tx, from, invitation)
}

// Match finds the open invitation that claim describes, without spending it. A miss is counted and
// comes back as database.CommitThen, for the caller to pass on. Claims on one MRN take turns.
func (s *Service) Match(tx *gorm.DB, from audit.Origin, claim Claim) (Invitation, error) {
	if err := claim.validate(); err != nil {
		return Invitation{}, err
	}
	tally, err := s.lockTally(tx, claim.MRN)
	if err != nil {
		return Invitation{}, err
	}
	patients, err := people.WithMRN(tx, claim.MRN)
	if err != nil {
		return Invitation{}, err
	}
	if tally.holds(s.Clock.Now()) {
		return Invitation{}, s.refuse(tx, from, patients, enrolmentRefused{Reason: "held"}, ErrHeld)
	}
	invitation, err := s.invitationFor(tx, claim, patients)
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return Invitation{}, s.miss(tx, from, tally, patients)
	case err != nil:
		return Invitation{}, err
	case invitation.StateAt(s.Clock.Now()) == Expired:
		return Invitation{}, s.refuse(tx, from, patients, enrolmentRefused{Reason: "expired"}, ErrPINExpired)
	}
	return invitation, tx.Exec(`UPDATE mrn_misses SET misses = 0 WHERE mrn_hash = ?`, tally.MRNHash).Error
}

func (s *Service) invitationFor(tx *gorm.DB, claim Claim, patients []people.Patient) (Invitation, error) {
	born, _ := claim.Birth.Date()
	return database.One[Invitation](tx.Where(`state = 'open' AND code_hash = ? AND patient_id IN ?
		AND EXISTS (SELECT FROM people WHERE id = person_id AND birth_date = ?)
		AND NOT EXISTS (SELECT FROM patients WHERE id = person_id AND deceased)`, s.codeHash(claim.PIN), idsOf(patients), born))
}

// tally is the misses in a row on one MRN, whether or not it is anyone's.
type tally struct {
	MRNHash    keyring.Digest `gorm:"column:mrn_hash"`
	Misses     int
	LastMissAt time.Time
}

func (t tally) holds(now time.Time) bool {
	return t.Misses > 0 && t.Misses%missesToHold == 0 && now.Sub(t.LastMissAt) < hold
}

func (s *Service) lockTally(tx *gorm.DB, mrn string) (t tally, err error) {
	err = tx.Raw(`INSERT INTO mrn_misses AS m (mrn_hash, misses, last_miss_at) VALUES (?, 0, ?)
		ON CONFLICT (mrn_hash) DO UPDATE SET misses = m.misses RETURNING *`,
		s.Keys.Hash("mrn", people.MRNKey(mrn)), s.Clock.Now()).Scan(&t).Error
	return t, err
}

func (s *Service) miss(tx *gorm.DB, from audit.Origin, t tally, patients []people.Patient) error {
	ids := idsOf(patients)
	err := errors.Join(
		tx.Exec(`UPDATE mrn_misses SET misses = misses + 1, last_miss_at = ? WHERE mrn_hash = ?`, s.Clock.Now(), t.MRNHash).Error,
		tx.Exec(`UPDATE invitations SET misses = misses + 1 WHERE patient_id IN ? AND state = 'open'`, ids).Error,
		s.cancel(tx, from, tooManyMisses, tx.Where("patient_id IN ? AND misses >= ?", ids, missesToCancel)),
	)
	if err != nil {
		return err
	}
	return s.refuse(tx, from, patients, enrolmentRefused{Reason: "no_match", Misses: t.Misses + 1}, ErrNoMatch)
}

// refuse records the refusal against each patient it may concern, or against nobody.
func (s *Service) refuse(tx *gorm.DB, from audit.Origin, patients []people.Patient, event enrolmentRefused, refusal error) error {
	if len(patients) == 0 {
		patients = []people.Patient{{}}
	}
	for _, patient := range patients {
		if err := s.Trail.Record(tx, from, patient.About(), event); err != nil {
			return err
		}
	}
	return database.CommitThen(refusal)
}

func idsOf(patients []people.Patient) (ids []uuid.UUID) {
	for _, patient := range patients {
		ids = append(ids, patient.ID)
	}
	return ids
}

// Sweep forgets abandoned enrolments, and misses too old to concern any PIN. It records the codes that were overtaken.
func (s *Service) Sweep(ctx context.Context) error {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	return errors.Join(
		db.Exec(`DELETE FROM enrolments WHERE expires_at <= ?`, now).Error,
		db.Exec(`DELETE FROM mrn_misses WHERE last_miss_at <= ?`, now.Add(-s.pinLife())).Error,
		s.recordOvertaken(ctx),
	)
}
