package chart

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/models/fhir"
	"vestibule/views/locales"
)

func readAll(t *testing.T, resources ...string) (items []Item) {
	t.Helper()
	for i, resource := range resources {
		item, err := Reader{Zone: time.UTC}.Read([]byte(resource))
		if err != nil || item.IsPartial() {
			t.Fatal(resource, err, item.Causes)
		}
		item.Keys = []string{fmt.Sprint("Observation/", i)}
		items = append(items, item)
	}
	return items
}

func observed(code, date, more string) string {
	return `{"resourceType":"Observation","code":` + code + `,"effectiveDateTime":"` + date + `"` + more + `}`
}

func worth(value, unit string) string {
	return `,"valueQuantity":{"value":` + value + `,"unit":"` + unit + `"}`
}

func coded(system, code, text string) string {
	return `{"coding":[{"system":"` + system + `","code":"` + code + `"}],"text":"` + text + `"}`
}

func TestItemsShareATopicOnlyWhenTheyAreTheSameThing(t *testing.T) {
	allergy := func(text string) string {
		return `{"resourceType":"AllergyIntolerance","code":` + coded("http://snomed.info/sct", "416098002", text) + `}`
	}
	stopped := func(text string) string {
		return `{"resourceType":"MedicationRequest","status":"stopped","medicationCodeableConcept":` + coded("urn:drugs", "1", text) + `}`
	}
	one, critical := worth("1", "g"), `,"interpretation":{"coding":[{"code":"AA"}]}`
	const test = `{"text":"Test"}`
	for want, resources := range map[string][]string{
		"Codeine | Latex latex":      {allergy("Latex"), allergy("Codeine"), allergy("latex ")},
		"Drug 2.5 mg | Drug 25 mg":   {stopped("Drug 2.5 mg"), stopped("Drug 25 mg")},
		"HbA1c a1c":                  {observed(coded(loinc, "4548-4", "A1c"), "2020", one), observed(coded(loinc, "4548-4", "HbA1c"), "2021", one)},
		"Zinc | Lead":                {observed(coded(loinc, "19146-0", "Lead"), "2020", one), observed(coded(loinc, "19146-0", "Zinc"), "2021", one)},
		"Test | Test":                {observed(test, "2020", one), observed(test, "2021", one+`,"focus":{"display":"Fetus"}`)},
		"Real empty":                 {observed(coded(loinc, "1-1", "Real"), "2020", one), observed(coded(loinc, "1-1", "Empty"), "2021", "")},
		"Old and critical | Routine": {observed(`{"text":"Routine"}`, "2021", one), observed(`{"text":"Old and critical"}`, "2020", one+critical)},
	} {
		items := readAll(t, resources...)
		var rows []string
		for _, topic := range topicsOf(items[0].Part, items) {
			row := topic.Lead().Title
			for _, item := range topic[1:] {
				row += " " + strings.ToLower(item.Title)
			}
			rows = append(rows, row)
		}
		if got := strings.Join(rows, " | "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestATrendHasOneUnitAndNoCancelledValue(t *testing.T) {
	const test = `{"text":"Virus"}`
	topic := Topic(readAll(t,
		observed(test, "2024", worth("7", "{copies}/mL")+`,"status":"cancelled"`), observed(test, "2023", worth("4.2", "{Log_copies}/mL")),
		observed(test, "2022", worth("900", "{copies}/mL")), observed(test, "2021", worth("800", "{copies}/mL")),
	))
	if trends := topic.Trends(); len(trends) != 1 || len(trends[0]) != 2 || trends[0][0].Value != "800" || trends[0][1].Value != "900" {
		t.Errorf("got %+v", trends)
	}
}

func TestAReportCarriesItsWorstMembersFlag(t *testing.T) {
	flagged := func(code string) string {
		return observed(`{"text":"Test"}`, "2020", worth("1", "g")+`,"interpretation":{"coding":[{"code":"`+code+`"}]}`)
	}
	const report = `{"resourceType":"DiagnosticReport","code":{"text":"Panel"},"result":[{"reference":"Observation/1"},{"reference":"Observation/2"}]}`
	const circular = `{"resourceType":"Observation","code":{"text":"Inner"},"hasMember":[{"reference":"Observation/0"},{"reference":"Observation/3"}]}`
	for _, c := range []struct {
		members []string
		want    string
	}{
		{[]string{flagged("N"), flagged("N")}, "flag.normal"},
		{[]string{flagged("N")}, ""},
		{[]string{flagged("N"), observed(`{"text":"Test"}`, "2020", worth("1", "g"))}, ""},
		{[]string{flagged("POS"), flagged("H")}, "flag.positive flag.high"},
		{[]string{flagged("H"), circular, flagged("LL")}, "flag.critical_low"},
	} {
		var got []string
		for _, flag := range withMembers(readAll(t, append([]string{report}, c.members...)...))[0].WorstFlags() {
			got = append(got, flag.Term.Code)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %q", c.members, got, c.want)
		}
	}
}

func TestAMemberThatSaysMoreGivesItsReportNoVerdict(t *testing.T) {
	items := readAll(t, `{"resourceType":"DiagnosticReport","code":{"text":"Panel"},"result":[{"reference":"Observation/1"}]}`)
	for _, flag := range []string{"N", "H"} {
		more := worth("1", "g") + `,"implicitRules":"urn:rules","interpretation":{"text":"` + flag + `"}`
		member, err := Reader{Zone: time.UTC}.Read([]byte(observed(`{"text":"Test"}`, "2020", more)))
		member.Keys = []string{"Observation/1"}
		report := withMembers([]Item{items[0], member})[0]
		quoted := slices.ContainsFunc(report.WorstFlags(), func(flag Flag) bool { return flag.Quoted })
		if err != nil || report.Verdict() != "" || quoted != (flag == "H") {
			t.Errorf("%s: got %+v, %v", flag, report.WorstFlags(), err)
		}
	}
}

func TestRoundingNeverCrossesABound(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 6))
	near := func() Decimal { return Decimal(fmt.Sprintf("%.*f", random.IntN(12), 5+random.NormFloat64()/1000)) }
	for range 2000 {
		sent := Measure{Value: near(), Low: near(), High: near(), LowExcluded: random.IntN(2) == 0}
		if shown := sent.Rounded(); shown.Verdict() != sent.Verdict() {
			t.Fatalf("%+v is shown as %+v", sent, shown)
		}
	}
	for sent, want := range map[Decimal]Decimal{
		"1.00000": "1.00000", "0.00123456": "0.00123456", "-0.012345678": "-0.01235", "1234567": "1235000", "1.0000000E-24": "1.000E-24",
	} {
		if got := sent.Rounded(); got != want {
			t.Errorf("%s is shown as %s, want %s", sent, got, want)
		}
	}
}

const prescription = `{"resourceType":"MedicationRequest","status":"active","medicationReference":{"reference":"Medication/1"},
	"requester":{"reference":"Practitioner/2"},"dosageInstruction":[{"timing":{"repeat":{"period":1,"periodUnit":"d","dayOfWeek":["mon"]}}}]}`

func TestReadingAgainKeepsWhatWasLent(t *testing.T) {
	lenders := map[string]string{
		"Medication/1": `{"resourceType":"Medication","code":{"text":"Drug 5 mg"}}`, "Practitioner/2": `{"resourceType":"Practitioner","name":[{"family":"Roy"}]}`,
	}
	lending := Reader{Zone: time.UTC, Borrow: func(to fhir.Reference) Loan { return LoanOf([]byte(lenders[to.Reference])) }}
	first, err := lending.Read([]byte(prescription))
	if err != nil || first.Title != "Drug 5 mg" || first.By != "Roy" {
		t.Fatal(first, err)
	}
	current, _ := json.Marshal(first)
	for _, stored := range []string{string(current), `{"title":"Drug 5 mg","status":"active","by":"Roy","doses":[{"times":1,"every":1,"period":"d"}]}`} {
		var earlier Item
		if err := json.Unmarshal([]byte(stored), &earlier); err != nil {
			t.Fatal(err)
		}
		if again, err := (Reader{Zone: time.UTC}).Reread([]byte(prescription), earlier); err != nil || !reflect.DeepEqual(again, first) {
			t.Errorf("%s is read again as %+v, with %v", stored, again, err)
		}
	}
	lenders["Medication/1"] = `{"resourceType":"Medication","code":{"text":"Drug 5 mg"},"modifierExtension":[{"url":"urn:placebo"}]}`
	if item, _ := lending.Read([]byte(prescription)); item.IsCurrent() || !item.IsPartial() {
		t.Errorf("a modifier on its drug leaves %+v", item)
	}
}

func TestDescriberReadsTheWholeResourceAndWhatWasSetInIt(t *testing.T) {
	describer := Describer{Zone: time.UTC, NameOf: func(fhir.Reference) string { return "Lent" }}
	var decoded fhir.Clinical
	if err := fhir.Decode([]byte(prescription), &decoded); err != nil {
		t.Fatal(err)
	}
	decoded.AuthoredOn = "2020"
	item, err := describer.Describe("MedicationRequest", &decoded)
	if err != nil || item.Title != "Lent" || item.At.Time.Year() != 2020 || !slices.Equal(item.Doses[0].Schedule.Days, []string{"mon"}) {
		t.Errorf("got %+v, %v", item, err)
	}
	built := fhir.Clinical{Finding: fhir.Finding{
		Code: fhir.Concept{Text: "Test"}, ValueQuantity: fhir.Quantity{Value: "7"}, ReferenceRange: []fhir.Range{{High: fhir.Quantity{Value: "6"}}},
	}}
	if item, err := describer.Describe("Observation", &built); err != nil || item.Verdict() != Above {
		t.Errorf("got %+v, %v", item, err)
	}
}

func TestEveryTermHasWords(t *testing.T) {
	var ids []string
	for _, v := range []vocabulary{doseForms, timeUnits, routes, rangeTypes, absences, findings, severities, subpotency, therapies, statements} {
		for name := range v.meanings {
			ids = append(ids, "term."+v.family+"."+name)
		}
	}
	for name := range abbreviations.meanings {
		if _, isSpelledOut := abbreviated[name]; !isSpelledOut {
			ids = append(ids, "term.timing."+name)
		}
	}
	for _, row := range interpretations {
		ids = append(ids, "term.flag."+row.name)
	}
	for _, code := range namedLOINC {
		ids = append(ids, "term.loinc."+code)
	}
	for _, event := range timingEvents {
		ids = append(ids, "dose.when."+event)
	}
	for _, id := range ids {
		if !locales.Has("portal." + id) {
			t.Errorf("portal.%s has no message", id)
		}
	}
}

func TestFewOrdinaryItemsSayThatThereIsMore(t *testing.T) {
	for _, folder := range []string{"history", "synthea"} {
		paths, _ := filepath.Glob("../../../shared/data/" + folder + "/*json")
		if len(paths) == 0 {
			t.Skip("the sample records are not beside this checkout")
		}
		items, partial := 0, 0
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			for entry := range fhir.Read(strings.NewReader(string(data))) {
				if PartOf(entry.Type) == "" {
					continue
				}
				items++
				if item, err := (Reader{Zone: time.UTC}).Read(entry.JSON); err != nil || item.IsPartial() {
					partial++
				}
			}
		}
		if partial*50 >= items {
			t.Errorf("%s: %d of %d items say that there is more", folder, partial, items)
		}
	}
}
