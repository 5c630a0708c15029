package proofing

import (
	"errors"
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
	for _, answer := range []struct {
		field, text, problem string
		missing              bool
	}{
		{"address", a.Address, "problem.answer_address", fold.Key(a.Address) == ""},
		{"health_number", a.HealthNumber, "problem.answer_health_number", fold.Key(a.HealthNumber) == ""},
		{"family_doctor", a.FamilyDoctor, "problem.answer_family_doctor", len(doctorWords(a.FamilyDoctor)) == 0},
		{"emergency_contact", a.EmergencyContact, "problem.answer_emergency_contact", len(personWords(a.EmergencyContact)) == 0},
		{"next_of_kin", a.NextOfKin, "problem.answer_next_of_kin", len(personWords(a.NextOfKin)) == 0 && !pointsBack(a.NextOfKin)},
	} {
		if answer.missing {
			problems = append(problems, fault.Field(answer.field, answer.problem))
		}
		problems = append(problems, people.CheckLength(answer.field, answer.text))
	}
	return errors.Join(problems...)
}

// Fit reports whether all six answers are right.
func (a Answers) Fit(file people.File) bool {
	born, _ := a.Birth.Date()
	contact, kin := relativesOnFile(file.Facts)
	if pointsBack(a.NextOfKin) {
		a.NextOfKin = a.EmergencyContact
	}
	return hasSixAnswers(file.Facts) &&
		born == file.BirthDate &&
		sameHealthNumber(a.HealthNumber, file.HealthNumber) &&
		sameAddress(a.Address, file.Facts) &&
		sameDoctor(a.FamilyDoctor, file.FamilyDoctor) &&
		samePerson(a.EmergencyContact, contact) &&
		samePerson(a.NextOfKin, kin)
}

// relativesOnFile follows a "same as above" in either fact to the other.
func relativesOnFile(facts people.Facts) (emergencyContact, nextOfKin string) {
	switch {
	case pointsBack(facts.NextOfKin):
		return facts.EmergencyContact, facts.EmergencyContact
	case pointsBack(facts.EmergencyContact):
		return facts.NextOfKin, facts.NextOfKin
	}
	return facts.EmergencyContact, facts.NextOfKin
}

// hasSixAnswers reports whether every fact on file is one that a stranger could not simply guess.
func hasSixAnswers(facts people.Facts) bool {
	contact, kin := relativesOnFile(facts)
	return !isPlaceholder(fold.Words(facts.Address)) &&
		!isPlaceholder(fold.Words(facts.PostalCode)) &&
		!isPlaceholder(fold.Words(facts.HealthNumber)) &&
		len(namesOnFile(facts.FamilyDoctor, doctorWords)) > 0 &&
		len(namesOnFile(contact, personWords)) > 0 &&
		len(namesOnFile(kin, personWords)) > 0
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
	bars, err := BarsOn(tx, patient.ID)
	if err != nil {
		return people.File{}, err
	}
	if bars.DocumentsDue { // Whoever misused the account may know the six answers.
		return people.File{}, ErrDocumentsDue
	}
	if !hasSixAnswers(file.Facts) {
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
