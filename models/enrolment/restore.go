package enrolment

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Restoring is the way back for someone who has nothing left to sign in with. Their identity is
// checked as it was the first time, and the new code gives the same account new credentials (4.3.4a).

// restorationLife leaves time to book a video call.
const restorationLife = 30 * 24 * time.Hour

// Why an account cannot be restored.
var (
	ErrNothingToRestore = fault.Refusal("problem.restore_no_account")
	ErrRestoreStaff     = fault.Refusal("problem.restore_staff")
	ErrRestorePatient   = fault.Refusal("problem.restore_patient")
	ErrRestoreAbove     = fault.Refusal("problem.restore_above")
	ErrRestoreByRecord  = fault.Refusal("problem.restore_by_record")
)

// OpenRestoration notes that a patient cannot get into their account. They can then be checked at
// the desk, by phone or by video, like someone with none. The account works until the PIN is used.
func (s *Service) OpenRestoration(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		patient, err := people.PatientAtDesk(tx, clerk, id)
		if err != nil {
			return err
		}
		if err := s.restorable(tx, id, false); err != nil {
			return err
		}
		return errors.Join(
			tx.Exec(`INSERT INTO restorations VALUES (?, ?) ON CONFLICT (person_id) DO UPDATE SET expires_at = excluded.expires_at`,
				id, s.Clock.Now().Add(restorationLife)).Error,
			s.Trail.Record(tx, clerk.From, patient.About(), restorationOpened{}),
		)
	})
}

// restorable refuses an account that is not in use, and a staff member's unless evenStaff.
func (s *Service) restorable(tx *gorm.DB, person uuid.UUID, evenStaff bool) error {
	switch status, err := s.Credentials.Status(tx, person); {
	case err != nil && !errors.Is(err, fault.ErrNotFound):
		return err
	case status.State != credential.Active:
		return ErrNothingToRestore
	case status.Staff && !evenStaff:
		return ErrRestoreStaff
	}
	return nil
}

// checkRestoring returns ErrEnrolled unless a patient with an account may be given a PIN for it.
func (s *Service) checkRestoring(tx *gorm.DB, patient uuid.UUID) error {
	var open bool
	err := tx.Raw(`SELECT EXISTS (SELECT FROM restorations WHERE person_id = ? AND expires_at > ?)`, patient, s.Clock.Now()).Scan(&open).Error
	if err != nil || !open {
		return cmp.Or(err, error(ErrEnrolled))
	}
	if err = s.restorable(tx, patient, false); fault.KindOf(err) != 0 {
		return ErrEnrolled
	}
	return err
}

// restores reports whether the PIN for a check is for an account that exists. A delegate's never is.
func (s *Service) restores(tx *gorm.DB, check proofing.Check, patient uuid.UUID) (bool, error) {
	enrolled, err := credential.Exists(tx, check.PersonID)
	switch {
	case err != nil || !enrolled || check.PersonID != patient:
		return false, err
	case check.Method == proofing.EarlierRecord:
		return false, ErrRestoreByRecord
	}
	return true, s.checkRestoring(tx, patient)
}

// Holder is a member of staff or a delegate whose account is to be restored. Both come in person.
type Holder struct {
	people.Subject
	// Staff is true for an account whose code comes in halves.
	Staff bool
	// Barred says why it cannot be.
	Barred error
}

// FindHolder shows a registrar a member of staff, or a clerk a delegate, and records that they looked.
func (s *Service) FindHolder(ctx context.Context, verifier people.Actor, id uuid.UUID) (holder Holder, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if holder, err = s.holder(tx, verifier, id); err != nil {
			return err
		}
		return s.Trail.Record(tx, verifier.From, holder.About(), holderSeen{})
	})
	return holder, err
}

