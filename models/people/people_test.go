package people_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func named(mrn, given, family, born string) func(*people.File) {
	return func(f *people.File) {
		f.MRN, f.Name, f.BirthDate = mrn, people.Name{Given: given, Family: family}, calendar.MustParse(born)
	}
}

func TestSearchIgnoresCaseAccentsAndPunctuation(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk := c.Staff(people.Clerk).Actor
	first := c.Patient(named("0004417", "Hélène", "Côté-Lévesque", "1951-03-27"), func(f *people.File) { f.HealthNumber = "9876543217" })
	for _, patient := range [][4]string{
		{"2", "Seán", "O’Rourke", "1984-12-31"}, {"3", "Gordon", "van der Meer", "1933-01-15"}, {"4", "", "ᐊᓄᑭ", "1968-07-19"},
		{"5", "小明", "王", "1970-01-01"}, {"6", "Amal", "Haddad", "2012-02-29"}, {"7", "Amir", "Haddad", "2012-02-29"},
	} {
		c.Patient(named(patient[0], patient[1], patient[2], patient[3]))
	}
	c.Neighbour().Patient(named("0004417", "Hélène", "Côté-Lévesque", "1951-03-27"))

	for text, want := range map[string]string{
		"COTE": "0004417", "levesque, helene": "0004417", "cotelev": "0004417", "4417": "0004417", "000 4417": "0004417",
		"9876-543-217 AB": "0004417", "1951-03-27": "0004417", "o'rourke": "2", "rourke": "2", "o rourke sean": "2",
		"vandermeer": "3", "meer": "3", "ᐊᓄᑭ": "4", "王小明": "5", "haddad": "6 7", "amir 2012/2/29": "7",
		"had ami": "7", "am had": "6 7", "gordon mee van": "3", "hadd amix": "", "haddad 1951-03-27": "", "a' | !b:* & (": "", "zzz": "",
	} {
		var mrns []string
		for _, patient := range Must(c.People.Search(t.Context(), clerk, people.Query{Text: text})).Patients {
			mrns = append(mrns, patient.MRN)
		}
		Equal(t, text, strings.Join(mrns, " "), want)
	}
	byDate := Must(c.People.Search(t.Context(), clerk, people.Query{Birth: first.BirthDate.Typed()})).Patients
	Equal(t, "found by birth date, as it was given", slices.Equal(byDate, []people.Patient{withTime(first.Patient, byDate[0])}), true)
	Equal(t, "name", byDate[0].Full(), "Hélène Côté-Lévesque")
}

// withTime ignores how the database spells the zone of a creation time.
func withTime(patient, from people.Patient) people.Patient {
	patient.CreatedAt = from.CreatedAt
	return patient
}

func TestSearchShowsALimitedNumberAndSaysSo(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk := c.Staff(people.Clerk).Actor
	for i := range people.MaxResults + 1 {
		c.Patient()
		if i >= people.MaxResults-1 {
			results := Must(c.People.Search(t.Context(), clerk, people.Query{Text: "frechette"}))
			Equal(t, "shown", len(results.Patients), people.MaxResults)
			Equal(t, "more", results.More, i == people.MaxResults)
		}
	}
	whole := c.Patient(func(f *people.File) { f.Family = "Fré" })
	Equal(t, "a whole name is among those shown", Must(c.People.Search(t.Context(), clerk, people.Query{Text: "fre"})).Patients[0].ID, whole.ID)
	_, err := c.People.Search(t.Context(), clerk, people.Query{Text: " %"})
	Want(t, err, fault.Field("q", "problem.search_empty"))
}

func TestStaffSeeOnlyTheirOwnOrganizationsPatients(t *testing.T) {
	t.Parallel()
	c := New(t)
	patient := c.Patient()
	correction := people.Correction{Contact: patient.Contact}
	for actor, want := range map[*people.Actor]error{
		new(c.Staff(people.Clerk).Actor):               nil,
		new(c.Neighbour().Staff(people.Clerk).Actor):   fault.ErrNotFound,
		new(c.Staff(people.SystemAdministrator).Actor): fault.ErrForbidden,
		{}: fault.ErrForbidden,
	} {
		_, err := c.People.OpenAtDesk(t.Context(), *actor, patient.ID)
		Want(t, err, want)
		Want(t, c.People.CorrectContact(t.Context(), *actor, patient.ID, correction), want)
		if want != nil {
			_, err = c.People.AddPatient(t.Context(), *actor, patient)
			Want(t, err, fault.ErrForbidden)
		}
	}
	Equal(t, "openings recorded", len(c.Events("desk.file_opened")), 1)
}

