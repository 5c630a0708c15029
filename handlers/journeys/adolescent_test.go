package journeys_test

import (
	"net/http"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/delegation"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestAnAdolescentChoosesWhatAParentSees(t *testing.T) {
	t.Parallel()
	s, ctx := webtest.Start(t), t.Context()
	staff := s.Staff(people.Clerk, people.PrivacyOfficer)
	file, teen := s.Enrolled(staff, false, func(f *people.File) { f.BirthDate = s.Clock.Today().AddYears(-14) })
	father := modeltest.Must(s.EnrolDelegate(ctx, staff.Actor, delegation.Intake{
		PatientID: file.ID, Standing: delegation.Standing{Authority: delegation.Parent},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Tremblay"}, BirthDate: file.BirthDate.AddYears(-30)},
			Contact:  people.Contact{Language: people.English},
		},
	}, "father"))
	parent := s.SignedIn(father)
	before := parent.Get("/acting").Says("Allergies · Vaccines", "Limited by age since March 2, 2026").Hides("Sensitive")
	results := before.Follow("Open the record").Says("only some parts").Path() + "/results"
	parent.Get(results).Status(http.StatusNotFound)

	phone := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(teen)
	phone.Go("/portal/sharing?lang=fr").Click("Choisir ce que voit cette personne").Submit("parts", "results", "sensitive", "yes").Says("s’il y en a, sont inclus")
	parent.Get(results).OK()
	parent.Get("/acting").Hides("Sensitive")

	desk := browsertest.Open(s, browsertest.Options{}).SignIn(staff)
	desk.Go("/delegations").Submit("q", file.MRN).Click("Luc Tremblay").Click("Record the patient’s choice")
	desk.Submit("parts", "visits", "note", "Student card seen.").Says("confirm that the patient asked you in person")
	desk.Submit("confirmed", "yes").Says("The decision is saved", "Student card seen.")
	desk.Click("Record what the decision-maker needs").Submit("parts", "medications", "confirmed", "yes", "note", "Her doctor’s assessment.")
	desk.Says("A privacy officer’s finding")
	phone.Go("/portal/sharing?lang=en").Click("Choose what they see").Says("has found that this person needs: Medications")

	desk.Go("/admin").Click("Adolescents’ records").Says("narrows at age 14").Submit("age", "15").Says("narrows at age 15")
	desk.Go("/admin/adolescents?lang=fr").Says("restreint à 15 ans")
	parent.Get("/acting").Says("Medications", "Limited by age since March 2, 2026")
}
