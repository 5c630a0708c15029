package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/database/dbtest"
	"vestibule/models/modeltest"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func runImport(t *testing.T, args ...string) (stdout, stderr string, err error) {
	var out, problems strings.Builder
	err = run(t.Context(), append([]string{"import"}, args...), console{&out, &problems})
	return out.String(), problems.String(), err
}

func TestImportDryRunPrintsPatientsAndProblems(t *testing.T) {
	dir := t.TempDir()
	path, data := filepath.Join(dir, "patients"), filepath.Join(dir, "data")
	clean := string(modeltest.Must(os.ReadFile(rostertest.Fixture("roster.csv"))))
	modeltest.Check(t, os.WriteFile(path, []byte(clean+"9,Al,Li,never\n"), 0o600))
	stdout, stderr, err := runImport(t, "--dry-run", "--json", "--data", data, path)
	if err == nil || !strings.Contains(stderr, path+": line 8: birth_date") {
		t.Errorf("got %v and %q", err, stderr)
	}
	modeltest.Equal(t, "patients", strings.Count(stdout, "\n"), 6)
	var first map[string]string
	modeltest.Check(t, json.NewDecoder(strings.NewReader(stdout)).Decode(&first))
	headings, _, _ := strings.Cut(clean, "\n")
	modeltest.Equal(t, "keys", len(first), 16)
	for key := range first {
		modeltest.Equal(t, key+" is a heading", strings.Contains(","+headings+",", ","+key+","), true)
	}
	modeltest.Equal(t, "mrn", first["mrn"], "0051208")

	_, _, err = runImport(t, "--data", data, path)
	modeltest.Want(t, err, errNoInstallation)
	if _, err := os.Stat(data); err == nil {
		t.Error("a data directory was made")
	}
}

func TestImportStoresOnceInTheRightOrganization(t *testing.T) {
	where := []string{"--data", t.TempDir(), "--database-url", dbtest.URL(t)}
	var ignored strings.Builder
	modeltest.Check(t, run(t.Context(), append([]string{"init", "--domain", "here.example"}, where...), console{&ignored, &ignored}))
	args := append([]string{rostertest.Fixture("roster.csv"), rostertest.Fixture("fhir")}, where...)
	if _, _, err := runImport(t, append(args, "--organization", "there.example")...); err == nil || !strings.Contains(err.Error(), "here.example") {
		t.Errorf("got %v", err)
	}
	for _, want := range []string{"Patients: 8 added, 0 changed, 0 unchanged", "Record items: 0 added, 0 changed, 17 unchanged"} {
		if stdout, stderr, err := runImport(t, args...); err != nil || stderr != "" || !strings.Contains(stdout, want) {
			t.Errorf("got %v, %q, %q", err, stdout, stderr)
		}
	}
}

func TestALongImportShowsItsProgress(t *testing.T) {
	for terminal, want := range map[bool]string{
		false: "a.csv, line 1001: 0 accepted, 2 rejected\n",
		true:  "a.csv, line 501: 0 accepted, 1 rejected\r\x1b[Ka.csv, line 1001: 0 accepted, 2 rejected\r\x1b[K",
	} {
		var out strings.Builder
		clock := &calendar.Manual{}
		m := newMeter(&out, clock.Now)
		m.terminal = terminal
		for batch := range 3 {
			m.show(roster.Progress{Summary: roster.Summary{Rejected: batch}, Position: roster.Position{File: "in/a.csv", Line: 1 + 500*batch}})
			clock.Advance(3 * time.Second)
		}
		m.clear()
		modeltest.Equal(t, "what was shown", out.String(), want)
	}
}
