// Package rostertest gives tests a clinic to import into, and files to import.
package rostertest

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// Clock stands still on 1 December 2026, in Toronto.
func Clock() calendar.Clock {
	zone, err := time.LoadLocation("America/Toronto")
	if err != nil {
		panic(err)
	}
	return calendar.Clock{Zone: zone, Source: func() time.Time { return time.Date(2026, 12, 1, 9, 0, 0, 0, zone) }}
}

// Fixture is the path of "roster.csv", which has six patients, or of the directory "fhir", which has two with records.
func Fixture(name string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "..", "testdata", name)
}

// Sample is the path of sample data kept beside the checkout. Without it the test is skipped.
func Sample(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Fixture(""), "../../../../shared/data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("no sample data at %s", path)
	}
	return path
}

// Clinic is one organization in a database of its own.
type Clinic struct {
	roster.Importer
	Organization people.Organization
	t            testing.TB
}

// New opens a clinic with no patients.
func New(t testing.TB) *Clinic {
	t.Helper()
	db, clock := dbtest.Open(t), Clock()
	keys, err := keyring.Load(t.Context(), db, keyring.Master{1})
	if err != nil {
		t.Fatal(err)
	}
	trail := audit.Trail{Clock: clock}
	clinic := Clinic{t: t, Importer: roster.Importer{
		People: &people.Directory{DB: db, Keys: keys, Clock: clock, Trail: trail},
		Chart:  &chart.Service{DB: db, Keys: keys, Clock: clock, Trail: trail},
	}}
	return clinic.Neighbour("clinic.example")
}

// Neighbour is another organization in the same database.
func (c *Clinic) Neighbour(domain string) *Clinic {
	c.t.Helper()
	organization, err := c.People.AddOrganization(c.People.DB, audit.Origin{}, "Test Clinic", domain)
	if err != nil {
		c.t.Fatal(err)
	}
	return &Clinic{c.Importer, organization, c.t}
}

// Try imports files and leaves their problems to the test.
func (c *Clinic) Try(options roster.Options, files ...roster.File) roster.Summary {
	c.t.Helper()
	summary, err := c.Import(c.t.Context(), audit.Origin{}, c.Organization.ID, files, options)
	if err != nil {
		c.t.Fatal(err)
	}
	return summary
}

// Load imports files in which nothing may be rejected.
func (c *Clinic) Load(files ...roster.File) roster.Summary {
	c.t.Helper()
	summary := c.Try(roster.Options{}, files...)
	if summary.Rejected > 0 {
		c.t.Fatalf("rejected: %v", summary.Problems)
	}
	return summary
}

// File is what the directory holds about a patient.
func (c *Clinic) File(mrn string) people.File {
	c.t.Helper()
	patient, err := people.WithExactMRN(c.People.DB, c.Organization.ID, mrn)
	if err != nil {
		c.t.Fatalf("patient %s: %v", mrn, err)
	}
	file, err := c.People.LoadFile(c.People.DB, patient.ID)
	if err != nil {
		c.t.Fatal(err)
	}
	return file
}

// Actor is a patient who has been verified and has signed in.
func (c *Clinic) Actor(mrn string) people.Actor {
	c.t.Helper()
	person := c.File(mrn).Person
	person.Level = people.AL2
	return people.Actor{Person: person, IsPatient: true, From: audit.Origin{ActorID: person.ID, Address: "192.0.2.7", Agent: "test"}}
}

// Section is one part of a patient's record, as they see it.
func (c *Clinic) Section(mrn string, part chart.Part) chart.Section {
	c.t.Helper()
	actor := c.Actor(mrn)
	section, err := c.Chart.Section(c.t.Context(), actor, actor.ID, part)
	if err != nil {
		c.t.Fatal(err)
	}
	return section
}

// Titles lists the topics in one part of a patient's record.
func (c *Clinic) Titles(mrn string, part chart.Part) (titles []string) {
	c.t.Helper()
	for _, topic := range c.Section(mrn, part).Topics {
		titles = append(titles, topic.Lead().Title)
	}
	return titles
}

// Events lists the audit events of one kind, oldest first.
func (c *Clinic) Events(kind string) (events []audit.Entry) {
	c.t.Helper()
	if err := c.People.DB.Where("kind = ?", kind).Order("id").Find(&events).Error; err != nil {
		c.t.Fatal(err)
	}
	return events
}

// BreakTrail makes every write to the audit trail fail.
func (c *Clinic) BreakTrail() {
	c.t.Helper()
	if err := c.People.DB.Exec(`ALTER TABLE audit_events ADD CHECK (false) NOT VALID`).Error; err != nil {
		c.t.Fatal(err)
	}
}
