package demo_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"vestibule/models/chart"
	"vestibule/models/demo"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func TestEachDemoPatientHasARecordOfTheirOwn(t *testing.T) {
	clinic := rostertest.New(t)
	rows := "mrn,name,dob,language\n"
	for i, year := range []int{1941, 1951, 1958, 1970, 1984, 1990, 2012, 2019} {
		rows += fmt.Sprintf("%d,Roy,%d-03-27,%s\n", i+1, year, []string{"fr", "en"}[i%2])
	}
	var patients []people.File
	clinic.Try(roster.Options{OnPatient: func(file people.File) { patients = append(patients, file) }}, roster.InMemory("r", []byte(rows)))
	if err := demo.ImportRecords(t.Context(), clinic.Importer, clinic.Organization.ID, patients); err != nil {
		t.Fatal(err)
	}
	histories := map[string]bool{}
	for _, patient := range patients {
		histories[strings.Join(clinic.Titles(patient.MRN, chart.Conditions), "; ")] = true
		if !slices.ContainsFunc(clinic.Section(patient.MRN, chart.Results).Topics, func(topic chart.Topic) bool { return len(topic.Trends()) > 0 }) {
			t.Errorf("patient %s has no repeated result", patient.MRN)
		}
		if len(clinic.Titles(patient.MRN, chart.Documents)) == 0 {
			t.Errorf("patient %s has no document", patient.MRN)
		}
	}
	if len(histories) != 8 || !histories["Diabète de type 2; Hypertension artérielle; Bronchite"] {
		t.Errorf("histories: %v", histories)
	}
}
