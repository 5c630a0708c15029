package roster_test

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"vestibule/models/chart"
	"vestibule/models/modeltest"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// about is a resource of the patient whose id is "p".
func about(resourceType, id, more string) string {
	return fmt.Sprintf(`{"resourceType":%q,"id":%q,"subject":{"reference":"Patient/p"},%s}`, resourceType, id, more)
}

func labelled(code string) string { return `"meta":{"security":[{"code":"` + code + `"}]},` }

func noteJSON(id, attachment string) string {
	return about("DocumentReference", id, `"status":"current","description":"Note `+id+`","content":[{"attachment":`+attachment+`}]`)
}

func binaryJSON(id, more, text string) string {
	return fmt.Sprintf(`{"resourceType":"Binary","id":%q,%s"contentType":"text/plain","data":%q}`, id, more, base64.StdEncoding.EncodeToString([]byte(text)))
}

func itemsIn(t *testing.T, files ...roster.File) (items []roster.Item, summary roster.Summary) {
	t.Helper()
	_, summary = dryRun(t, roster.Options{OnItem: func(item roster.Item) { items = append(items, item) }}, files...)
	return items, summary
}

func audienceOf(item roster.Item) chart.Audience {
	return chart.Audiences([]chart.Incoming{item.Incoming})[0]
}

var ng = patientJSON("p", "1", "Ng")

func TestABinaryIsFoundWithItsLabels(t *testing.T) {
	const urn = "urn:uuid:0c3151bd-1cbf-4d64-b04d-cd9187a4c6e0"
	binary := binaryJSON("b", labelled("R"), "Rest.")
	cda := `<ClinicalDocument><confidentialityCode code="R"/><component><nonXMLBody><text>Rest.</text></nonXMLBody></component></ClinicalDocument>`
	for name, files := range map[string][]roster.File{
		"before":          {text("f", binary, noteJSON("1", `{"url":"Binary/b"}`), ng)},
		"elsewhere":       {text("a/f", ng, noteJSON("1", `{"url":"Binary/b/_history/2"}`)), text("b/f", binary), text("b/again", binary)},
		"a whole address": {text("f", ng, noteJSON("1", `{"url":"https://example.org/r4/Binary/b"}`)), text("g", binary)},
		"a fullUrl":       {text("f", bundleJSON("", ng, "", noteJSON("1", `{"url":"`+urn+`"}`), urn, binary))},
		"contained":       {text("f", ng, about("DocumentReference", "1", `"content":[{"attachment":{"url":"#b"}}],"contained":[`+binary+`]`))},
		"a report's":      {text("f", ng, about("DiagnosticReport", "1", `"code":{"text":"X-ray"},"presentedForm":[{"url":"Binary/b"}]`), binary)},
		"labelled within": {text("f", ng, noteJSON("1", `{"url":"Binary/b"}`), binaryJSON("b", "", cda))},
	} {
		items, summary := itemsIn(t, files...)
		same(t, []any{name, string(items[0].Contents[0].Data), audienceOf(items[0]), len(summary.Skipped)}, []any{name, "Rest.", chart.Sensitive, 0})
	}
}

func TestABinaryNeverReachesAnotherPatient(t *testing.T) {
	note, roy := noteJSON("1", `{"url":"Binary/b"}`), patientJSON("p", "2", "Roy")
	for name, files := range map[string][]roster.File{
		"the next patient's": {text("f", ng, note), text("g", roy, note, binaryJSON("b", "", "Roy's"))},
		"said to be another's": {text("f", ng, note, patientJSON("q", "2", "Roy"),
			binaryJSON("b", `"securityContext":{"reference":"Patient/q"},`, "Roy's"))},
		"one of two":       {text("f", ng, note), text("g", binaryJSON("b", "", "One")), text("h", binaryJSON("b", "", "Two"))},
		"another system's": {text("f", ng, noteJSON("1", `{"url":"https://a.example/Binary/b"}`), bundleJSON("https://b.example/Binary/b", binaryJSON("b", "", "B's")))},
	} {
		items, _ := itemsIn(t, files...)
		same(t, []any{name, items[0].MRN, items[0].Files[0].Size}, []any{name, "1", 0})
	}
}

