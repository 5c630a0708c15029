package chart_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

const ruth, noel = "0062301", "0062302"

func newClinic(t *testing.T) *rostertest.Clinic {
	clinic := rostertest.New(t)
	clinic.Load(roster.Paths(rostertest.Fixture("fhir"))...)
	return clinic
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// readEveryWay tries each operation, and checks that one that fails gives nothing away.
func readEveryWay(t *testing.T, s *chart.Service, actor people.Actor, patient, document uuid.UUID) (errs []error) {
	note := func(value any, err error) {
		if errs = append(errs, err); err != nil && !reflect.ValueOf(value).IsZero() {
			t.Errorf("%v came with %+v", err, value)
		}
	}
	note(s.Overview(t.Context(), actor, patient))
	note(s.Section(t.Context(), actor, patient, chart.Results))
	note(s.Detail(t.Context(), actor, patient, chart.Documents, document))
	note(s.Attachment(t.Context(), actor, patient, chart.Documents, document, 0))
	note(s.Download(t.Context(), actor, patient))
	return errs
}

func TestOnlyTheVerifiedPatientReadsARecord(t *testing.T) {
	clinic := newClinic(t)
	owner, other := clinic.Actor(ruth), clinic.Actor(noel)
	document := clinic.Section(ruth, chart.Documents).Topics[0].Lead().ID
	unverified, staff := owner, other
	unverified.Level = people.AL1
	for _, role := range people.Roles() {
		staff.Posts = append(staff.Posts, people.Post{Role: role, OrganizationID: clinic.Organization.ID})
	}
	for name, attempt := range map[string]struct {
		actor people.Actor
		want  error
	}{
		"owner": {owner, nil}, "another patient": {other, fault.ErrNotFound}, "staff": {staff, fault.ErrNotFound},
		"nobody": {people.Actor{}, fault.ErrNotFound}, "unverified": {unverified, fault.ErrForbidden},
	} {
		for i, err := range readEveryWay(t, clinic.Chart, attempt.actor, owner.ID, document) {
			if !errors.Is(err, attempt.want) {
				t.Errorf("%s, operation %d: got %v", name, i, err)
			}
		}
	}
	same(t, readEveryWay(t, clinic.Chart, other, other.ID, document), []error{nil, nil, fault.ErrNotFound, fault.ErrNotFound, nil})
}

func TestEveryReadIsAudited(t *testing.T) {
	clinic := newClinic(t)
	actor := clinic.Actor(ruth)
	readEveryWay(t, clinic.Chart, actor, actor.ID, clinic.Section(ruth, chart.Documents).Topics[0].Lead().ID)
	for kind, want := range map[string]int{"record.opened": 3, "record.document_opened": 2, "record.downloaded": 1} {
		events := clinic.Events(kind)
		same(t, len(events), want)
		for _, e := range events {
			if e.Class != audit.Access || e.ActorID.UUID != actor.ID || e.PersonID.UUID != actor.ID || e.Address != actor.From.Address ||
				e.OrganizationID.UUID != clinic.Organization.ID || !e.At.Equal(clinic.Chart.Clock.Now()) {
				t.Errorf("recorded %+v", e)
			}
		}
	}
}

func TestNothingIsReadWithoutTheTrail(t *testing.T) {
	clinic := newClinic(t)
	actor, document := clinic.Actor(ruth), clinic.Section(ruth, chart.Documents).Topics[0].Lead().ID
	clinic.BreakTrail()
	for i, err := range readEveryWay(t, clinic.Chart, actor, actor.ID, document) {
		if err == nil {
			t.Errorf("operation %d succeeded", i)
		}
	}
}

func TestRecordIsCurrentFirstGroupedAndPlain(t *testing.T) {
	clinic := newClinic(t)
	same(t, clinic.Titles(ruth, chart.Conditions), []string{"Type 2 diabetes", "Acute bronchitis"})
	medications := clinic.Section(ruth, chart.Medications).Topics
	same(t, []int{len(medications), len(medications[0])}, []int{1, 3})
	same(t, medications[0].Lead().By, "Dr. Anita Desai")
	same(t, medications[0].Lead().Doses, []chart.Dose{{Amount: "1", Unit: "tablet", Times: 2, Every: 1, Period: "d"}})

	results := clinic.Section(ruth, chart.Results).Topics
	var trend []string
	for _, point := range results[1].Trends()[0] {
		trend = append(trend, point.At.Date().String()+" "+string(point.Value)+" "+string(point.Verdict()))
	}
	same(t, trend, []string{"2024-05-01 7.90 above", "2024-11-04 5.8 within", "2025-05-01 6.50 above"})
	actor := clinic.Actor(ruth)
	report, err := clinic.Chart.Detail(t.Context(), actor, actor.ID, chart.Results, results[2].Lead().ID)
	same(t, err, nil)
	same(t, report.Members, []chart.Item{results[1].Lead()})
}

func TestDownloadIsWholeAndCanBeImportedElsewhere(t *testing.T) {
	clinic := newClinic(t)
	actor := clinic.Actor(ruth)
	bundle, err := clinic.Chart.Download(t.Context(), actor, actor.ID)
	same(t, err, nil)
	same(t, json.Valid(bundle), true)
	for text, want := range map[string]bool{`"value":7.90,`: true, "by mistake": false, "Asthme": false, `"Patient/1"`: false, `"Encounter/1"`: false} {
		if strings.Contains(string(bundle), text) != want {
			t.Errorf("has %s: want %t", text, want)
		}
	}
	elsewhere := clinic.Neighbour()
	same(t, elsewhere.Load(roster.InMemory("download", bundle)).Items.Added, 15)
	same(t, elsewhere.File(ruth).Name, clinic.File(ruth).Name)
	for _, part := range chart.Parts() {
		same(t, elsewhere.Titles(ruth, part), clinic.Titles(ruth, part))
	}
}
