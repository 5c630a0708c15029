// Package rostertest gives tests a clinic to import into, and files to import.
package rostertest

import (
	"os"
	"path/filepath"
	"testing"

	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// Fixture is the path of "roster.csv", which has six patients, or of the directory "fhir", which has two with records.
func Fixture(name string) string {
	return filepath.Join(modeltest.InCheckout("models/roster/testdata"), name)
}

// Sample is the path of sample data kept beside the checkout. Without it the test is skipped.
func Sample(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(modeltest.InCheckout("../shared/data"), name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("no sample data at %s", path)
	}
	return path
}

// Clinic is a test clinic that can import files and read them back.
type Clinic struct{ *modeltest.Clinic }

// New opens a clinic with no patients.
func New(t testing.TB) *Clinic {
	t.Helper()
	return &Clinic{modeltest.New(t)}
}

// Neighbour is another organization in the same installation.
func (c *Clinic) Neighbour() *Clinic { return &Clinic{c.Clinic.Neighbour()} }

// Try imports files and leaves their problems to the test.
func (c *Clinic) Try(options roster.Options, files ...roster.File) roster.Summary {
	c.T.Helper()
	summary, err := c.Importer.Import(c.T.Context(), audit.Origin{}, c.Organization.ID, files, options)
	if err != nil {
		c.T.Fatal(err)
	}
	return summary
}

// Load imports files in which nothing may be rejected.
func (c *Clinic) Load(files ...roster.File) roster.Summary {
	c.T.Helper()
	summary := c.Try(roster.Options{}, files...)
	if summary.Rejected > 0 {
		c.T.Fatalf("rejected: %v", summary.Problems)
	}
	return summary
}

// File is what the directory holds about a patient.
func (c *Clinic) File(mrn string) people.File {
	c.T.Helper()
	patient, err := people.WithExactMRN(c.DB, c.Organization.ID, mrn)
	if err != nil {
		c.T.Fatalf("patient %s: %v", mrn, err)
	}
	file, err := c.People.LoadFile(c.DB, patient.ID)
	if err != nil {
		c.T.Fatal(err)
	}
	return file
}

// Actor is a patient who has been verified and has signed in.
func (c *Clinic) Actor(mrn string) people.Actor {
	c.T.Helper()
	person := c.File(mrn).Person
	person.Level = people.AL2
	return people.Actor{Person: person, IsPatient: true, From: audit.Origin{ActorID: person.ID, Address: "192.0.2.7", Agent: "test"}}
}

// Section is one part of a patient's record, as they see it.
func (c *Clinic) Section(mrn string, part chart.Part) chart.Section {
	c.T.Helper()
	actor := c.Actor(mrn)
	section, err := c.Chart.Section(c.T.Context(), actor, actor.ID, part)
	if err != nil {
		c.T.Fatal(err)
	}
	return section
}

// Titles lists the topics in one part of a patient's record.
func (c *Clinic) Titles(mrn string, part chart.Part) (titles []string) {
	c.T.Helper()
	for _, topic := range c.Section(mrn, part).Topics {
		titles = append(titles, topic.Lead().Title)
	}
	return titles
}
