package roster_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/chart"
	"vestibule/models/modeltest"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func patientJSON(id, mrn, family string) string {
	return fmt.Sprintf(`{"resourceType":"Patient","id":%q,"name":[{"family":%q}],"birthDate":"19%02d-01-01",`+
		`"identifier":[{"type":{"text":"MRN"},"system":"urn:mrn","value":%q}]}`, id, family, len(family), mrn)
}

func conditionJSON(id, subject, title string) string {
	return fmt.Sprintf(`{"resourceType":"Condition","id":%q,"subject":{"reference":%q},"code":{"text":%q}}`, id, subject, title)
}

// bundleJSON takes pairs of a fullUrl and a resource.
func bundleJSON(pairs ...string) string {
	var entries []string
	for pair := range slices.Chunk(pairs, 2) {
		entries = append(entries, fmt.Sprintf(`{"fullUrl":%q,"resource":%s}`, pair[0], pair[1]))
	}
	return `{"entry":[` + strings.Join(entries, ",") + `],"resourceType":"Bundle"}`
}

func TestFHIRPatientsInAnyOrderOfFiles(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rows, summary := dryRun(t, roster.Options{}, rapid.Permutation(roster.Paths(rostertest.Fixture("fhir"))).Draw(r, "files")...)
		if !slices.Equal(rows, []roster.Row{
			{
				MRN: "0062301", GivenName: "Ruth Adaeze", FamilyName: "Okafor", BirthDate: "1957-09-18", HealthNumber: "9100000067", VersionCode: "LD",
				Address: "310 Elgin St", City: "Oshawa", PostalCode: "L1G 1T4", Phone: "416-555-0151", Email: "ruth@example.org", Language: "en",
				FamilyDoctor: "Dr. Anita Desai", EmergencyContact: "Emeka Okafor", NextOfKin: "Grace Okafor",
			},
			{MRN: "0062302", GivenName: "Noël", FamilyName: "Thériault", BirthDate: "1969-01-30", Language: "fr"},
		}) || summary.Items.Total() != 17 {
			r.Fatalf("got %v, %+v", rows, summary)
		}
	})
}

func TestReferencesAreFollowedAcrossRuns(t *testing.T) {
	clinic := rostertest.New(t)
	const urn = "urn:uuid:0c3151bd-1cbf-4d64-b04d-cd9187a4c6e0"
	clinic.Load(text("a/p.json", bundleJSON(urn, patientJSON("", "1", "Ng"), "https://a.example/fhir/Patient/7", patientJSON("7", "2", "Roy"))),
		text("a/m.json", `{"resourceType":"Medication","id":"m","code":{"text":"Ramipril"}}`),
		text("a/r.csv", "mrn,name,dob", "3,Singh,1950-01-01"))
	clinic.Load(text("b/c.ndjson",
		conditionJSON("1", urn, "By urn"),
		conditionJSON("2", "Patient?identifier=urn:mrn%7C1", "Conditional"),
		conditionJSON("3", "Patient/7/_history/2", "Relative"),
		conditionJSON("4", "https://a.example/fhir/Patient/7", "Absolute"),
		`{"resourceType":"Condition","subject":{"identifier":{"type":{"text":"MRN"},"value":"3"}},"code":{"text":"By MRN"}}`,
		`{"resourceType":"MedicationRequest","subject":{"reference":"Patient/7"},"medicationReference":{"reference":"Medication/m"}}`,
		`{"resourceType":"MedicationStatement","subject":{"reference":"#p"},"medicationReference":{"reference":"#m"},"contained":[`+
			patientJSON("p", "1", "Ng")+`,{"resourceType":"Medication","id":"m","code":{"text":"Contained"}}]}`))
	same(t, clinic.Titles("1", chart.Conditions), []string{"By urn", "Conditional"})
	same(t, clinic.Titles("2", chart.Conditions), []string{"Absolute", "Relative"})
	same(t, clinic.Titles("3", chart.Conditions), []string{"By MRN"})
	same(t, clinic.Titles("1", chart.Medications), []string{"Contained"})
	same(t, clinic.Titles("2", chart.Medications), []string{"Ramipril"})
}

