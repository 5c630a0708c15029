package people

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// PatientAtDesk locks and reads a patient for a clerk of their organization.
// To any other clerk the patient does not exist, and nor does a file that was merged into another.
func PatientAtDesk(tx *gorm.DB, clerk Actor, id uuid.UUID) (Patient, error) {
	if !clerk.Has(Clerk) {
		return Patient{}, fault.ErrForbidden
	}
	return database.One[Patient](database.ForUpdate(patients(tx)).
		Where("id = ? AND organization_id IN ? AND merged_into IS NULL", id, clerk.Where(Clerk)))
}

// OpenAtDesk shows a clerk who a patient is, and records that they looked.
func (d *Directory) OpenAtDesk(ctx context.Context, clerk Actor, id uuid.UUID) (patient Patient, err error) {
	err = database.Transact(ctx, d.DB, func(tx *gorm.DB) error {
		if patient, err = PatientAtDesk(tx, clerk, id); err != nil {
			return err
		}
		return d.Trail.Record(tx, clerk.From, patient.About(), fileOpened{})
	})
	return patient, err
}

// AddPatient opens a file by hand, for someone the clinic's roster does not have yet.
func (d *Directory) AddPatient(ctx context.Context, clerk Actor, file File) (Patient, error) {
	if !clerk.Holds(Clerk, file.OrganizationID) {
		return Patient{}, fault.ErrForbidden
	}
	file = file.Tidied()
	file.Level = 0
	problems := []error{file.Check(d.Clock.Today()), file.Contact.Check()}
	if len(digitsOf(file.HealthNumber)) == 10 && len(file.HealthNumber) == 10 && !IsOntarioHealthNumber(file.HealthNumber) {
		problems = append(problems, fault.Field("health_number", "problem.health_number_invalid"))
	}
	if err := errors.Join(problems...); err != nil {
		return Patient{}, err
	}
	files := []File{file}
	err := database.Transact(ctx, d.DB, func(tx *gorm.DB) error { return d.insertFiles(tx, clerk.From, files) })
	if database.Violates(err, "one_patient_per_mrn") {
		err = fault.Field("mrn", "problem.mrn_taken")
	}
	return files[0].Patient, err
}

// Correction is new contact details. The clerk cannot see the address on file,
// so leaving all three of its parts blank keeps it.
type Correction struct {
	Contact
	Address, City, PostalCode string
}

// CorrectContact changes how a patient is reached.
func (d *Directory) CorrectContact(ctx context.Context, clerk Actor, id uuid.UUID, correction Correction) error {
	return database.Transact(ctx, d.DB, func(tx *gorm.DB) error {
		if _, err := PatientAtDesk(tx, clerk, id); err != nil {
			return err
		}
		before, err := d.LoadFile(tx, id)
		if err != nil {
			return err
		}
		after := before
		after.Contact = correction.Contact
		var incomplete error
		if fold.Tidy(correction.Address+correction.City+correction.PostalCode) != "" {
			after.Address, after.City, after.PostalCode = correction.Address, correction.City, correction.PostalCode
			incomplete = checkWholeAddress(after.Facts)
		}
		after = after.Tidied()
		if err := errors.Join(after.Contact.Check(), incomplete, after.Check(d.Clock.Today())); err != nil {
			return err
		}
		return d.updateFile(tx, clerk.From, before, after)
	})
}

func checkWholeAddress(facts Facts) error {
	var problems []error
	for _, part := range []fact{{"address", &facts.Address}, {"city", &facts.City}, {"postal_code", &facts.PostalCode}} {
		if fold.Tidy(*part.value) == "" {
			problems = append(problems, fault.Field(part.field, "problem.address_incomplete"))
		}
	}
	return errors.Join(problems...)
}
