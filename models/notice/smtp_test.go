package notice_test

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"vestibule/models/jobs"
	"vestibule/models/notice"
	"vestibule/models/notice/noticetest"
)

func mailTo(name, email string) notice.Mail {
	return notice.Mail{
		ID: uuid.New(), At: time.Now(), To: notice.Recipient{Name: name, Email: email},
		Content: notice.Content{Sender: "Clinique d’Orléans", Subject: "Votre accès", Text: "À bientôt\n.\nfin", HTML: "<p>À bientôt</p>"},
	}
}

func TestMailArrivesIntactOverEachKindOfConnection(t *testing.T) {
	for _, security := range []noticetest.Security{noticetest.Plain, noticetest.StartTLS, noticetest.ImplicitTLS} {
		server := noticetest.Start(t, security)
		for i, name := range []string{"Éloïse Côté-Lévesque", `O'Rourke, "Pat"`, "ᐊᓂ ᐅᖃᓕᖅ", "王小明", `Zoé (a\b) <x@y>`} {
			sent := mailTo(name, "someone@home.example")
			check(t, server.Transport().Send(t.Context(), sent))
			got := server.Received()[i]
			to, err := got.Header.AddressList("To")
			check(t, err)
			from, err := got.Header.AddressList("From")
			check(t, err)
			if len(to) != 1 || to[0].Name != name || from[0].Name != sent.Sender ||
				got.Subject != sent.Subject || got.Text != sent.Text || got.HTML != sent.HTML {
				t.Errorf("sent %+v\ngot %+v", sent, got)
			}
		}
	}
}

func TestTextCannotAddAHeaderOrRecipient(t *testing.T) {
	server := noticetest.Start(t, noticetest.Plain)
	const extra = "\r\nBcc: other@home.example"
	mail := mailTo("Pat"+extra, "pat@home.example")
	mail.Subject += extra
	mail.Sender += extra
	check(t, server.Transport().Send(t.Context(), mail))

	for _, address := range []string{"pat@home.example" + extra, "pat@home.example, other@home.example", "Pat <other@home.example>", "pat"} {
		if err := server.Transport().Send(t.Context(), mailTo("Pat", address)); !errors.As(err, new(notice.Refusal)) {
			t.Errorf("mail to %q: %v; want a refusal", address, err)
		}
	}
	if got := server.Received(); len(got) != 1 || got[0].To != "pat@home.example" || got[0].Header.Get("Bcc") != "" {
		t.Errorf("received %+v", got)
	}
}

func TestOurOwnMistakesAreOutagesAndSendNothing(t *testing.T) {
	plain, secure := noticetest.Start(t, noticetest.Plain), noticetest.Start(t, noticetest.StartTLS)
	_, hostAndOptions, _ := strings.Cut(secure.URL, "@")
	for cause, url := range map[string]string{
		"STARTTLS":    plain.URL + "?starttls=on",
		"535":         "smtp://portal:wrong@" + hostAndOptions,
		"530":         "smtp://" + hostAndOptions,
		"certificate": secure.URL,
	} {
		transport, err := notice.NewSMTP(url, noticetest.From)
		check(t, err)
		if cause != "certificate" {
			transport.Roots = secure.Roots
		}
		err = transport.Send(t.Context(), mailTo("Pat", "pat@home.example"))
		if !errors.As(err, new(jobs.Outage)) || !strings.Contains(err.Error(), cause) {
			t.Errorf("error = %v; want an outage that mentions %s", err, cause)
		}
	}
	plain.Reject("pat@home.example", 450)
	if err := plain.Transport().Send(t.Context(), mailTo("Pat", "pat@home.example")); !errors.As(err, new(jobs.Outage)) || strings.Contains(err.Error(), "pat@") {
		t.Errorf("error = %v; want an outage that names nobody", err)
	}
	if len(plain.Received())+len(secure.Received()) > 0 {
		t.Error("mail went out")
	}
}

func TestMailSettingsAreCheckedWithoutQuotingThePassword(t *testing.T) {
	for url, cause := range map[string]string{
		"smtp://me:hunter2@mail.example":               "", // Allowed only because STARTTLS is the default.
		"smtps://me:hunter2@mail.example:2465/":        "",
		"smtp://mail.example:25?starttls=off":          "",
		"smtp://me:hunter2@[::1]:25":                   "",
		"smtp://me:hunter2@mail.example?starttls=off":  "unencrypted",
		"smtp://me:hunter2@mail.example?tls=no":        "only option",
		"smtps://me:hunter2@mail.example?starttls=off": "only option",
		"smtp://me:hunter2@mail.example:99999":         "port",
		"smtp://me:hunter2/x@mail.example":             "percent-encoded",
		"mail.example:25":                              "not of the form",
	} {
		_, err := notice.NewSMTP(url, "Clinic <portal@clinic.example>")
		if (err == nil) != (cause == "") || err != nil && (!strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2")) {
			t.Errorf("%s: %v; want %q", url, err, cause)
		}
	}
	if _, err := notice.NewSMTP("smtp://localhost", "the clinic"); err == nil {
		t.Error("a sender with no address was accepted")
	}
}

func TestAnyTitleSurvivesTheCalendarFormat(t *testing.T) {
	start := time.Date(2041, 7, 1, 14, 30, 0, 0, time.FixedZone("EDT", -4*3600))
	appointment := notice.Appointment{ID: uuid.New(), Revision: 2, Start: start, End: start.Add(15 * time.Minute), Cancelled: true}
	rapid.Check(t, func(t *rapid.T) {
		title := rapid.StringOfN(rapid.RuneFrom([]rune("an é王😀,;:\\\n")), 0, 200, -1).Draw(t, "title")
		file := string(appointment.Calendar(title, "", start))
		for line := range strings.SplitSeq(file, "\r\n") {
			if len(line) > 75 || !utf8.ValidString(line) || strings.ContainsAny(line, "\r\n") {
				t.Fatalf("bad line %q", line)
			}
		}
		before, rest, _ := strings.Cut(strings.ReplaceAll(file, "\r\n ", ""), "\r\nSUMMARY:")
		summary, after, _ := strings.Cut(rest, "\r\n")
		if got := strings.NewReplacer(`\\`, `\`, `\,`, ",", `\;`, ";", `\n`, "\n", ",", "?", ";", "?").Replace(summary); got != title {
			t.Fatalf("title came back as %q", got)
		}
		if !strings.HasSuffix(before, "SEQUENCE:2\r\nDTSTAMP:20410701T183000Z\r\nDTSTART:20410701T183000Z\r\nDTEND:20410701T184500Z") ||
			!strings.HasSuffix(after, "STATUS:CANCELLED\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n") {
			t.Fatalf("file:\n%s", file)
		}
	})
}