const digoxin = `{"resourceType":"Medication","id":"m","code":{"text":"Digoxin"},"form":{"text":"Tablet"},"ingredient":[{"itemCodeableConcept":` +
	`{"text":"Digoxin"},"strength":{"numerator":{"value":0.125,"unit":"mg"},"denominator":{"value":1}}}]}`

func orderJSON(id, drug string) string {
	return about("MedicationRequest", id, `"status":"active","intent":"order","medicationReference":`+drug)
}

func TestAnItemBorrowsFromAnyFile(t *testing.T) {
	items, summary := itemsIn(t,
		text("items", ng,
			orderJSON("1", `{"reference":"Medication/m","display":"Digoxin"},"requester":{"reference":"PractitionerRole/r"}`),
			orderJSON("2", `{"reference":"Medication/mix"}`),
			about("DocumentReference", "3", `"context":{"encounter":[{"reference":"Encounter/e"}]}`),
			about("DocumentReference", "4", `"context":{"encounter":[{"reference":"Encounter/other"}]}`)),
		text("lenders", digoxin,
			`{"resourceType":"Medication","id":"mix",`+labelled("ETH")+`"ingredient":[{"itemReference":{"reference":"Substance/s"}}]}`,
			`{"resourceType":"Substance","id":"s","code":{"text":"Methadone"}}`,
			`{"resourceType":"PractitionerRole","id":"r","practitioner":{"reference":"Practitioner/d"}}`,
			`{"resourceType":"Practitioner","id":"d","name":[{"family":"Desai"}]}`,
			about("Encounter", "e", `"period":{"start":"2018-02-03","end":"2018-02-09"}`),
			patientJSON("q", "2", "Roy"), `{"resourceType":"Encounter","id":"other","subject":{"reference":"Patient/q"},"period":{"start":"2001"}}`))
	rejects(t, summary)
	same(t, []string{items[0].Title, items[0].By, items[1].Title}, []string{"Digoxin 0.125 mg tablet", "Desai", "Methadone"})
	same(t, audienceOf(items[1]), chart.Sensitive)
	same(t, []any{items[2].At.Date().String(), items[3].At.IsZero()}, []any{"2018-02-03", true})
}

func TestADrugIsRememberedWithItsStrength(t *testing.T) {
	clinic := rostertest.New(t)
	clinic.Load(text("m", ng, digoxin))
	// An earlier version kept only the name.
	modeltest.Check(t, clinic.DB.Exec(`INSERT INTO import_links SELECT organization_id, key_hash, base, 'Digoxin' FROM import_links
		WHERE target LIKE '%Digoxin%'`).Error)
	clinic.Load(text("o", orderJSON("1", `{"reference":"Medication/m"}`), orderJSON("2", `{"reference":"Medication/m","display":"Another system's"}`)))
	same(t, slices.Sorted(slices.Values(clinic.Titles("1", chart.Medications))), []string{"Another system's", "Digoxin 0.125 mg tablet"})
}

func TestABadDateCostsOnlyTheDate(t *testing.T) {
	items, summary := itemsIn(t, text("f", ng, about("Condition", "1", `"code":{"text":"Gout"},"onsetDateTime":"0001-01-01"`)))
	same(t, []any{items[0].Title, items[0].At.IsZero(), summary.Rejected}, []any{"Gout", true, 0})
	same(t, remarks(summary), "Condition.onsetDateTime is not a FHIR date from 1900 or later, and was left out")
}

func TestADamagedItemIsKeptForItsLabel(t *testing.T) {
	report := `"code":{"text":"Biopsy"},"presentedForm":[{"data":"***"}],"result":[{"reference":"Observation/2"}]`
	items, summary := itemsIn(t, text("f", ng, about("DiagnosticReport", "1", labelled("NOPAT")+report), about("Observation", "2", `"code":{"text":"Margin"}`)))
	same(t, chart.Audiences([]chart.Incoming{items[0].Incoming, items[1].Incoming})[1], chart.Nobody)
	same(t, strings.Contains(remarks(summary), "base64"), true)
}