// HolderByUserID finds whom FindHolder would show. Anyone else does not exist.
func (s *Service) HolderByUserID(ctx context.Context, verifier people.Actor, userID string) (uuid.UUID, error) {
	db := s.DB.WithContext(ctx)
	account, err := credential.ByUserID(db, userID)
	if err == nil {
		_, err = s.holder(db, verifier, account.PersonID)
	}
	if errors.Is(err, fault.ErrNotFound) {
		return uuid.Nil, fault.Field("user_id", "problem.restore_unknown")
	}
	return account.PersonID, err
}

func (s *Service) holder(tx *gorm.DB, verifier people.Actor, id uuid.UUID) (holder Holder, err error) {
	if verifier.Has(people.SystemAdministrator) { // 4.3.4c
		return Holder{}, fault.ErrForbidden
	}
	status, err := s.Credentials.Status(tx, id)
	if err != nil {
		return Holder{}, err
	}
	roles := []people.Role{people.Clerk}
	if status.Staff {
		roles = []people.Role{people.Registrar, people.RegistrationAuthority}
	}
	if holder.Subject, err = people.Reach(tx, verifier, id, roles...); err != nil {
		return Holder{}, err
	}
	// One organization must not be able to take over an account that another registered.
	if status.Staff && !verifier.HoldsAny(holder.Home, roles...) {
		return Holder{}, fault.ErrNotFound
	}
	holder.Staff = status.Staff
	ownLevel, err := people.ProvenLevel(tx, verifier.Person)
	if err != nil {
		return Holder{}, err
	}
	switch err := s.restorable(tx, id, status.Staff); {
	case fault.KindOf(err) != 0:
		holder.Barred = err
	case err != nil:
		return Holder{}, err
	case !status.Staff && holder.Capacity == people.AsPatient:
		holder.Barred = ErrRestorePatient
	case id == verifier.ID || holder.Level > ownLevel: // 10.3a
		holder.Barred = ErrRestoreAbove
	}
	return holder, nil
}

// RestoreInPerson checks a holder's documents, and issues a set-up code for their account.
// For a member of staff it returns only the first half.
func (s *Service) RestoreInPerson(ctx context.Context, verifier people.Actor, id uuid.UUID, pair [2]proofing.Shown) (slip Slip, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		holder, err := s.holder(tx, verifier, id)
		if err := cmp.Or(err, holder.Barred); err != nil {
			return err
		}
		standard := proofing.Standard{Today: s.Clock.Today(), EveryPhoto: s.Policy.PhotoOnEveryDocument || holder.Level >= people.AL3}
		documents, err := standard.Examine(pair)
		if err != nil {
			return err
		}
		check, err := s.Checks.Record(tx, verifier, holder.About(), proofing.Check{Method: proofing.InPerson, Passed: true, Documents: documents})
		if err != nil {
			return err
		}
		invitation := Invitation{OrganizationID: check.OrganizationID, PersonID: id, CheckID: audit.OrNull(check.ID), Restores: true}
		if holder.Staff {
			slip, err = s.issueInHalves(tx, verifier.From, holder.Person, invitation)
		} else {
			slip, err = s.issue(tx, verifier.From, setUpCodeLength, setUpCodeLife, invitation)
		}
		return err
	})
	slip.Code = keyring.Grouped(slip.Code, "-")
	return slip, err
}

// restoreAccount is openAccount for an account that exists.
func (s *Service) restoreAccount(tx *gorm.DB, from audit.Origin, e Enrolment) error {
	person := e.Person.ID
	// They may have joined the staff, or been suspended, since the code was issued.
	if err := s.restorable(tx, person, e.Invitation.SecondedBy.Valid); fault.KindOf(err) != 0 {
		return ErrLapsed
	} else if err != nil {
		return err
	}
	return errors.Join(
		s.Credentials.Restore(tx, from, person, e.PasswordHash),
		s.Sessions.Distrust(tx, from, person),
		tx.Exec(`DELETE FROM restorations WHERE person_id = ?`, person).Error,
	)
}
