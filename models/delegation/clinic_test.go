package delegation_test

import (
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/calendar"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// clinic has a clerk. Today is 2 March 2026.
type clinic struct {
	*Clinic

	clerk demo.User
}

func newClinic(t *testing.T) clinic {
	t.Parallel()
	c := New(t)
	return clinic{c, c.Staff(people.Clerk)}
}

func born(date string) func(*people.File) {
	return func(f *people.File) { f.BirthDate = calendar.MustParse(date) }
}

func named(given, family string) func(*people.File) {
	return func(f *people.File) { f.Name = people.Name{Given: given, Family: family} }
}

func dead(f *people.File) { f.DeceasedOn = calendar.MustParse("2026-01-15") }

func applicant() Applicant {
	return Applicant{
		Identity: Identity{Name: people.Name{Given: "Noor", Family: "O’Hara"}, BirthDate: calendar.MustParse("1984-12-31")},
		Contact:  people.Contact{Email: "noor@example.org", Language: people.English},
	}
}

func intake(patient people.File, authority Authority) Intake {
	return Intake{PatientID: patient.ID, Applicant: applicant(), Standing: Claimed(string(authority), "sibling")}
}

func (c clinic) papers(authority Authority) Papers {
	return Must(c.GoodPapers(c.T.Context(), c.clerk.Actor, authority))
}

// verify takes the applicant through the desk.
func (c clinic) verify(patient people.File, authority Authority) enrolment.Claim {
	return Must(c.Delegate(c.T.Context(), c.clerk.Actor, intake(patient, authority), demo.WholeRecord()))
}

// enrol makes the applicant an active delegate.
func (c clinic) enrol(patient people.File, authority Authority) (people.Actor, uuid.UUID) {
	actor := Must(c.EnrolDelegate(c.T.Context(), c.clerk.Actor, intake(patient, authority), "noor")).Actor
	return actor, c.latest(actor).ID
}

func (c clinic) latest(delegate people.Actor) Delegation {
	return Must(c.Delegations.Held(c.T.Context(), delegate))[0]
}

func (c clinic) open(actor people.Actor, patient people.File) error {
	_, err := c.Chart.Overview(c.T.Context(), actor, patient.ID)
	return err
}

// mailTo runs what is due, and counts the mail to an address that has every phrase.
func (c clinic) mailTo(address string, phrases ...string) (count int) {
	Check(c.T, c.Jobs.RunDue(c.T.Context()))
	for _, mail := range c.Mailbox.List() {
		fits := mail.To.Email == address
		for _, phrase := range phrases {
			fits = fits && strings.Contains(strings.Join(strings.Fields(mail.Text), " "), phrase)
		}
		if fits {
			count++
		}
	}
	return count
}