func TestAReusedIDNeverReachesTheWrongPatient(t *testing.T) {
	ng, roy := patientJSON("1", "1", "Ng"), patientJSON("1", "2", "Roy")
	gout, mumps := conditionJSON("1", "Patient/1", "Gout"), conditionJSON("1", "Patient/1", "Mumps")
	apart := func(t *testing.T, clinic *rostertest.Clinic) {
		same(t, clinic.Titles("1", chart.Conditions), []string{"Gout"})
		same(t, clinic.Titles("2", chart.Conditions), []string{"Mumps"})
	}
	t.Run("bundles, files and directories", func(t *testing.T) {
		for _, files := range [][]roster.File{
			{text("both", bundleJSON("", gout, "", ng), bundleJSON("", roy, "", mumps))},
			{text("a", gout, ng), text("b", roy, mumps)},
			{text("a/c", gout), text("b/c", mumps), text("a/p", ng), text("b/p", roy)},
		} {
			clinic := rostertest.New(t)
			clinic.Load(files...)
			apart(t, clinic)
		}
	})
	t.Run("separate runs", func(t *testing.T) {
		clinic := rostertest.New(t)
		clinic.Load(text("p", ng), text("c", gout))
		rejects(t, clinic.Try(roster.Options{}, text("c", conditionJSON("9", "https://b.example/Patient/1", "Mumps"),
			strings.Replace(mumps, `"reference"`, `"display":"Mr. Roy","reference"`, 1))), "is not in these files", "names someone other")
		clinic.Load(text("p", roy), text("c", mumps))
		rejects(t, clinic.Try(roster.Options{}, text("c", conditionJSON("2", "Patient/1", "Whose?"))), "more than one patient")
		apart(t, clinic)
	})
	t.Run("named sources", func(t *testing.T) {
		clinic := rostertest.New(t)
		for _, step := range [][2]string{{"emr", ng}, {"lab", roy}, {"emr", gout}, {"lab", mumps}} {
			rejects(t, clinic.Try(roster.Options{Source: step[0]}, text("f", step[1])))
		}
		apart(t, clinic)
	})
	t.Run("a rejected patient keeps their id", func(t *testing.T) {
		clinic := rostertest.New(t)
		clinic.Load(text("a", ng, gout))
		rejects(t, clinic.Try(roster.Options{}, text("b", patientJSON("1", "", "Roy"), mumps)), "MRN", "was rejected")
		rejects(t, clinic.Try(roster.Options{}, text("b", mumps)), "more than one patient")
		same(t, clinic.Titles("1", chart.Conditions), []string{"Gout"})
	})
	t.Run("an unreadable patient may be the one meant", func(t *testing.T) {
		clinic := rostertest.New(t)
		clinic.Load(text("a", ng, ng, gout))
		rejects(t, clinic.Try(roster.Options{}, text("p", roy[:60]), text("c", mumps)), "cut short", "could not be read")
		same(t, clinic.Titles("1", chart.Conditions), []string{"Gout"})
	})
	t.Run("a mended patient is no longer rejected", func(t *testing.T) {
		clinic := rostertest.New(t)
		rejects(t, clinic.Try(roster.Options{}, text("p", patientJSON("1", "", "Ng"))), "MRN")
		clinic.Load(text("p", ng))
		same(t, clinic.Load(text("c", gout)).Items.Added, 1)
	})
	t.Run("a reused MRN", func(t *testing.T) {
		files := []roster.File{text("a", ng), text("b", patientJSON("2", "1", "Roy"), conditionJSON("1", "Patient/2", "Mumps"))}
		_, summary := dryRun(t, roster.Options{}, files...)
		rejects(t, summary, "another name and birth date", "was rejected")
		rejects(t, rostertest.New(t).Try(roster.Options{}, files...), "another name and birth date", "was rejected")
	})
}

func TestAnotherHospitalsMRNIsNeverTakenForOurs(t *testing.T) {
	both := text("p", strings.Replace(patientJSON("1", "77", "Ng"), `"identifier":[`, `"identifier":[{"type":{"text":"MRN"},"system":"urn:other","value":"5"},`, 1))
	_, summary := dryRun(t, roster.Options{}, both)
	rejects(t, summary, "--fhir-mrn-system")

	clinic := rostertest.New(t)
	untyped := text("u", strings.Replace(patientJSON("2", "78", "Roy"), `"type":{"text":"MRN"},`, "", 1))
	rejects(t, clinic.Try(roster.Options{MRNSystem: "urn:mrn"}, both, untyped, text("r", "mrn,name,dob", "5,Li,1950-01-01"), text("c",
		conditionJSON("1", "Patient?identifier=urn:mrn|5", "Gout"),
		`{"resourceType":"Condition","subject":{"identifier":{"type":{"text":"MRN"},"system":"urn:elsewhere","value":"5"}},"code":{"text":"Mumps"}}`,
	)), "c: line 2: Condition: its patient")
	same(t, []string{clinic.File("77").Family, clinic.File("78").Family}, []string{"Ng", "Roy"})
	same(t, clinic.Titles("5", chart.Conditions), []string{"Gout"})
}

func TestCorrectionsAtTheSourceReachTheRecord(t *testing.T) {
	clinic := rostertest.New(t)
	version := func(patient, updated, more string) roster.File {
		return text("c", strings.Replace(conditionJSON("0c3151bd-1cbf-4d64-b04d-cd9187a4c6e0", patient, "Gout"),
			"{", `{"meta":{"lastUpdated":"`+updated+`-01-01T00:00:00Z"},`+more, 1))
	}
	clinic.Load(text("p", patientJSON("1", "1", "Ng"), patientJSON("2", "2", "Roy")), version("Patient/1", "2020", ""))
	same(t, clinic.Load(version("Patient/2", "2022", "")).Items, roster.Tally{Changed: 1})
	same(t, clinic.Load(version("Patient/1", "2021", "")).Items, roster.Tally{Unchanged: 1})
	same(t, clinic.Titles("1", chart.Conditions), nil)
	same(t, clinic.Titles("2", chart.Conditions), []string{"Gout"})
	clinic.Load(version("Patient/2", "2023", `"verificationStatus":{"coding":[{"code":"entered-in-error"}]},`))
	same(t, clinic.Titles("2", chart.Conditions), nil)
}

