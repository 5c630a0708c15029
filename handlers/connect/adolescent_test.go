package connect_test

import (
	"fmt"
	"testing"

	"vestibule/models/delegation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
)

func TestThePartsThatAnAppIsToldNarrowWithTheChildsAge(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	child := app.Patient(func(f *people.File) { f.BirthDate = app.Clock.Today().AddDays(1).AddYears(-14) })
	father := Must(app.EnrolDelegate(t.Context(), Must(app.Bystander(t.Context(), people.Clerk)), delegation.Intake{
		PatientID: child.ID, Standing: delegation.Standing{Authority: delegation.Parent},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Tremblay"}, BirthDate: child.BirthDate.AddYears(-30)},
			Contact:  people.Contact{Language: people.English},
		},
	}, "father"))
	tokens := app.finish(app.ask(app.as(father), "scope", "openid offline_access").Press("Yes, share"))
	Equal(t, "at 13", len(app.verified(tokens.ID).Parts) > 2, true)
	app.Time.Advance(policy.Days(1))
	Equal(t, "at 14", fmt.Sprint(app.userInfo(app.refresh(tokens.Refresh).Access).Parts), "[allergies immunizations]")
}
