package demo

import (
	"fmt"
	"strconv"

	"vestibule/models/calendar"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Everyone here is fictional. Phone numbers are in the range kept for fiction, and domains in the one kept for examples.

// The fictional clinic.
const (
	ClinicName   = "Clinique Rivermead Clinic"
	ClinicDomain = "rivermead.example"
	SupportPhone = "613-555-0199"
	SupportEmail = "help@rivermead.example"
)

type staffMember struct {
	role          people.Role
	given, family string
	language      people.Language
}

func staff() []staffMember {
	return []staffMember{
		{people.Clerk, "Nadia", "Bélanger", people.English},
		{people.Registrar, "Owen", "Kowalski", people.English},
		{people.Sponsor, "Farah", "Siddiqui", people.English},
		{people.ResponsiblePerson, "Lucille", "Arsenault", people.English},
		{people.RegistrationAuthority, "Devon", "Campbell", people.English},
		{people.HelpDesk, "Mateo", "Quiroga", people.English},
		{people.PrivacyOfficer, "Ingrid", "Thibodeau", people.English},
		{people.SystemAdministrator, "Kwame", "Boateng", people.English},
		{people.Clinician, "Anjali", "Mehrotra", people.English},
	}
}

// part is what the demo does with a patient.
type part int

const (
	unverified part = iota
	invited
	enrolled
	enrolledWithApp
)

type castPatient struct {
	part part
	// age is in years today, so that the child stays too young whenever the demo runs.
	age                     int
	given, family           string
	language                people.Language
	address, city, postcode string
	doctor, relative        string
}

func cast() []castPatient {
	const en, fr = people.English, people.French
	return []castPatient{
		{enrolled, 78, "Margaret", "Whitlock", en, "48 Alder St", "Arnprior", "K7S 1A4", "Dr. Anjali Mehrotra", "Colin Whitlock"},
		{enrolledWithApp, 44, "Étienne", "Lafrenière", fr, "112 rue Laurier", "Rockland", "K4K 1E6", "Dre Sophie Gauthier", "Maude Lafrenière"},
		{invited, 85, "Thérèse", "Desjardins-Roy", fr, "7 chemin du Moulin", "Casselman", "K0A 1M0", "Dre Sophie Gauthier", "Benoît Roy"},
		{invited, 36, "Declan", "O’Shea", en, "305-90 Bank St", "Ottawa", "K1P 5N4", "Dr. Anjali Mehrotra", "Maeve O’Shea"},
		{unverified, 71, "Walter", "de Vries", en, "1650 Carp Rd", "Carp", "K0A 1L0", "Dr. Anjali Mehrotra", "Marijke de Vries"},
		{unverified, 52, "Yasmine", "Benali", fr, "23 avenue des Pins", "Orléans", "K1C 2B7", "Dre Sophie Gauthier", "Karim Benali"},
		{unverified, 63, "", "Siqiniq", en, "PO Box 218", "Ottawa", "K1L 8E2", "", ""},
		{unverified, 9, "Lily", "Chen", en, "14 Hawthorn Cres", "Kanata", "K2L 3M9", "Dr. Anjali Mehrotra", "Grace Chen"},
		{unverified, 9, "Leo", "Chen", en, "14 Hawthorn Cres", "Kanata", "K2L 3M9", "Dr. Anjali Mehrotra", "Grace Chen"},
	}
}

// file is the nth patient's.
func (p castPatient) file(n int, today calendar.Date) people.File {
	file := people.File{Facts: people.Facts{
		Address: p.address, City: p.city, PostalCode: p.postcode, HealthNumber: HealthNumber(n),
		FamilyDoctor: p.doctor, EmergencyContact: p.relative, NextOfKin: p.relative,
	}}
	file.Name, file.MRN = people.Name{Given: p.given, Family: p.family}, fmt.Sprintf("%07d", 82001+n)
	file.BirthDate = today.AddYears(-p.age).AddDays(-20 - p.age*37%300) // Twins share an age, and so a birthday.
	file.Contact = people.Contact{Phone: fmt.Sprintf("613-555-01%02d", 20+n%70), Language: p.language}
	if p.given != "" {
		file.Email = fold.Key(p.family) + "@example.org"
	}
	return file
}

// HealthNumber is the nth of a series of fictional numbers with a right check digit.
func HealthNumber(n int) string {
	for check := 0; ; check++ {
		if number := strconv.Itoa(980000000+n*1237) + strconv.Itoa(check); people.IsOntarioHealthNumber(number) {
			return number
		}
	}
}
