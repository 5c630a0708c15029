package roster_test

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"vestibule/models/hl7"
	"vestibule/models/modeltest"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

var adt = rostertest.ADT

var admission = adt("A01", 1,
	`PID|1||77^^^X^SS~0051208^^^GENERAL^MR~9100000018^^^^JHN^^^^ON&Ontario^^MC||Roy^Gen^^^^^N~Bélanger\T\Roy^Geneviève^Marie^^^^L||`+
		`194808232330+1300|F|||1 Old Rd^^Hull^^J8X 1A1^^BA~72 ch. du Ruisseau^app. 5^Casselman^ON^k0a1m0^CAN^H||`+
		`^PRN^FX^^^613^5550100~^PRN^PH^^1^613^5550141~^NET^Internet^g@example.org||fra^French`,
	"PD1||||12^Séguin^Chloé^^^Dre", "NK1|1|Roy^Benoît|EMC", "NK1|2|Roy^Élise|CHD||||N", "NK1|3|Roy^Paul|CHD||||N")

func TestADTFieldsInEveryVersionAndEvent(t *testing.T) {
	want := []roster.Row{{
		MRN: "0051208", GivenName: "Geneviève Marie", FamilyName: "Bélanger&Roy", BirthDate: "1948-08-23", HealthNumber: "9100000018", VersionCode: "MC",
		Address: "72 ch. du Ruisseau, app. 5", City: "Casselman", PostalCode: "K0A 1M0", Phone: "613-5550141", Email: "g@example.org", Language: "fr",
		FamilyDoctor: "Dre Chloé Séguin", EmergencyContact: "Benoît Roy", NextOfKin: "Élise Roy",
	}}
	rapid.Check(t, func(r *rapid.T) {
		pick := func(what string, choices ...string) string { return rapid.SampledFrom(choices).Draw(r, what) }
		content := []byte(strings.NewReplacer(
			"A01", pick("event", "A01", "A04", "A05", "A08", "A28^ADT_A05", "A31"),
			"|2.5\r", "|"+pick("version", "2.3", "2.3.1", "2.4", "2.5.1", "2.6", "2.7", "2.8.2")+"\r",
			"\r", pick("line end", "\r", "\n", "\r\n"),
			"PD1||||", pick("doctor", "PD1||||", "ROL|1|AD|PP|"),
		).Replace(admission))
		if rapid.Bool().Draw(r, "UTF-16") {
			content = modeltest.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(content))
		}
		rows, summary := dryRun(t, roster.Options{}, roster.InMemory("m", content))
		same(t, rows, want)
		same(t, summary.Problems, nil)
	})
}

func TestSampleHL7(t *testing.T) {
	for name, want := range map[string]string{
		"ADT01-23.hl7": "10006579 DONALD D DUCK 1924-10-10", "ADT04-251.hl7": "MRN12345 Jane Doe 1978-01-01", "ADT-A40-01.hl7": "12345 Test A Test 2018-02-05",
		"ADT-A01-01.hl7": "PATID1234 ADAM A EVERYMAN 1988-08-18", "ADT-A04-01.hl7": "PATID1234 ADAM A EVERYMAN 1988-08-18",
		"ADT-A08-01.hl7": "PATID1234 ADAM A EVERYMAN 1988-08-18",
	} {
		rows, summary := dryRun(t, roster.Options{}, roster.Paths(rostertest.Sample(t, "hl7v2/"+name))...)
		if len(rows) != 1 || strings.Join([]string{rows[0].MRN, rows[0].GivenName, rows[0].FamilyName, rows[0].BirthDate}, " ") != want {
			t.Errorf("%s: got %v and %v", name, rows, summary.Problems)
		}
	}
	clinic := rostertest.New(t)
	clinic.Load(text("r.csv", "mrn,name,dob", `56789,"Test, Test",2018-02-05`))
	summary := clinic.Load(roster.Paths(rostertest.Sample(t, "hl7v2"))...)
	same(t, []int{summary.Messages, summary.Patients.Added}, []int{6, 4})
	same(t, clinic.File("56789").MergedInto.UUID, clinic.File("12345").ID)
}

func TestBadMessagesAreReportedAndGoodOnesKept(t *testing.T) {
	const li = "||Li||19500101"
	rows, summary := dryRun(t, roster.Options{}, text("f",
		adt("A02", 1, "PID|1||1"+li),
		strings.Replace(adt("A01", 1, "PID|1||1"+li), "2.5", "2.2", 1),
		adt("A01", 1, "PV1|1"),
		adt("A01", 1, "PID|1||1^^^^SS"+li),
		adt("A01", 1, "PID|1||1^^^A^MR~2^^^B^MR"+li),
		adt("A01", 1, "PID|1||1||Li||195001"),
		adt("A01", 1, "PID|1||1~1234567890^^^CANON^JHN"+li),
		adt("A01", 1, `PID|1||1||L\Zx\i||19500101`),
		adt("A40", 1, "PID|1||1"+li),
		adt("A01", 1, "PID|1||1"+li+strings.Repeat("|", 22)+"20200101|N"),
		adt("A01", 1, "PID|1||9~1234567890^^^CANBC^JHN"+li+"||||||none"),
	))
	rejects(t, summary, `line 1: MSH-9: "A02"`, "line 3: MSH-12", "0 PID segments", "MRN (medical record number) is missing", "--hl7-authority",
		"PID-7", "check digit", "damaged", "MRG-1", "PID-30")
	same(t, rows, []roster.Row{{MRN: "9", FamilyName: "Li", BirthDate: "1950-01-01", HealthNumber: "1234567890", Language: "en"}})
	same(t, summary.Problems[10].Cause.Error(), "PID-13: the phone is not usable and was left out")

	rows, _ = dryRun(t, roster.Options{Authority: "b"}, text("f", adt("A01", 1, "PID|1||1^^^A^MR~2^^^B^MR"+li)))
	same(t, rows[0].MRN, "2")
	rows, _ = dryRun(t, roster.Options{}, text("f", "MSH,,,,,", "mrn,name,dob", "1,Li,1950-01-01"))
	same(t, len(rows), 1)
}

