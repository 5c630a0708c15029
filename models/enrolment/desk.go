package enrolment

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// YoungestAge is the age from which a patient may have their own account (P3).
const YoungestAge = 14

// Why a patient cannot be given a PIN.
var (
	ErrTooYoung   = fault.Refusal("problem.too_young")
	ErrDeceased   = fault.Refusal("problem.deceased")
	ErrEnrolled   = fault.Refusal("problem.already_enrolled")
	ErrNeedsCheck = fault.Refusal("problem.needs_check")
)

// Standing is where a patient is on the way to an account.
type Standing struct {
	Patient people.Patient
	Age     int
	// Barred says why the patient cannot be given a PIN, and PhoneBarred why not by phone.
	Barred, PhoneBarred error
	// NoWaiver is true after a revocation for fraud or compromise (3.2d).
	NoWaiver bool
	// PIN is the latest one, with its state as of now. Its State is empty if there was never one.
	PIN        Invitation
	CanReissue bool
	// Restoring is true when a PIN would be for the account that the patient already has.
	Restoring bool
	Checks    []proofing.Past
}

// Standing opens a patient's file for a clerk.
func (s *Service) Standing(ctx context.Context, clerk people.Actor, id uuid.UUID) (Standing, error) {
	patient, err := s.People.OpenAtDesk(ctx, clerk, id)
	if err != nil {
		return Standing{}, err
	}
	db := s.DB.WithContext(ctx)
	standing := Standing{
		Patient: patient, Age: patient.BirthDate.AgeOn(s.Clock.Today()),
		Barred: s.Eligible(db, patient), PhoneBarred: s.Checks.PhoneRoute(db, patient),
	}
	_, stale := s.reissuable(db, patient)
	for _, err := range []error{standing.Barred, standing.PhoneBarred, stale} {
		if err != nil && fault.KindOf(err) == 0 {
			return Standing{}, err
		}
	}
	if standing.PIN, err = latestPIN(db, patient); err != nil {
		return Standing{}, err
	}
	standing.PIN.State, standing.CanReissue = standing.PIN.StateAt(s.Clock.Now()), stale == nil
	if standing.Barred == nil {
		if standing.Restoring, err = credential.Exists(db, id); err != nil {
			return Standing{}, err
		}
	}
	bars, err := proofing.BarsOn(db, id)
	if err != nil {
		return Standing{}, err
	}
	standing.NoWaiver = bars.NoWaiver
	standing.Checks, err = proofing.HistoryOfFile(db, id)
	return standing, err
}

// Eligible returns nil if the patient may open an account of their own or have theirs restored, and otherwise why not.
func (s *Service) Eligible(tx *gorm.DB, patient people.Patient) error {
	enrolled, err := credential.Exists(tx, patient.ID)
	switch {
	case err != nil:
		return err
	case patient.Deceased:
		return ErrDeceased
	case enrolled:
		return s.checkRestoring(tx, patient.ID)
	case patient.BirthDate.AgeOn(s.Clock.Today()) < YoungestAge:
		return ErrTooYoung
	}
	bars, err := proofing.BarsOn(tx, patient.ID)
	if bars.InDoubt {
		return proofing.ErrInDoubt
	}
	return err
}

// VerifyInPerson checks a patient's documents and issues their PIN.
func (s *Service) VerifyInPerson(ctx context.Context, clerk people.Actor, id uuid.UUID, pair [2]proofing.Shown) (Slip, error) {
	return s.invite(ctx, clerk, id, func(tx *gorm.DB, patient people.Patient) (proofing.Check, error) {
		return s.Checks.ByDocuments(tx, clerk, patient, pair)
	})
}

// VerifyByRecord issues a PIN to a patient whose documents were seen on an earlier visit.
func (s *Service) VerifyByRecord(ctx context.Context, clerk people.Actor, id uuid.UUID, reference string) (Slip, error) {
	return s.invite(ctx, clerk, id, func(tx *gorm.DB, patient people.Patient) (proofing.Check, error) {
		return s.Checks.ByEarlierRecord(tx, clerk, patient.About(), reference)
	})
}

// VerifyByPhone checks a caller's six answers and issues their PIN.
func (s *Service) VerifyByPhone(ctx context.Context, clerk people.Actor, id uuid.UUID,
	why proofing.Circumstance, answers proofing.Answers,
) (Slip, error) {
	return s.invite(ctx, clerk, id, func(tx *gorm.DB, patient people.Patient) (proofing.Check, error) {
		return s.Checks.ByPhone(tx, clerk, patient, why, answers)
	})
}

// Reissue replaces a PIN that was lost, on the strength of the check behind it.
func (s *Service) Reissue(ctx context.Context, clerk people.Actor, id uuid.UUID) (Slip, error) {
	return s.invite(ctx, clerk, id, s.reissuable)
}

// reissuable needs the PIN to be open and its check no older than a PIN's life,
// so that reissuing cannot stretch one check for ever.
func (s *Service) reissuable(tx *gorm.DB, patient people.Patient) (proofing.Check, error) {
	pin, err := latestPIN(tx, patient)
	if err != nil {
		return proofing.Check{}, err
	}
	if pin.StateAt(s.Clock.Now()) != Open {
		return proofing.Check{}, ErrNeedsCheck
	}
	check, err := proofing.Load(tx, pin.CheckID.UUID)
	if err == nil && s.Clock.Now().Sub(check.At) >= s.pinLife() {
		err = ErrNeedsCheck
	}
	return check, err
}

// Cancel withdraws a patient's PIN, if they have one.
func (s *Service) Cancel(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if _, err := people.PatientAtDesk(tx, clerk, id); err != nil {
			return err
		}
		return s.cancelOpen(tx, clerk.From, id, audit.OrNull(id), byClerk)
	})
}

func (s *Service) invite(ctx context.Context, clerk people.Actor, id uuid.UUID,
	verify func(*gorm.DB, people.Patient) (proofing.Check, error),
) (slip Slip, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		patient, err := people.PatientAtDesk(tx, clerk, id)
		if err != nil {
			return err
		}
		if err := s.Eligible(tx, patient); err != nil {
			return err
		}
		check, err := verify(tx, patient)
		if err != nil {
			return err
		}
		slip, err = s.IssuePIN(tx, clerk.From, check, id)
		return err
	})
	return slip, err
}

func latestPIN(tx *gorm.DB, patient people.Patient) (Invitation, error) {
	pin, err := database.One[Invitation](tx.Where("patient_id = ? AND person_id = patient_id", patient.ID).Order("sequence DESC"))
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	return pin, err
}
