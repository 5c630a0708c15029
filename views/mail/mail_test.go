package mail_test

import (
	"strings"
	"testing"
	"time"

	"github.com/PuerkitoBio/goquery"

	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/views/locales"
	"vestibule/views/mail"
	"vestibule/views/ui"
)

func renderer() mail.Renderer {
	return mail.Renderer{
		Site: ui.Site{Name: "Santé d’Orléans", URL: "https://portal.example/", SupportPhone: "613-555-0100"},
		Zone: time.FixedZone("EDT", -4*3600),
	}
}

func render(t *testing.T, r mail.Renderer, letter notice.Letter) (notice.Content, *goquery.Document) {
	t.Helper()
	content, err := r.Render(letter)
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(content.Text+content.HTML, locales.Missing) || strings.Contains(content.Text, "<no value>") {
		t.Errorf("a text or value is missing:\n%s", content.Text)
	}
	page, err := goquery.NewDocumentFromReader(strings.NewReader(content.HTML))
	if err != nil {
		t.Fatal(err)
	}
	return content, page
}

func TestMailIsInTheRecipientsLanguageAndTheClinicsTime(t *testing.T) {
	for lang, parts := range map[people.Language][]string{
		people.English: {"Hello Pat O'Rourke,", "July\u00a01, 2041 at 9:30\u00a0p.m.", "Your code:", "Open the portal"},
		people.French:  {"Bonjour Pat O'Rourke,", "Quelqu’un", "1er\u00a0juillet 2041 à 21\u00a0h\u00a030", "Votre code\u00a0:"},
	} {
		content, page := render(t, renderer(), notice.Letter{
			To: notice.Recipient{Name: "Pat O'Rourke", Language: lang}, Message: mail.Trial,
			Values: notice.Values{Time: time.Date(2041, 7, 2, 1, 30, 0, 0, time.UTC), Link: "/join?a=1&b=2", Code: "K7M-4XP", Count: 1},
		})
		const link = "https://portal.example/join?a=1&b=2"
		for _, part := range append(parts, link, "K7M-4XP", "Santé d’Orléans", "613-555-0100") {
			if !strings.Contains(content.Text, part) || !strings.Contains(page.Find("body").Text(), part) {
				t.Errorf("%q is not in both forms of:\n%s", part, content.Text)
			}
		}
		if page.Find("a").AttrOr("href", "") != link || page.Find("html").AttrOr("lang", "") != ui.LanguageTag(lang) ||
			content.Link != link || len(content.Paragraphs) != 2 || content.AppointmentTitle != content.Subject {
			t.Errorf("rendered %+v", content)
		}
	}
}

func TestTypedTextStaysText(t *testing.T) {
	content, page := render(t, renderer(), notice.Letter{
		To: notice.Recipient{Name: "<a href=//elsewhere.example>{{.Site}}</a>\n\nPay here"}, Message: mail.Trial,
	})
	const greeting = "Hello <a href=//elsewhere.example>{{.Site}}</a> Pay here,"
	if page.Find("a").Length() > 0 || !strings.Contains(page.Text(), greeting) || !strings.HasPrefix(content.Text, greeting) {
		t.Errorf("rendered %+v", content)
	}
}

func TestMailDoesWithoutANameCodeOrSupportContact(t *testing.T) {
	r := renderer()
	r.Site.SupportPhone = ""
	content, _ := render(t, r, notice.Letter{Organization: "Lakeside Clinic", Message: mail.Trial})
	if !strings.HasPrefix(content.Text, "Hello,\n") || !strings.Contains(content.Text, "front desk") ||
		strings.Contains(content.Text, "Your code") || content.Subject != "Test message from Lakeside Clinic" {
		t.Errorf("rendered %+v", content)
	}
}

func TestAFaultyLetterIsNotRendered(t *testing.T) {
	for _, letter := range []notice.Letter{
		{Message: "nothing"},
		{Message: mail.Trial, Values: notice.Values{Phrase: "nothing"}},
		{Message: mail.Trial, Values: notice.Values{Link: ".elsewhere.example"}},
	} {
		if _, err := renderer().Render(letter); err == nil {
			t.Errorf("rendered %+v", letter)
		}
	}
}