func TestBadResourcesAreReportedAndGoodOnesKept(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, text("f",
		`{"resourceType":"Patient",oops}`,
		patientJSON("1", "1", "Ng"),
		strings.Replace(patientJSON("2", "2", "Li"), "1902-01-01", "1902", 1),
		`{"resourceType":"Condition","subject":{"reference":"Patient/1"},"code":{"text":"Gout"},"onsetDateTime":"soon"}`,
		`{"resourceType":"Condition","subject":{"reference":"Patient/1"},"code":"Gout"}`,
		`{"resourceType":"Condition","code":{"text":"Gout"}}`,
		`{"resourceType":"MedicationRequest","subject":{"reference":"Patient/1"},"medicationReference":{"reference":"Medication/1"}}`,
		`{"resourceType":"DocumentReference","subject":{"reference":"Patient/1"},"content":[{"attachment":{"data":"***"}}]}`,
		`{"resourceType":"Claim"}`,
		conditionJSON("1", "Patient/1", "Gout"),
	))
	rejects(t, summary, "line 1: not valid JSON", "line 3: birthDate", "code is a JSON string",
		"line 6: Condition: it does not say which patient", "line 7: MedicationRequest: it does not say what", "base64")
	same(t, []int{len(rows), summary.Items.Total(), summary.Skipped["Claim"]}, []int{1, 2, 1})
}

func TestSampleSynthea(t *testing.T) {
	files := roster.Paths(rostertest.Sample(t, "synthea"))
	clinic := rostertest.New(t)
	summary := clinic.Load(files...)
	same(t, summary.Patients, roster.Tally{Added: 13})
	same(t, summary.Parts, map[chart.Part]int{
		chart.Allergies: 11, chart.Conditions: 555, chart.Documents: 1215, chart.Visits: 1215, chart.Immunizations: 161, chart.Medications: 1745,
	})
	var deceased, stored int64
	clinic.People.DB.Table("patients").Where("deceased").Count(&deceased)
	clinic.People.DB.Table("chart_entries").Count(&stored)
	same(t, []int64{deceased, stored}, []int64{3, 4902})
}

func TestSampleFHIR(t *testing.T) {
	rows, summary := dryRun(t, roster.Options{}, roster.Paths(rostertest.Sample(t, "fhir/patient-example.json"), rostertest.Sample(t, "fhir/observation-example.json"))...)
	same(t, rows, []roster.Row{{
		MRN: "12345", GivenName: "Peter James", FamilyName: "Chalmers", BirthDate: "1974-12-25", Address: "534 Erewhon St",
		City: "PleasantVille", PostalCode: "3999", Phone: "(03) 5555 6473", Language: "en", NextOfKin: "Bénédicte du Marché",
	}})
	same(t, summary.Items.Total(), 1)
	_, summary = dryRun(t, roster.Options{}, roster.Paths(rostertest.Sample(t, "fhir/r4-caredove-bundle.json"))...)
	rejects(t, summary, "the MRN (medical record number) is missing", "DocumentReference: it does not say which patient")

	clinic := rostertest.New(t)
	clinic.Load(append(roster.Paths(rostertest.Sample(t, "fhir/diagnosticreport-example.json")),
		text(rostertest.Sample(t, "fhir")+"/pat2.json", patientJSON("pat2", "2", "Ng")))...)
	topics := clinic.Section("2", chart.Results).Topics
	same(t, len(topics), 18)
	for _, topic := range topics {
		same(t, topic.Lead().At.Date().String(), "2011-03-03")
	}
}

func TestSampleDecimalsKeepTheirPrecision(t *testing.T) {
	sample := string(modeltest.Must(os.ReadFile(rostertest.Sample(t, "fhir/observation-decimal.json"))))
	clinic := rostertest.New(t)
	// The sample is about nobody, so it is given a patient.
	clinic.Load(text("p", patientJSON("1", "1", "Ng")), text("o", strings.Replace(sample, "{", `{"subject":{"reference":"Patient/1"},`, 1)))
	var values []chart.Decimal
	for _, measure := range clinic.Section("1", chart.Results).Topics[0].Lead().Measures {
		values = append(values, measure.Value)
	}
	same(t, values, []chart.Decimal{"1.0", "1.00", "1.0", "1E-22", "1000000000000000000", "1.000000000000000000E-245", "-1.000000000000000000E+245"})
}
