package portal_test

import (
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestOnlyThePartThatLostAnItemSaysSoAndOnlyUntilItIsMended(t *testing.T) {
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	send := func(code string) {
		order := `{"resourceType":"MedicationRequest","id":"1","status":"active","intent":"order","medicationCodeableConcept":` + code +
			`,"subject":{"identifier":{"type":{"text":"MRN"},"value":"` + file.MRN + `"}}}`
		modeltest.Must(server.Importer.Import(t.Context(), modeltest.From, server.Organization.ID, []roster.File{roster.InMemory("f", []byte(order))}, roster.Options{}))
	}
	v := server.SignedIn(user)
	const empty = "Nothing has been added"
	v.Get("/portal/medications").Says(empty)

	send(`{}`)
	v.Get("/portal/medications").Says("may be incomplete").Hides(empty)
	v.Get("/portal/allergies").Hides("may be incomplete")
	modeltest.Equal(t, "the parts that say so", v.Get("/portal").Find(".part:has(.caution) h2").Text(), "Medications")

	send(`{"text":"Digoxin"}`)
	v.Get("/portal").Says("Digoxin").Hides("may be incomplete")
}