func TestAChangeKeepsOldAndNewValuesButNoAnswerInTheClear(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk, patient := c.Staff(people.Clerk).Actor, c.Patient()
	contact := people.Contact{Email: "", Phone: patient.Phone, Language: people.French}
	correct := func(address, city, postalCode string) error {
		return c.People.CorrectContact(t.Context(), clerk, patient.ID, people.Correction{Contact: contact, Address: address, City: city, PostalCode: postalCode})
	}
	Want(t, correct("9 Birch Cres", "", ""), fault.Refusal("problem.address_incomplete"))
	Check(t, correct("", "", ""))
	Equal(t, "address kept", Must(c.People.LoadFile(c.DB, patient.ID)).Address, patient.Address)
	Check(t, correct("9 Birch Cres", "Ottawa", "k2p0a4"))
	after := Must(c.People.LoadFile(c.DB, patient.ID))
	Equal(t, "postal code", after.PostalCode, "K2P 0A4")
	Equal(t, "email", after.Email, "")

	events := c.Events("person.changed")
	Equal(t, "actor", events[0].ActorID.UUID, clerk.ID)
	Equal(t, "time", events[0].At.Equal(c.Clock.Now()), true)
	changes := Details[struct{ Changes audit.Differences }](events[0]).Changes
	if want := (audit.Differences{{Field: "email", Old: patient.Email}, {Field: "language", Old: "en", New: "fr"}}); !slices.Equal(changes, want) {
		t.Errorf("got %v, want %v", changes, want)
	}
	Equal(t, "the address's change is noted", strings.Contains(string(events[1].Details), "postal_code"), true)
	dump := c.Dump()
	for _, secret := range []string{"Birch", "Quarry", patient.HealthNumber, "Vasquez", "Jobin", "K2P"} {
		Equal(t, secret+" is readable in the database", strings.Contains(dump, secret), false)
	}
}

func TestAddingAPatientByHand(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk, existing := c.Staff(people.Clerk).Actor, c.Patient(func(f *people.File) { f.MRN = "A-77" })
	for problem, change := range map[string]func(*people.File){
		"problem.mrn_taken":             func(f *people.File) { f.MRN = "a-77" },
		"problem.mrn_missing":           func(f *people.File) { f.MRN = " - " },
		"problem.name_missing":          func(f *people.File) { f.Name = people.Name{} },
		"problem.birth_date_unlikely":   func(f *people.File) { f.BirthDate = c.Clock.Today().AddDays(1) },
		"problem.health_number_invalid": func(f *people.File) { f.HealthNumber = "1234-567-890" },
		"problem.email_invalid":         func(f *people.File) { f.Email = "a@example.org\r\nBcc: b@example.org" },
		"problem.too_long":              func(f *people.File) { f.Given = strings.Repeat("é", people.MaxText+1) },
	} {
		file := existing
		file.MRN = "new"
		change(&file)
		_, err := c.People.AddPatient(t.Context(), clerk, file)
		Want(t, err, fault.Refusal(problem))
	}
	single := c.Patient(func(f *people.File) { f.Name, f.HealthNumber = people.Name{Given: "Anoki"}, "QC TREA 6807 1912" })
	Equal(t, "a single name", single.Name, people.Name{Family: "Anoki"})
}

func TestAnMRNMatchesWithoutItsZerosOnlyWhenOnePatientFits(t *testing.T) {
	t.Parallel()
	c := New(t)
	for _, mrn := range []string{"0004417", "0052", "052"} {
		c.Patient(func(f *people.File) { f.MRN = mrn })
	}
	for typed, want := range map[string]string{"4417": "0004417", "000 4417": "0004417", "52": "", "052": "052", "00 52": "0052", "441": ""} {
		got := ""
		for _, patient := range Must(people.WithMRN(c.DB, typed)) {
			got += patient.MRN
		}
		Equal(t, typed, got, want)
	}
}

func TestAnyOneWrongDigitFailsTheHealthNumberCheck(t *testing.T) {
	Equal(t, "9876543217", people.IsOntarioHealthNumber("9876543217"), true)
	Equal(t, "1234567890", people.IsOntarioHealthNumber("1234567890"), false)
	rapid.Check(t, func(t *rapid.T) {
		number, i := demo.HealthNumber(rapid.IntRange(0, 9999).Draw(t, "n")), rapid.IntRange(0, 9).Draw(t, "place")
		wrong := number[:i] + strconv.Itoa((int(number[i]-'0')+rapid.IntRange(1, 9).Draw(t, "off by"))%10) + number[i+1:]
		if people.IsOntarioHealthNumber(wrong) {
			t.Fatalf("%s passes as well as %s", wrong, number)
		}
	})
}