func TestAFlawHidesNothingThatComesAfterIt(t *testing.T) {
	items, summary := itemsIn(t, text("f", ng, `{"resourceType":"Observation","valueQuantity":{"value":"n/a"},"code":{"text":"Iron"},`+
		`"subject":{"reference":"Patient/p"},"status":"entered-in-error"}`))
	rejects(t, summary)
	same(t, []bool{items[0].EnteredInError, items[0].Item.EnteredInError}, []bool{true, true})
}

func TestAStrayFirstLineIsWhatGetsReported(t *testing.T) {
	for content, want := range map[string]string{ng: "line 1: not valid JSON", admission: "line 1: not an HL7 v2 message"} {
		rows, summary := dryRun(t, roster.Options{}, text("f", "# Exported on Monday", content))
		rejects(t, summary, want)
		same(t, len(rows), 1)
	}
}

// incomplete lists the parts that tell a patient that they may not be whole.
func incomplete(clinic *rostertest.Clinic, mrn string) (parts []chart.Part) {
	for _, part := range chart.Parts() {
		if clinic.Section(mrn, part).Incomplete {
			parts = append(parts, part)
		}
	}
	return parts
}

func TestAPartSaysThatItMayBeIncompleteUntilItIsMended(t *testing.T) {
	gout := func(id, more string) string { return about("Condition", id, more+`"code":{"text":"Gout"}`) }
	nameless := func(id, more string) string { return about("Condition", id, more+`"code":{}`) }
	updated := func(year string) string { return `"meta":{"lastUpdated":"` + year + `-01-01T00:00:00Z"},` }
	outcome := func(severity, code, text string) string {
		return fmt.Sprintf(`{"resourceType":"OperationOutcome","issue":[{"severity":%q,"code":%q,"diagnostics":%q}]}`, severity, code, text)
	}
	search := func(head string, resources ...string) string {
		return `{"resourceType":"Bundle","type":"searchset",` + head + `"entry":[{"resource":` + strings.Join(resources, `},{"resource":`) + `}]}`
	}
	conditions := []chart.Part{chart.Conditions}
	clinic := rostertest.New(t)
	clinic.Load(text("p", ng, patientJSON("q", "2", "Roy")))
	for _, step := range []struct {
		name  string
		lines []string
		want  []chart.Part
	}{
		{"rejected", []string{nameless("1", updated("2024")), gout("2", "")}, conditions},
		{"another item", []string{gout("2", "")}, conditions},
		{"an older version", []string{gout("1", updated("2023"))}, conditions},
		{"mended", []string{gout("1", updated("2024"))}, nil},
		{"a line cut short", []string{gout("2", ""), strings.TrimSuffix(gout("3", ""), `t"}}`)}, conditions},
		{"taken back", []string{gout("2", ""), nameless("3", `"verificationStatus":{"coding":[{"code":"entered-in-error"}]},`)}, nil},
		{"no id", []string{nameless("", ""), gout("2", "")}, conditions},
		{"another part", []string{orderJSON("1", `{"display":"Iron"}`)}, conditions},
		{"the part, whole", []string{gout("2", "")}, nil},
		{"not for the patient", []string{nameless("4", labelled("NOPAT"))}, nil},
		{"its Patient rejected", []string{strings.Replace(ng, `"name"`, `"telecom":[{"system":"email","value":"x"}],"name"`, 1), gout("5", "")}, conditions},
		{"its Patient mended", []string{ng, gout("5", "")}, nil},
		{"a harmless warning", []string{search("", gout("2", ""), outcome("warning", "processing", "Returns no results."))}, nil},
		{"held back", []string{search("", gout("2", ""), outcome("warning", "suppressed", ""))}, conditions},
		{"both pages", []string{search(`"total":2,`, gout("2", "")), search(`"total":2,`, gout("5", ""))}, nil},
		{"a page missing", []string{search(`"link":[{"relation":"next","url":"https://example.org/2"}],`, gout("2", ""))}, conditions},
		{"any of the record", []string{bundleJSON("", ng, "", gout("2", ""), "", outcome("information", "incomplete", ""))}, chart.Parts()},
		{"the record, whole", []string{bundleJSON("", ng, "", gout("2", ""))}, nil},
		{"an empty search", []string{search(`"link":[{"relation":"self","url":"AllergyIntolerance?patient=p"}],`, outcome("error", "exception", ""))},
			[]chart.Part{chart.Allergies}},
	} {
		clinic.Try(roster.Options{}, text("f", step.lines...))
		same(t, []any{step.name, incomplete(clinic, "1")}, []any{step.name, step.want})
	}
	same(t, incomplete(clinic, "2"), nil)

	clinic.Load(text("m", adt("A04", 2, "PID|1||4||Ng||19020101"), adt("A40", 3, "PID|1||4", "MRG|1")))
	same(t, incomplete(clinic, "4"), []chart.Part{chart.Allergies})
}

