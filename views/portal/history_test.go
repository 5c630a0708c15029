package portal_test

import (
	"fmt"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

func TestALaterResultHidesNothingThatStillMatters(t *testing.T) {
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	var lines strings.Builder
	for i, each := range []struct{ code, name, finding string }{
		{"2823-3", "Potassium", `"valueQuantity":{"value":7.2,"unit":"mmol/L"},"interpretation":[{"coding":[{"code":"HH"}]}]`},
		{"2823-3", "Potassium", `"valueString":"Specimen hemolyzed, please repeat"`},
		{"600-7", "Blood culture", `"valueString":"No growth"`},
		{"600-7", "Blood culture", `"valueString":"Cocci seen, sensitivities pending"`},
		{"6463-4", "Wound culture", `"valueString":"S. aureus"`},
		{"6463-4", "Sputum culture", `"valueString":"Usual flora"`},
		{"2345-7", "Fasting glucose", `"valueQuantity":{"value":9,"unit":"mmol/L"}`},
		{"2345-7", "Random glucose", `"valueQuantity":{"value":6,"unit":"mmol/L"}`},
		{"2345-7", "Random glucose", `"valueQuantity":{"value":30,"comparator":">","unit":"mmol/L"}`},
	} {
		fmt.Fprintf(&lines, `{"resourceType":"Observation","id":"%d","status":"final","effectiveDateTime":"2025-01-1%[1]d",`+
			`"code":{"text":%q,"coding":[{"system":"http://loinc.org","code":%q}]},%s,`+
			`"subject":{"identifier":{"type":{"text":"MRN"},"value":%q}}}`+"\n", i, each.name, each.code, each.finding, file.MRN)
	}
	files := []roster.File{roster.InMemory("results", []byte(lines.String()))}
	Must(server.Importer.Import(t.Context(), From, server.Organization.ID, files, roster.Options{}))

	v := server.SignedIn(user)
	v.Get("/portal").Says("Critical results", "7.2")
	list := v.Get("/portal/results").Says("Cocci seen", "S. aureus", "Usual flora").Hides("No growth")
	glucose := list.Find(`.topics a:contains("Random glucose")`).AttrOr("href", "")
	v.Get(glucose).Says("The 2 results in this chart", "The latest result is not in this chart", "Fasting glucose")
}
