package lifecycle_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/session"
)

// clinic has a privacy officer and a clerk who need no account to act.
type clinic struct {
	*Clinic
	officer people.Actor
	clerk   demo.User
}

func newClinic(t *testing.T) clinic {
	t.Parallel()
	return staffed(New(t))
}

func staffed(c *Clinic) clinic {
	return clinic{c, actor(c, people.PrivacyOfficer), demo.User{Actor: actor(c, people.Clerk)}}
}

func actor(c *Clinic, roles ...people.Role) people.Actor {
	return Must(c.Bystander(c.T.Context(), roles...))
}

func (c clinic) patient(changes ...func(*people.File)) demo.User {
	_, user := c.Enrolled(c.clerk, false, changes...)
	return user
}

func (c clinic) delegate() demo.User {
	return Must(c.EnrolDelegate(c.T.Context(), c.clerk.Actor, delegation.Intake{
		PatientID: c.Patient().ID, Standing: delegation.Standing{Authority: delegation.Attorney},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Fréchette"}, BirthDate: calendar.MustParse("1979-05-14")},
			Contact:  people.Contact{Email: "luc@example.org", Language: people.French},
		},
	}, "luc.f"))
}

func withoutEmail(file *people.File) { file.Email = "" }

func (c clinic) wantState(user demo.User, want credential.State) {
	c.T.Helper()
	Equal(c.T, "state", Must(c.Credentials.Status(c.DB, user.Actor.ID)).State, want)
}

// signIn starts a session as the right password and code would, without the cost of hashing.
func (c clinic) signIn(user demo.User) (token session.Token, err error) {
	err = database.Transact(c.T.Context(), c.DB, func(tx *gorm.DB) (err error) {
		token, err = c.Sessions.Start(tx, Arrival, Must(credential.Load(tx, user.Actor.ID)), credential.Methods{credential.Password, credential.Authenticator})
		return err
	})
	return token, err
}

func (c clinic) suspend(user demo.User, ground lifecycle.Ground) lifecycle.Case {
	return Must(c.Lifecycle.Suspend(c.T.Context(), c.officer, user.Actor.ID, because(ground)))
}

func because(ground lifecycle.Ground) lifecycle.Order {
	return lifecycle.Order{Ground: ground, Reason: "Reported by the ward", Final: true}
}

// wait moves the clock and does the work that has fallen due.
func (c clinic) wait(d time.Duration) {
	c.T.Helper()
	c.Time.Advance(d)
	Check(c.T, c.Jobs.RunDue(c.T.Context()))
}

func days(n int) time.Duration { return policy.Days(n) }

func (c clinic) sent(user demo.User, message string) int {
	return c.Count(`notices WHERE person_id = ? AND message = ? AND state = 'sent'`, user.Actor.ID, message)
}

// update changes a patient as an import of the roster would.
func (c clinic) update(user demo.User, apply func(*people.File)) {
	c.T.Helper()
	patient := Must(people.LoadPatient(c.DB, user.Actor.ID))
	Check(c.T, database.Transact(c.T.Context(), c.DB, func(tx *gorm.DB) error {
		_, err := c.People.Sync(tx, From, patient.OrganizationID, []people.Update{{MRN: patient.MRN, Apply: apply}})
		return err
	}))
}

func (c clinic) letters() (waiting []lifecycle.Waiting) {
	waiting, total, err := c.Lifecycle.Letters(c.T.Context(), c.clerk.Actor)
	Check(c.T, err)
	Equal(c.T, "letters counted", total, len(waiting))
	return waiting
}

func (c clinic) postLetterTo(user demo.User) {
	c.T.Helper()
	waiting := c.letters()
	i := slices.IndexFunc(waiting, func(w lifecycle.Waiting) bool { return w.PersonID == user.Actor.ID })
	if i < 0 {
		c.T.Fatal("no letter is waiting")
	}
	Check(c.T, c.Lifecycle.MarkSent(c.T.Context(), c.clerk.Actor, []uuid.UUID{waiting[i].ID}))
}