func TestAnItemNeverBecomesADuplicateThatCannotBeCorrected(t *testing.T) {
	dose := func(id, status, directions string) roster.File {
		return text("f", ng, about("MedicationRequest", id, `"status":"`+status+`","intent":"order","authoredOn":"2026-01-05",`+
			`"medicationCodeableConcept":{"text":"Digoxin `+id+`"},"dosageInstruction":[{"text":"`+directions+`"}]`))
	}
	clinic := rostertest.New(t)
	for _, id := range []string{"", "7"} {
		same(t, clinic.Load(dose(id, "active", "One daily")).Items, roster.Tally{Added: 1})
		same(t, clinic.Try(roster.Options{Source: "emr"}, dose(id, "active", "One daily")).Items, roster.Tally{Unchanged: 1})
		same(t, clinic.Try(roster.Options{Source: "emr"}, dose(id, "active", "Half daily")).Items, roster.Tally{Changed: 1})
		same(t, len(clinic.Titles("1", chart.Medications)), 1)
		clinic.Load(dose(id, "entered-in-error", "Half daily"))
		same(t, clinic.Titles("1", chart.Medications), nil)
	}
}

func TestAFileAndItsLabelOutliveAnImportThatLacksThem(t *testing.T) {
	cda := `<ClinicalDocument><confidentialityCode code="R"/><component><nonXMLBody><text>Rest.</text></nonXMLBody></component></ClinicalDocument>`
	items := text("f", ng, noteJSON("1", `{"url":"Binary/b"}`), noteJSON("2", `{"url":"Binary/c"}`), orderJSON("3", `{"reference":"Medication/m"}`))
	clinic := rostertest.New(t)
	clinic.Load(items, text("g", binaryJSON("b", labelled("NOPAT"), "Rest."), binaryJSON("c", "", cda), strings.Replace(digoxin, "{", "{"+labelled("NOPAT"), 1)))
	same(t, clinic.Load(items).Items, roster.Tally{Unchanged: 3})
	same(t, clinic.Titles("1", chart.Documents), []string{"Note 2"})
	same(t, clinic.Section("1", chart.Documents).Topics[0].Lead().Files[0].Size, len("Rest."))
	same(t, clinic.Titles("1", chart.Medications), nil)
}

func TestASourceThatNumbersEachFileAfreshKeepsItsPatientsApart(t *testing.T) {
	files := []roster.File{
		text("a", ng, conditionJSON("1", "Patient/p", "Gout")), text("b", patientJSON("p", "2", "Roy"), conditionJSON("1", "Patient/p", "Mumps")),
	}
	clinic := rostertest.New(t)
	for _, imported := range [][]roster.File{files[:1], files[1:], files} {
		rejects(t, clinic.Try(roster.Options{Source: "emr"}, imported...))
	}
	same(t, clinic.Titles("1", chart.Conditions), []string{"Gout"})
	same(t, clinic.Titles("2", chart.Conditions), []string{"Mumps"})
}
