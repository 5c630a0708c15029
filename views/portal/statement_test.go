package portal_test

import (
	"testing"

	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestNoneKnownIsNeitherAssumedNorCounted(t *testing.T) {
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	record := func(id, allergy string) {
		resource := `{"resourceType":"AllergyIntolerance","id":"` + id + `","code":{"text":"` + allergy + `"},` +
			`"patient":{"identifier":{"type":{"text":"MRN"},"value":"` + file.MRN + `"}}}`
		Must(server.Importer.Import(t.Context(), From, server.Organization.ID, []roster.File{roster.InMemory("f", []byte(resource))}, roster.Options{}))
	}
	v := server.SignedIn(user)
	v.Get("/portal/allergies").Says("does not mean that there are no allergies")
	record("1", "No known drug allergy")
	v.Get("/portal").Says("None known").Hides("All allergies (")
	record("2", "Penicillin")
	v.Get("/portal").Hides("No known drug allergy").Follow("All allergies (1)").Says("Penicillin", "Also noted", "No known drug allergy")
}
