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
	same(t, []bool{items[0].Incoming.EnteredInError, items[0].Item.EnteredInError}, []bool{true, true})
}

func TestAStrayFirstLineIsWhatGetsReported(t *testing.T) {
	for content, want := range map[string]string{ng: "line 1: not valid JSON", admission: "line 1: not an HL7 v2 message"} {
		rows, summary := dryRun(t, roster.Options{}, text("f", "# Exported on Monday", content))
		rejects(t, summary, want)
		same(t, len(rows), 1)
	}
}
