package journeys_test

import (
	"encoding/base64"
	"fmt"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

const schedule = `<h1>Going home</h1><p>Take <s>10 mg</s> <b>5 mg</b> of amlodipine.<br>Platelets: 210 × 10<sup>9</sup>/L</p>
<table><tr><th rowspan=2>Medication<th colspan=4>When<tr><th>Morning<th>Noon<th>Supper<th>Bedtime
<tr><th>Amlodipine 5 mg<td>1<td><td><td><tr><th>Zopiclone 3.75 mg<td><td><td><td>½ tablet</table>
<ol start=2><li>Walk each day<ul><li>with your cane</ul><li>Weigh yourself</ol><img src="https://example.org/wound.png" alt="The wound on day 3">
<pre>Test          May 2     May 9     May 16    May 23
Creatinine              118       104       97</pre>`

func TestAPillStandsUnderItsHourOnAPhone(t *testing.T) {
	t.Parallel()
	server := webtest.Start(t)
	file, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) { file.Language = people.English })
	note := fmt.Sprintf(`{"resourceType":"DocumentReference","id":"d","status":"current","description":"Discharge plan","date":"2025-05-23T15:00:00Z",`+
		`"subject":{"identifier":{"type":{"text":"MRN"},"value":%q}},"content":[{"attachment":{"contentType":"text/html","data":%q}},`+
		`{"attachment":{"title":"Scan","data":"JVBERi0xLjQ="}},{"attachment":{"title":"Photo","url":"Binary/lost"}}]}`,
		file.MRN, base64.StdEncoding.EncodeToString([]byte(schedule)))
	modeltest.Must(server.Importer.Import(t.Context(), modeltest.From, server.Organization.ID, []roster.File{roster.InMemory("note", []byte(note))}, roster.Options{}))

	b := browsertest.Open(server, browsertest.Options{Phone: true}).SignIn(user).Click("Discharge plan").
		Says("Some of this document cannot be shown", "Image not shown: The wound on day 3", "Slide the table", "Download (PDF", "not available online")
	left := func(words string) float64 {
		return browsertest.Eval[float64](b, `[...document.querySelectorAll("th, td")].find((cell) => cell.innerText == %s).getBoundingClientRect().left`, words)
	}
	browsertest.Eval[int](b, `document.querySelector(".sideways").scrollLeft = 1000`)
	modeltest.Equal(t, "the drug stays in view", left("Zopiclone 3.75 mg") > 0, true)
	modeltest.Equal(t, "where the pill stands", left("½ tablet"), left("Bedtime"))
	modeltest.Equal(t, "the old dose", browsertest.Eval[string](b, `getComputedStyle(document.querySelector("del")).textDecorationLine`), "line-through")
	b.Click("Français").Says("Image non affichée", "Faites glisser le tableau")
}
