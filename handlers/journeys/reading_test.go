package journeys_test

import (
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

const hardToRead = `
{"resourceType":"Observation","id":"a",OWNER,"code":{"text":"Albumin"},"effectiveDateTime":"2025-03-02","valueString":"Clots: no\nColour: clear"}
{"resourceType":"Observation","id":"k",OWNER,"code":{"text":"Potassium"},"effectiveDateTime":"2025-03-01","valueQuantity":{"value":6.8},"interpretation":[{"text":"Critical high"}],"note":[{"text":"Phoned to the ward"}]}
{"resourceType":"DiagnosticReport","id":"r",OWNER,"code":{"text":"Electrolytes"},"effectiveDateTime":"2025-03-01","result":[{"reference":"Observation/k"}]}
{"resourceType":"MedicationRequest","id":"m",OWNER,"status":"active","medicationCodeableConcept":{"text":"Dexamethasone"},"dosageInstruction":[{"text":"Tablets on day 1: 3\n2 on day 2"}]}
{"resourceType":"Condition","id":"c",OWNER,"code":{"text":"Glaucoma"},"clinicalStatus":{"text":"Active"},"implicitRules":"urn:family"}`

func TestACriticalResultComesFirstAndLinesStayApart(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	items := strings.ReplaceAll(hardToRead, "OWNER", `"subject":{"identifier":{"type":{"text":"MRN"},"value":"`+file.MRN+`"}}`)
	modeltest.Must(server.Importer.Import(t.Context(), modeltest.From, server.Organization.ID, []roster.File{roster.InMemory("items", []byte(items))}, roster.Options{}))
	b := browsertest.Open(server, browsertest.Options{Phone: true}).SignIn(user).At("/portal")
	shows := func(selector, words string) {
		t.Helper()
		if got := browsertest.Eval[string](b, `document.querySelector(%s).innerText`, selector); !strings.Contains(got, words) {
			t.Errorf("%s shows %q, want %q", selector, got, words)
		}
	}

	shows("main section", "Potassium")
	shows("main section", "call the clinic now")
	b.Says("There is more to this entry").Click("Electrolytes").Says("Critical high", "Phoned to the ward", "call the clinic now")
	b.Click("My record").Click("Albumin")
	shows(".item", "Clots: no\nColour: clear")
	b.Click("My record").Click("Dexamethasone")
	shows(".item", "Tablets on day 1: 3\n2 on day 2")
}
