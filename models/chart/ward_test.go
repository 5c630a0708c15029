package chart_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart"
	"vestibule/models/fault"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// ward is a clinic in which a parent may read every record, and a guardian its sensitive items too.
type ward struct {
	*rostertest.Clinic
	parent, guardian, officer people.Actor
}

func newWard(t testing.TB) *ward {
	w := &ward{Clinic: rostertest.New(t)}
	w.parent, w.guardian = w.Actor(w.Patient().MRN), w.Actor(w.Patient().MRN)
	w.officer = modeltest.Must(w.Bystander(t.Context(), people.PrivacyOfficer))
	w.Chart.Granted = func(_ *gorm.DB, actor people.Actor, _ uuid.UUID) (chart.Grant, error) {
		if actor.ID != w.parent.ID && actor.ID != w.guardian.ID {
			return chart.Grant{}, fault.ErrNotFound
		}
		return chart.Grant{Parts: chart.Parts(), Sensitive: actor.ID == w.guardian.ID}, nil
	}
	return w
}

// bed is one patient of a ward.
type bed struct {
	*ward
	file people.File
	self people.Actor
}

func (w *ward) admit(changes ...func(*people.File)) bed {
	file := w.Patient(changes...)
	return bed{w, file, w.Actor(file.MRN)}
}

// fhir writes a resource, with SUBJECT for its patient. An empty id is left out.
func fhirOf(resourceType, id string, members ...string) string {
	owner := `"subject":SUBJECT`
	if resourceType == "AllergyIntolerance" || resourceType == "Immunization" {
		owner = `"patient":SUBJECT`
	}
	if id != "" {
		members = append(members, fmt.Sprintf(`"id":%q`, id))
	}
	members = slices.DeleteFunc(append(members, owner), func(member string) bool { return member == "" })
	return fmt.Sprintf(`{"resourceType":%q,%s}`, resourceType, strings.Join(members, ","))
}

func result(id, name, status, value string, more ...string) string {
	return fhirOf("Observation", id, append(more,
		fmt.Sprintf(`"code":{"text":%q},"status":%q,"effectiveDateTime":"2026-02-01","valueString":%q`, name, status, value))...)
}

func labelled(code string) string { return fmt.Sprintf(`"meta":{"security":[{"code":%q}]}`, code) }

func updated(day int) string {
	return fmt.Sprintf(`"meta":{"lastUpdated":"2026-02-%02dT10:00:00Z"}`, day)
}

func textFile(words string) string {
	return fmt.Sprintf(`{"contentType":"text/plain","data":%q}`, base64.StdEncoding.EncodeToString([]byte(words)))
}

func (b bed) sendFrom(source string, resources ...string) roster.Tally {
	b.T.Helper()
	subject := fmt.Sprintf(`{"identifier":{"type":{"text":"MRN"},"value":%q}}`, b.file.MRN)
	lines := strings.ReplaceAll(strings.Join(resources, "\n"), "SUBJECT", subject)
	summary := b.Try(roster.Options{Source: source}, roster.InMemory("sent", []byte(lines)))
	if summary.Rejected > 0 {
		b.T.Fatalf("rejected: %v", summary.Problems)
	}
	return summary.Items
}

func (b bed) send(resources ...string) roster.Tally {
	b.T.Helper()
	return b.sendFrom("", resources...)
}

// items is every item of a part that a reader has.
func (b bed) items(reader people.Actor, part chart.Part) (items []chart.Item) {
	for _, topic := range modeltest.Must(b.Chart.Section(b.T.Context(), reader, b.file.ID, part)).Topics {
		items = append(items, topic...)
	}
	return items
}

// values is what the patient's results say, in alphabetical order.
func (b bed) values() string {
	var values []string
	for _, item := range b.items(b.self, chart.Results) {
		for _, measure := range item.Measures {
			values = append(values, measure.Text)
		}
	}
	slices.Sort(values)
	return strings.Join(values, " ")
}

// rows is the titles on the first page of every part, in alphabetical order.
func (b bed) rows(reader people.Actor) string {
	var titles []string
	for _, part := range chart.Parts() {
		for _, topic := range modeltest.Must(b.Chart.List(b.T.Context(), reader, b.file.ID, part, 1)).Topics {
			titles = append(titles, topic.Lead().Title)
		}
	}
	slices.Sort(titles)
	return strings.Join(titles, " ")
}

// find is an item as the privacy officer finds it, whoever else may see it.
func (b bed) find(part chart.Part, identifier string) chart.Match {
	b.T.Helper()
	matches, _, err := b.Chart.Find(b.T.Context(), b.officer, b.file.ID, chart.Sought{Part: part, Identifier: identifier})
	if err != nil || len(matches) != 1 {
		b.T.Fatalf("%s is %v: %v", identifier, matches, err)
	}
	return matches[0]
}

// everyWayOut is all that a reader is given by every operation, trying the addresses of all the items in known.
func (b bed) everyWayOut(reader people.Actor, known []chart.Match) string {
	b.T.Helper()
	ctx, patient := b.T.Context(), b.file.ID
	var out strings.Builder
	note := func(value any, err error) {
		if err != nil && !errors.Is(err, fault.ErrNotFound) {
			b.T.Fatal(err)
		}
		fmt.Fprintf(&out, "%+v\n", value)
	}
	note(b.Chart.Home(ctx, reader, patient))
	note(b.Chart.Overview(ctx, reader, patient))
	for _, part := range chart.Parts() {
		note(b.Chart.List(ctx, reader, patient, part, 1))
	}
	for _, item := range known {
		note(b.Chart.Open(ctx, reader, patient, item.Part, item.ID, 1))
		if item.Part == chart.Results || item.Part == chart.Documents {
			content, err := b.Chart.Attachment(ctx, reader, patient, item.Part, item.ID, 0)
			note(string(content.Data), err)
		}
	}
	download, err := b.Chart.Download(ctx, reader, patient)
	note(string(download), err)
	return out.String()
}