func TestAnEmptyFieldKeepsAndANullErases(t *testing.T) {
	clinic := rostertest.New(t)
	clinic.Load(text("f", admission))
	want := clinic.File("0051208")
	same(t, clinic.Load(text("f", adt("A08", 2, "PID|1||0051208"))).Patients, roster.Tally{Unchanged: 1})
	clinic.Load(text("f", adt("A08", 3, `PID|1||0051208||||||||""||""`+strings.Repeat("|", 16)+"202602|Y")))
	want.Address, want.City, want.PostalCode, want.Phone, want.Email, want.Deceased = "", "", "", "", "", true
	same(t, clinic.File("0051208"), want)
}

func TestAResentOrOlderMessageChangesNothing(t *testing.T) {
	named := func(minute int, family string) string { return adt("A08", minute, "PID|1||1||"+family+"||19500101") }
	restamped := func(message, at string) string { return strings.Replace(message, "202603010005", at, 1) }
	clinic := rostertest.New(t)
	var sent []string
	for _, step := range [][3]string{
		{"first", named(5, "Ames"), "Ames"},
		{"the same minute and control ID", named(5, "Bell"), "Bell"},
		{"resent", named(5, "Ames"), "Bell"},
		{"resent with a new time", restamped(named(5, "Ames"), "202603010030"), "Bell"},
		{"older", named(4, "Cole"), "Bell"},
		{"later on the clock, but in another zone", restamped(named(5, "Dunn"), "202603010400+0900"), "Bell"},
		{"sent late, about an old event", adt("A08", 50, "EVN|A08|202603010001", "PID|1||1||Eng||19500101"), "Bell"},
		{"a clock years ahead", restamped(named(5, "Ford"), "20290101"), "Ford"},
		{"the clock mended", named(6, "Gray"), "Gray"},
	} {
		clinic.Load(text("f", step[1]))
		sent = append(sent, step[1])
		rows, _ := dryRun(t, roster.Options{}, text("f", sent...))
		same(t, []string{step[0], clinic.File("1").Family, rows[0].FamilyName}, []string{step[0], step[2], step[2]})
	}
	same(t, len(clinic.Events("hl7.received")), 7)

	clinic.Time.Advance(91 * 24 * time.Hour)
	modeltest.Check(t, clinic.Importer.Sweep(t.Context()))
	same(t, clinic.Count("hl7_messages"), 0)
	clinic.Load(text("f", named(5, "Ames")))
	same(t, clinic.File("1").Family, "Gray")
}

func TestAnMRNChangeKeepsThePatientAndRetiresTheNumber(t *testing.T) {
	clinic := rostertest.New(t)
	old := clinic.Patient()
	change := adt("A47", 5, "PID|1||N1", "MRG|"+old.MRN)
	same(t, clinic.Load(text("f", change, adt("A08", 4, rostertest.PID(old)), change)).Patients, roster.Tally{Changed: 1})
	same(t, []any{clinic.File("N1").ID, clinic.Count("patients")}, []any{old.ID, 1})
	rejects(t, clinic.Try(roster.Options{}, text("r", "mrn,name,dob", old.MRN+",Fréchette,1952-08-09")), "MRN is now N1")
	same(t, clinic.Load(text("r", "mrn,name,dob", old.MRN+",Other,1990-01-01")).Patients.Added, 1)

	// A refused message takes back all that it began.
	rejects(t, clinic.Try(roster.Options{}, text("f", adt("A47", 6, "PID|1||N2||Stranger||19990101", "MRG|N1"))), "another name and birth date")
	same(t, clinic.File("N1").ID, old.ID)
	same(t, len(clinic.Events("hl7.refused")), 1)
	same(t, clinic.Load(text("f", adt("A47", 7, "PID|1||"+old.MRN, "MRG|N1"))).Patients, roster.Tally{Held: 1})
}

func TestAMessageIsAcceptedOnlyOnceItIsStored(t *testing.T) {
	clinic := rostertest.New(t)
	message := modeltest.Must(hl7.Parse([]byte(admission), nil))
	mend := clinic.BreakTrail()
	if _, err := clinic.Importer.Receive(t.Context(), modeltest.From, clinic.Organization.ID, message, ""); err == nil {
		t.Error("it was accepted with no trail")
	}
	mend()
	accepted, _ := modeltest.Together(4, func(int) error {
		_, err := clinic.Importer.Receive(t.Context(), modeltest.From, clinic.Organization.ID, message, "")
		return err
	})
	same(t, []int{accepted, len(clinic.Events("hl7.received")), clinic.Count("patients")}, []int{4, 1, 1})
}
