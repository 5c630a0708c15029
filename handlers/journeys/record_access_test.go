package journeys_test

import (
	"fmt"
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/delegation"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestAnOfficerAndAPatientKeepItemsBack(t *testing.T) {
	t.Parallel()
	s, ctx := webtest.Start(t), t.Context()
	officer := s.Staff(people.Clerk, people.PrivacyOfficer)
	file, patient := s.Enrolled(officer, false)
	var lines []string
	for name, label := range map[string]string{"Biopsy": "N", "Sodium": "N", "Memory": "N", "Mood": "PSY", "Worksheet": "INTERNAL"} {
		lines = append(lines, fmt.Sprintf(`{"resourceType":"Observation","id":"lab-%x","meta":{"security":[{"code":%q}]},"status":"final","code":{"text":%q},`+
			`"effectiveDateTime":"2026-02-01","valueString":"Seen","subject":{"identifier":{"type":{"text":"MRN"},"value":%q}}}`, name[:2], label, name, file.MRN))
	}
	modeltest.Must(s.Importer.Import(ctx, modeltest.From, s.Organization.ID, []roster.File{roster.InMemory("r", []byte(strings.Join(lines, "\n")))}, roster.Options{}))
	attorney := modeltest.Must(s.EnrolDelegate(ctx, officer.Actor, delegation.Intake{
		PatientID: file.ID, Standing: delegation.Standing{Authority: delegation.Attorney},
		Applicant: delegation.Applicant{
			Identity: delegation.Identity{Name: people.Name{Given: "Luc", Family: "Tremblay"}, BirthDate: file.BirthDate.AddYears(25)},
			Contact:  people.Contact{Language: people.English},
		},
	}, "attorney"))
	held := modeltest.Must(s.Delegations.Held(ctx, attorney.Actor))
	delegate, results := s.SignedIn(attorney), "/acting/"+held[0].ID.String()+"/results"

	desk := browsertest.Open(s, browsertest.Options{}).SignIn(officer)
	desk.Go("/admin").Click("Privacy labels").Submit("code", "internal", "audience", "nobody").Says("INTERNAL · Not for the patient")
	desk.Go("/admin").Click("Withhold or release an item").Submit("mrn", file.MRN)
	desk.Submit("kind", "results", "date_year", "2026", "date_month", "2", "date_day", "1").Says("Observation/lab-4269")
	modeltest.Equal(t, "the officer reads a title", strings.Contains(desk.Text("main"), "Biopsy"), false)
	desk.Fill("identifier", "lab-4269").Click("Find")
	desk.Click("Withhold this item").Says("Choose the item to withhold", "Give the reason")
	desk.Press("Result · February 1, 2026").Submit("reason", "To be given in person.").Says("The item is withheld", "To be given in person.")

	phone := browsertest.Open(s, browsertest.Options{Phone: true, French: true, NoJavaScript: true}).SignIn(patient)
	phone.Go("/portal/results?lang=fr").Click("Mood").Says("La clinique a classé cet élément comme sensible")
	phone.Go("/portal/results").Click("Memory").Click("Marquer comme privé").Says("Cet élément est privé")
	page := delegate.Get(results).Says("Sodium", "Some items may not be shown to you.").Hides("Biopsy", "Memory", "Mood", "Worksheet")
	page.Follow("Sodium").Says("Some items may not be shown to you.").Hides("private")
	phone.Click("Tous vos éléments privés").Click("Memory").Click("Ne plus le garder privé").Says("Marquer comme privé")

	desk.Click("Release").Submit("reason", "Discussed with her.").Says("no longer withheld", "No item has been withheld")
	delegate.Get(results).Says("Biopsy", "Memory", "Some items may not be shown to you.").Hides("Mood", "Worksheet")
}
