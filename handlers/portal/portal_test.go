package portal_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/calendar"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

// signedIn is the fixture's patient with every part of a record, and whatever more adds to it.
func signedIn(t *testing.T, more ...string) *webtest.Visitor {
	server := webtest.Start(t)
	_, user := server.Enrolled(server.Staff(people.Clerk), false, func(file *people.File) {
		file.MRN, file.Name, file.Language = "0062301", people.Name{Given: "Ruth", Family: "Okafor"}, people.English
		file.BirthDate = calendar.MustParse("1957-09-18")
	})
	files := roster.Paths(rostertest.Fixture("fhir"))
	if len(more) > 0 {
		files = append(files, roster.InMemory("more", []byte(strings.Join(more, "\n"))))
	}
	summary, err := server.Importer.Import(t.Context(), modeltest.From, server.Organization.ID, files, roster.Options{})
	if err != nil || summary.Rejected > 0 {
		t.Fatal(err, summary.Problems)
	}
	return server.SignedIn(user)
}

func TestPatientReadsTheirRecord(t *testing.T) {
	v := signedIn(t)
	home := v.Get("/portal").OK().
		Says("Ruth Adaeze Okafor", "128/78 mmHg", "1 tablet, 2 times a day", "Can be serious", "First noted April 2015").
		Hides("(disorder)", "Acute bronchitis", "by mistake", "Asthme")
	home.Follow("All health conditions").Says("Current", "In the past", "Acute bronchitis", "Resolved")
	home.Follow("Metformin").Says("Dr. Anita Desai", "Stopped", "May 2, 2023")
	home.Follow("Diabetes panel").Says("6.50%", "Close to target.")

	result := home.Follow("Hemoglobin A1c").Says("6.50% High", "Usual range: 4.0 to 6.0%", "from 7.90% (May 1, 2024)")
	modeltest.Equal(t, "dots", result.Find(".plot circle").Length(), 3)
	modeltest.Equal(t, "rows", result.Find("table tbody tr").Length(), 3)
	modeltest.Equal(t, "tab names the result", strings.Contains(result.Find("title").Text(), "A1c"), false)
	result.Follow("2024").Says("5.8% In range", "not the most recent")
	result.Follow("Français").Says("6,50 % Élevé", "de 4,0 à 6,0 %", "1er mai 2024")
}

func TestEveryPageOpensInBothLanguagesAndIsAudited(t *testing.T) {
	v := signedIn(t)
	seen := map[string]bool{}
	var crawl func(path string)
	crawl = func(path string) {
		if seen[path] {
			return
		}
		seen[path] = true
		for _, lang := range []string{"en", "fr"} {
			before := v.Count("audit_events WHERE class = 'access' AND address = '127.0.0.1'")
			page := v.Get(path + "?lang=" + lang).OK().Hides(" style=")
			if path != "/portal/download" && v.Count("audit_events WHERE class = 'access' AND address = '127.0.0.1'") != before+1 {
				t.Errorf("%s was not audited once", path)
			}
			for _, link := range page.Find(`main a[href^="/portal"]:not([href*="?"])`).EachIter() {
				crawl(link.AttrOr("href", ""))
			}
		}
	}
	crawl("/portal")
	// The home, 7 parts, 15 items, 2 files, and the download with its page.
	modeltest.Equal(t, "pages", len(seen), 27)
}

func TestDocumentsAreTextOrDownloads(t *testing.T) {
	documents := signedIn(t).Get("/portal/documents")
	documents.Follow("Visit note").Says("Target A1c <7% & no <b>markup</b>")
	file := documents.Follow("Eye exam").Follow("Download (PDF").OK()
	modeltest.Equal(t, "content", file.Body, "%PDF-1.4\n%%EOF\n")
	modeltest.Equal(t, "disposition", file.Response.Header.Get("Content-Disposition"), "attachment; filename=document.pdf")
}

func TestAnotherPatientsLinksLeadNowhere(t *testing.T) {
	v := signedIn(t)
	note := v.Get("/portal").Follow("Visit note").Path()
	for _, path := range []string{note + "/files/1", note + "/files/x", strings.Replace(note, "documents", "results", 1), "/portal/visits/1"} {
		v.Get(path).Status(http.StatusNotFound)
	}
	_, user := v.Enrolled(v.Staff(people.Clerk), false)
	other := v.SignedIn(user)
	other.Get(note).Status(http.StatusNotFound)
	other.Get(note + "/files/0").Status(http.StatusNotFound)
	other.Get("/portal?lang=en").Says("Nothing has been added here yet.")
	other.Get("/portal/download/fhir").OK().Hides("Okafor", "Metformin")
}

func TestLongHistoriesComeInPages(t *testing.T) {
	var visits []string
	for i := range 44 {
		visits = append(visits, fmt.Sprintf(`{"resourceType":"Encounter","id":"v%d","subject":{"reference":"Patient/1"},"period":{"start":"%d"}}`, i, 1980+i))
	}
	v := signedIn(t, visits...)
	first := v.Get("/portal").Follow("All visits (45)").Says("Page 1 of 3", "Diabetes follow-up")
	modeltest.Equal(t, "rows", first.Find(".topics li").Length(), 20)
	first.Follow("Next page").Says("Page 2 of 3")
	modeltest.Equal(t, "1982's heading", first.Follow("1982").Find("#in-1982").Length(), 1)
	v.Get("/portal/visits?page=999999999999").Says("Page 3 of 3")
}
