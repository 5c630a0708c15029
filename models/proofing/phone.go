package proofing

import (
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

const (
	phoneFailures = 3
	phoneClosure  = 24 * time.Hour
)

// The refusals of a phone check. None says which answer or which fact.
var (
	ErrPhoneFailed     = fault.Refusal("problem.phone_failed")
	ErrPhoneClosed     = fault.Refusal("problem.phone_closed")
	ErrPhoneIncomplete = fault.Refusal("problem.phone_incomplete")
)

// Answers are what the caller said to the six questions (P2). They are never stored.
type Answers struct {
	Birth            calendar.Typed
	Address          string
	HealthNumber     string
	FamilyDoctor     string
	EmergencyContact string
	NextOfKin        string
}

// Validate refuses answers that were left out, so that a slip of the clerk's does not cost the caller a try.
func (a Answers) Validate() error {
	var problems []error
	if _, ok := a.Birth.Date(); !ok {
		problems = append(problems, fault.Field("birth", "problem.birth_date_invalid"))
	}
	for _, answer := range []struct{ field, text, missing string }{
		{"address", a.Address, "problem.answer_address"},
		{"health_number", a.HealthNumber, "problem.answer_health_number"},
		{"family_doctor", a.FamilyDoctor, "problem.answer_family_doctor"},
		{"emergency_contact", a.EmergencyContact, "problem.answer_emergency_contact"},
		{"next_of_kin", a.NextOfKin, "problem.answer_next_of_kin"},
	} {
		if fold.Key(answer.text) == "" {
			problems = append(problems, fault.Field(answer.field, answer.missing))
		}
		problems = append(problems, people.CheckLength(answer.field, answer.text))
	}
	return errors.Join(problems...)
}

// Fit reports whether all six answers are right.
func (a Answers) Fit(file people.File) bool {
	born, _ := a.Birth.Date()
	number, _ := people.SplitHealthNumber(a.HealthNumber)
	return born == file.BirthDate &&
		number == file.HealthNumber &&
		sameAddress(a.Address, file.Facts) &&
		sameDoctor(a.FamilyDoctor, file.FamilyDoctor) &&
		samePerson(a.EmergencyContact, file.EmergencyContact) &&
		samePerson(a.NextOfKin, file.NextOfKin)
}

// PhoneRoute returns nil if the patient can be checked by phone now, and otherwise why not.
func (s *Service) PhoneRoute(tx *gorm.DB, patient people.Patient) error {
	_, err := s.phoneFile(tx, patient)
	return err
}

func (s *Service) phoneFile(tx *gorm.DB, patient people.Patient) (people.File, error) {
	file, err := s.People.LoadFile(tx, patient.ID)
	if err != nil {
		return people.File{}, err
	}
	needed := []string{file.Address, file.PostalCode, file.HealthNumber, file.FamilyDoctor, file.EmergencyContact, file.NextOfKin}
	if slices.ContainsFunc(needed, func(fact string) bool { return fold.Key(fact) == "" }) {
		return people.File{}, ErrPhoneIncomplete
	}
	past, err := History(tx, patient.ID)
	if err != nil {
		return people.File{}, err
	}
	var failures []Past
	for _, check := range past {
		if check.Passed {
			break
		}
		if check.Method == Phone {
			failures = append(failures, check)
		}
	}
	if len(failures) > 0 && len(failures)%phoneFailures == 0 && s.Clock.Now().Sub(failures[0].At) < phoneClosure {
		return people.File{}, ErrPhoneClosed
	}
	return file, nil
}

// ByPhone verifies a caller, whose patient row tx must have locked. A failure is recorded
// and comes back as database.CommitThen(ErrPhoneFailed), for the caller to pass on.
func (s *Service) ByPhone(tx *gorm.DB, clerk people.Actor, patient people.Patient, why Circumstance, answers Answers) (Check, error) {
	file, err := s.phoneFile(tx, patient)
	if err != nil {
		return Check{}, err
	}
	if err := errors.Join(why.Validate(), answers.Validate()); err != nil {
		return Check{}, err
	}
	check, err := s.Record(tx, clerk, patient.About(), Check{Method: Phone, Passed: answers.Fit(file), Circumstance: why})
	if err == nil && !check.Passed {
		err = database.CommitThen(ErrPhoneFailed)
	}
	return check, err
}
