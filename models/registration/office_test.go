package registration_test

import (
	"testing"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	. "vestibule/models/registration"
)

// office is a clinic with its officers, who have no accounts and so cost no password hash.
type office struct {
	*Clinic
	registrar, responsible, authority people.Actor
}

func open(t *testing.T) office {
	t.Parallel()
	return staffed(New(t))
}

func staffed(c *Clinic) office {
	o := office{Clinic: c}
	o.registrar, o.responsible, o.authority = o.officer(people.Registrar), o.officer(people.ResponsiblePerson), o.officer(people.RegistrationAuthority)
	return o
}

func (o office) officer(roles ...people.Role) people.Actor {
	return Must(o.Bystander(o.T.Context(), roles...))
}

// founder is a registration authority at AL3 on the operator's word, with no papers on file.
func (o office) founder() people.Actor {
	actor := o.officer(people.RegistrationAuthority)
	actor.Level = people.AL3
	o.Exec(`UPDATE people SET level = 3 WHERE id = ?`, actor.ID)
	return actor
}

func (o office) al3Authority() people.Actor {
	actor := o.founder()
	Check(o.T, o.Registrations.FilePapers(o.T.Context(), o.registrar, actor.ID, "The operator", born, o.proof(o.registrar, people.AL3)))
	return actor
}

var born = calendar.MustParse("1980-05-17")

func (o office) proof(by people.Actor, level people.Level) Proof {
	return Must(o.Proof(o.T.Context(), by, level))
}

// register applies for a clinician named Hélène Côté-Lévesque, unless changes say otherwise.
func (o office) register(by people.Actor, level people.Level, changes ...func(*Application)) (Outcome, error) {
	a := Application{OrganizationID: o.Organization.ID, Roles: []people.Role{people.Clinician}, Proof: o.proof(by, level), Identity: helene()}
	for _, change := range changes {
		change(&a)
	}
	return o.Registrations.Register(o.T.Context(), by, a)
}

func helene() Identity {
	return Identity{
		Name: people.Name{Given: "Hélène", Family: "Côté-Lévesque"}, BirthDate: born,
		Contact: people.Contact{Email: "helene@example.org", Language: people.French},
	}
}

func named(given, family string) func(*Application) {
	return func(a *Application) { a.Name = people.Name{Given: given, Family: family} }
}

func licensed(college people.College, licence string) func(*Application) {
	return func(a *Application) {
		a.Designations = append(a.Designations, people.Designation{College: college, Licence: licence})
	}
}

func (o office) setUp(outcome Outcome, err error) demo.User {
	o.T.Helper()
	Check(o.T, err)
	return Must(o.Finish(o.T.Context(), Must(o.Enrolments.RedeemSetUp(o.T.Context(), From, outcome.Slip.Code)), "", true))
}

func (o office) at(person uuid.UUID) audit.About {
	return audit.About{OrganizationID: o.Organization.ID, PersonID: person}
}

func (o office) holds(person uuid.UUID, role people.Role) bool {
	return Must(people.LoadPosts(o.DB, person)).Holds(role, o.Organization.ID)
}

func (o office) level(person uuid.UUID) people.Level {
	return Must(people.LoadPerson(o.DB, person)).Level
}

func refusal[T any](_ T, err error) error { return err }
