package feed_test

import (
	"net/http"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/chart"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestALiveRecordPassesTheSameGate(t *testing.T) {
	t.Parallel()
	s, h, ctx := webtest.Start(t), newHospital(t), t.Context()
	officer := Must(s.Bystander(ctx, people.Clerk, people.PrivacyOfficer))
	file, user := s.Enrolled(demo.User{Actor: officer}, false)
	withhold := func(id string) {
		matches, _, err := s.Chart.Find(ctx, officer, file.ID, chart.Sought{Part: chart.Conditions, Identifier: id})
		Check(t, err)
		Check(t, s.Chart.Withhold(ctx, officer, file.ID, chart.Conditions, matches[0].ID, "Risk of harm"))
	}
	imported := strings.ReplaceAll(resource("Condition", "Lupus", her, "")+"\n"+resource("Condition", "Mumps", her, ""),
		`"reference":"`+her+`"`, `"identifier":{"type":{"text":"MRN"},"value":"`+file.MRN+`"}`)
	Must(s.Importer.Import(ctx, From, s.Organization.ID, []roster.File{roster.InMemory("c", []byte(imported))}, roster.Options{}))
	withhold("Lupus")

	h.serve(s.Clinic)
	const notForHer, final = `"meta":{"security":[{"code":"NOPAT"}]},`, `"status":"final","valueString":"Seen",`
	h.says("Patient/_search", bundle("", patient("p1", file.MRN, born, "")))
	h.says("Condition", bundle("", resource("Condition", "Lupus", her, ""), resource("Condition", "Mumps", her, ""), resource("Condition", "Gout", her, ""),
		`{"resourceType":"Condition",`+notForHer+`"subject":{"reference":"`+her+`"}}`))
	h.says("Encounter", bundle("", resource("Encounter", "Assault", her, notForHer)))
	h.says("DiagnosticReport", bundle("", resource("DiagnosticReport", "Biopsy", her, notForHer+`"status":"entered-in-error","result":[{"reference":"Observation/Margins"}],`+
		`"presentedForm":[{"url":"Binary/d"}],`)))
	h.says("Observation", bundle("", resource("Observation", "Sodium", her, final), resource("Observation", "Margins", her, final),
		resource("Observation", "Swab", her, final+`"encounter":{"reference":"Encounter/Assault"},`)))
	h.says("MedicationRequest", bundle("",
		resource("MedicationRequest", "1", her, `"status":"active","medicationReference":{"reference":"Medication/m","display":"Placebo"},`),
		`{"resourceType":"MedicationRequest","id":"2","status":"active","intent":"order","medicationCodeableConcept":{"text":"Prednisone"},`+
			`"reasonReference":[{"reference":"Condition/Lupus","display":"Lupus"}],"subject":{"reference":"`+her+`"}}`))
	h.says("Medication/m", `{"resourceType":"Medication",`+notForHer+`"code":{"text":"Placebo"}}`)
	note := func(name, binary string) string {
		return resource("DocumentReference", name, her, `"description":"`+name+`","content":[{"attachment":{"url":"Binary/`+binary+`"}}],`)
	}
	h.says("DocumentReference", bundle("", note("Letter", "b"), note("Referral", "c"), note("Printout", "d")))
	const secret = `{"resourceType":"Binary",` + notForHer + `"contentType":"text/plain","data":"Q29uZmlkZW50aWFs"}`
	h.says("Binary/b", secret)
	h.says("Binary/c", strings.Replace(secret, notForHer, "", 1))
	withhold("Mumps")

	v := s.SignedIn(user)
	hidden := []string{"Lupus", "Mumps", "Assault", "Biopsy", "Margins", "Swab", "Placebo", "Letter", "Printout", "Confidential", "could not be shown"}
	home := v.Get("/portal").Says("Gout", "Sodium", "conditions (1)").Hides(hidden...)
	v.Get("/portal/results").Says("Sodium").Hides(hidden...)
	home.Follow("Prednisone").OK().Hides(hidden...)
	v.Get("/portal/download/fhir").OK().Hides(hidden...)
	v.Get("/portal/documents").Says("Referral").Hides(hidden...)
	Equal(t, "reads of one file's labels", h.called("Binary/b"), 1)
	referral := home.Follow("Referral").Says("Confidential").Path()
	h.says("Binary/c", secret)
	v.Get(referral + "/files/0").Status(http.StatusNotFound)
	v.Get("/portal/documents").Hides("Referral")
	h.says("DocumentReference", bundle("", note("Unknown", "e")))
	h.on("Binary/e", reply(http.StatusInternalServerError, ""))
	v.Get("/portal/documents").OK().Says("could not be shown").Hides("Unknown")
	home.Follow("Gout").Press("Mark as private").Says("This item is private").Follow("All your private items").Says("Gout")

	h.on("Encounter", reply(http.StatusInternalServerError, ""))
	v.Get("/portal/results").Status(http.StatusServiceUnavailable).Hides("Swab")

	s.Chart.Source = nil
	v.Get("/portal/conditions").Hides("Lupus", "Mumps")
}
