package delegation

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Why an applicant cannot be a patient's delegate.
var (
	ErrNoAccount   = fault.Field("user_id", "problem.delegate_no_account")
	ErrWhichPerson = fault.Field("person", "problem.delegate_which")
	ErrSelf        = fault.Refusal("problem.delegate_is_patient")
	ErrOwnCase     = fault.Refusal("problem.delegate_own_case")
	ErrNotInvited  = fault.Field("family_name", "problem.delegate_not_invited")
	ErrAlready     = fault.Refusal("problem.delegate_already")
)

// Known is someone already on file who may be the applicant. One person keeps one account,
// however many patients they act for.
type Known struct {
	people.Person
	// MRN is set for a patient of the same organization.
	MRN        string
	IsPatient  bool
	HasAccount bool
	// Named is true when the applicant gave this person's user ID.
	Named bool
}

// NeedsSecondDocument is true when the check does more than make a delegate: it would also open the
// person's own record, or raise the level of an account. That takes two documents (3.2c).
func (k Known) NeedsSecondDocument() bool {
	return k.IsPatient && !k.HasAccount || k.Level < people.AL2
}

// known looks among the organization's patients and delegates, and at the account that the applicant names.
// It leaves out the dead, merged files, closed accounts, and staff whom only a registrar may verify or give an account.
func known(tx *gorm.DB, organization uuid.UUID, applicant Applicant) ([]Known, error) {
	var born []Known
	err := tx.Raw(`
		SELECT p.*, CASE WHEN f.organization_id = @organization THEN f.mrn END AS mrn, f.id IS NOT NULL AS is_patient,
			a.person_id IS NOT NULL AS has_account, coalesce(a.user_key = @user, false) AS named
		FROM people p LEFT JOIN patients f ON f.id = p.id LEFT JOIN accounts a ON a.person_id = p.id
		WHERE p.birth_date = @born AND f.deceased IS NOT TRUE AND f.merged_into IS NULL AND a.revoked_at IS NULL
			AND (a.user_key = @user OR f.organization_id = @organization
				OR EXISTS (SELECT FROM delegations WHERE delegate_id = p.id AND organization_id = @organization))
			AND (a.person_id IS NOT NULL AND p.level >= 2 OR NOT EXISTS (SELECT FROM staff_roles WHERE person_id = p.id))
		ORDER BY named DESC, p.id`,
		sql.Named("organization", organization), sql.Named("user", fold.Key(applicant.UserID)), sql.Named("born", applicant.BirthDate),
	).Scan(&born).Error
	found := slices.DeleteFunc(born, func(k Known) bool { return !sameFamily(k.Name, applicant.Name) })
	switch {
	case err != nil || applicant.UserID == "":
		return found, err
	case len(found) == 0 || !found[0].Named:
		return nil, ErrNoAccount
	}
	return found[:1], nil
}

func sameFamily(a, b people.Name) bool { return fold.Key(a.Family) == fold.Key(b.Family) }

// Intake is who is at the desk, for which patient and on what authority.
type Intake struct {
	PatientID uuid.UUID
	// RequestID is uuid.Nil for a walk-in.
	RequestID uuid.UUID
	Applicant Applicant
	Standing
}

// Prepared is an intake that can go on to the documents.
type Prepared struct {
	Intake
	Patient people.Patient
	Known   []Known
	// Scope is the patient's, when the authority is Chosen.
	Scope Scope
	// Sixteenth is the birthday on which the access would end, if it would.
	Sixteenth calendar.Date
	// NarrowsOn is the day from which it would narrow, if it would. It is today for a child who is past the age.
	NarrowsOn calendar.Date
}

// Prepare refuses an intake that no documents could make right, and finds who on file the applicant may be.
func (s *Service) Prepare(ctx context.Context, clerk people.Actor, intake Intake) (p Prepared, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if p, err = s.prepare(tx, clerk, intake); err != nil {
			return err
		}
		var shown listed
		for _, person := range p.Known {
			shown.People = append(shown.People, person.ID)
		}
		return s.Trail.Record(tx, clerk.From, p.Patient.About(), shown)
	})
	return p, err
}

func (s *Service) prepare(tx *gorm.DB, clerk people.Actor, intake Intake) (p Prepared, err error) {
	p.Intake = intake
	if p.Patient, err = patientFor(tx, clerk.Where(people.Clerk), intake.PatientID); err != nil {
		return Prepared{}, err
	}
	if p.Patient.MergedInto.Valid {
		return Prepared{}, fault.ErrNotFound // As everywhere else at the desk.
	}
	today := s.Clock.Today()
	unfit := intake.fits(p.Patient, today)
	if intake.RequestID != uuid.Nil {
		request, err := s.requestAtDesk(tx, clerk, "id = ?", intake.RequestID)
		switch {
		case err != nil:
			return Prepared{}, err
		case request.Subject.OrganizationID != p.Patient.OrganizationID:
			return Prepared{}, fault.ErrNotFound
		case request.Outcome != Pending:
			return Prepared{}, ErrSettled
		case request.ChosenBy.Valid:
			p.Standing, p.Scope, unfit = request.Standing, request.Scope, request.covers(p, today)
		}
	}
	if err := errors.Join(intake.Applicant.Check(today), unfit); err != nil {
		return Prepared{}, err
	}
	if p.endsAtSixteen(p.Patient, today) {
		p.Sixteenth = p.Patient.BirthDate.AddYears(AdultAge)
		histories, err := ageHistories(tx, p.Patient.OrganizationID)
		if err != nil {
			return Prepared{}, err
		}
		p.NarrowsOn = histories[p.Patient.OrganizationID].narrowsOn(p.Patient.BirthDate, s.Clock.Now(), s.Clock.Zone)
	}
	p.Known, err = known(tx, p.Patient.OrganizationID, intake.Applicant)
	return p, err
}

// identify is the person whom the clerk picked from those known, or the zero Known for someone new.
func (p Prepared) identify(picked string) (Known, error) {
	for _, person := range p.Known {
		if person.ID.String() == picked {
			return person, nil
		}
	}
	if len(p.Known) > 0 && (picked != SomeoneNew || p.Known[0].Named) {
		return Known{}, ErrWhichPerson
	}
	return Known{}, nil
}

// SomeoneNew is the clerk's answer when the applicant is none of the people known.
const SomeoneNew = "new"

// patientFor reads a patient for staff who have the right at these organizations.
func patientFor(tx *gorm.DB, organizations []uuid.UUID, id uuid.UUID) (people.Patient, error) {
	if len(organizations) == 0 {
		return people.Patient{}, fault.ErrForbidden
	}
	patient, err := people.LoadPatient(tx, id)
	if err == nil && !slices.Contains(organizations, patient.OrganizationID) {
		return people.Patient{}, fault.ErrNotFound
	}
	return patient, err
}
