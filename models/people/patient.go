package people

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// Patient is a person with a file at one organization, as a clerk may see them.
type Patient struct {
	Person
	OrganizationID uuid.UUID
	MRN            string
	Deceased       bool
	// DeceasedOn may be unknown even when Deceased is true.
	DeceasedOn calendar.Date
	// DeathByHand is true when staff entered the death. Only staff can then take it back.
	DeathByHand bool
	// MergedInto is set on a file that was closed because it turned out to be another's duplicate.
	MergedInto uuid.NullUUID
}

// About names the patient in the audit trail.
func (p Patient) About() audit.About {
	return audit.About{OrganizationID: p.OrganizationID, PersonID: p.ID}
}

// Facts are the answers to the phone check (P2). They are stored encrypted and no clerk is shown them.
type Facts struct {
	Address          string `json:"address,omitempty"`
	City             string `json:"city,omitempty"`
	PostalCode       string `json:"postal_code,omitempty"`
	HealthNumber     string `json:"health_number,omitempty"`
	VersionCode      string `json:"version_code,omitempty"`
	FamilyDoctor     string `json:"family_doctor,omitempty"`
	EmergencyContact string `json:"emergency_contact,omitempty"`
	NextOfKin        string `json:"next_of_kin,omitempty"`
}

type fact struct {
	field string
	value *string
}

func (f *Facts) each() []fact {
	return []fact{
		{"address", &f.Address}, {"city", &f.City}, {"postal_code", &f.PostalCode},
		{"health_number", &f.HealthNumber}, {"version_code", &f.VersionCode},
		{"family_doctor", &f.FamilyDoctor}, {"emergency_contact", &f.EmergencyContact}, {"next_of_kin", &f.NextOfKin},
	}
}

func (f Facts) differences(before Facts) (changes audit.Differences) {
	old := before.each()
	for i, fact := range f.each() {
		changes.Note(fact.field, *old[i].value, *fact.value)
	}
	return changes
}

// File is all that the directory holds about a patient.
type File struct {
	Patient
	Facts
}

// Tidied is the file ready to store. Names stay as they were given.
func (f File) Tidied() File {
	f.Name, f.MRN = f.Name.Tidied(), fold.Tidy(f.MRN)
	f.Contact = Contact{fold.Tidy(f.Email), fold.Tidy(f.Phone), cmp.Or(f.Language, English)}
	for _, fact := range f.each() {
		*fact.value = fold.Tidy(*fact.value)
	}
	number, version := SplitHealthNumber(f.HealthNumber)
	f.HealthNumber, f.VersionCode = number, cmp.Or(version, strings.ToUpper(f.VersionCode))
	f.PostalCode = tidyPostalCode(f.PostalCode)
	f.Deceased = f.Deceased || !f.DeceasedOn.IsZero()
	return f
}

// oldestAge is the age past which a birth date is surely a typing mistake.
const oldestAge = 150

// Check lists what is wrong with a tidied file's identity. Contact details have their own Check.
func (f File) Check(today calendar.Date) error {
	problems := []error{f.Name.Check(), CheckLength("mrn", f.MRN), CheckBirthDate(f.BirthDate, today)}
	if MRNKey(f.MRN) == "" {
		problems = append(problems, fault.Field("mrn", "problem.mrn_missing"))
	}
	if !f.DeceasedOn.IsZero() && f.DeceasedOn.Before(f.BirthDate) {
		problems = append(problems, fault.Field("deceased_date", "problem.death_before_birth"))
	}
	for _, fact := range f.each() {
		problems = append(problems, CheckLength(fact.field, *fact.value))
	}
	return errors.Join(problems...)
}

// CheckBirthDate refuses a birth date that is missing or that nobody could have.
func CheckBirthDate(born, today calendar.Date) error {
	switch {
	case born.IsZero():
		return fault.Field("birth", "problem.birth_date_invalid")
	case born.After(today) || born.AgeOn(today) > oldestAge:
		return fault.Field("birth", "problem.birth_date_unlikely")
	}
	return nil
}

func (p Patient) differences(before Patient) audit.Differences {
	changes := p.Person.differences(before.Person)
	changes.Note("mrn", before.MRN, p.MRN)
	changes.Note("deceased", strconv.FormatBool(before.Deceased), strconv.FormatBool(p.Deceased))
	changes.Note("deceased_date", before.DeceasedOn.String(), p.DeceasedOn.String())
	return changes
}
