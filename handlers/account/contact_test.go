package account_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"vestibule/handlers/webtest"
	"vestibule/models/credential"
	. "vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/people"
)

func mailTo(s *webtest.Server, address string) []notice.Mail {
	Check(s.T, s.Jobs.RunDue(s.T.Context()))
	return slices.DeleteFunc(s.Mailbox.List(), func(mail notice.Mail) bool { return mail.To.Email != address })
}

func TestPeopleChangeTheirOwnContactDetails(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	file, user := s.Enrolled(clerk, false)
	_, stranger := s.Enrolled(clerk, false)
	owner := s.SignedIn(user)
	onFile := func() people.Person { return Must(people.LoadPerson(s.DB, file.ID)) }
	save := func(page *webtest.Page, pairs ...string) *webtest.Page {
		return page.Press("Save", append(pairs, "current_password", user.Password)...)
	}
	const email = "odile.new@example.org"
	form, stale := owner.Get("/account").Follow("Change contact details"), owner.Get("/account/contact")
	save(form).Refused("no change to save")
	form.Press("Save", "email", email, "current_password", "not it").Refused("password")
	Equal(t, "mail before the password", len(mailTo(s, email)), 0)

	save(save(form, "email", "odile.new", "phone", "613-555-0188").Refused("email"), "email", email).Says("We sent a link")
	Equal(t, "on file before the link", onFile().Contact, people.Contact{Email: file.Email, Phone: "613-555-0188", Language: people.English})
	link := Must(url.Parse(mailTo(s, email)[0].Link)).Path
	s.SignedIn(stranger).Get(link).Says("no longer works").Hides(email)
	before := len(mailTo(s, file.Email))
	owner.Get(link).Says(email).Press("Confirm this address").Says("is confirmed", email)
	owner.Get(link).Says("no longer works")
	Equal(t, "resets go to it", Must(credential.Load(s.DB, file.ID)).CanBeMailed(onFile()), true)
	Equal(t, "new mail to the old address", len(mailTo(s, file.Email))-before, 1)
	Equal(t, "the old address is in the history", s.Count(`audit_events WHERE kind = 'person.changed' AND CAST(details AS text) LIKE ?`, "%"+file.Email+"%"), 1)

	save(stale, "language", "fr").Says("Vos coordonnées sont enregistrées").Follow("Modifier les coordonnées").At("/account/contact")
	Equal(t, "after a stale form", onFile().Contact, people.Contact{Email: email, Phone: "613-555-0188", Language: people.French})

	desk := s.SignedIn(clerk)
	Equal(t, "phone fields for staff", desk.Get("/account/contact").Find("[name=phone]").Length(), 0)
}

func TestWhoeverEnrolsInFrenchIsWrittenToInFrench(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	file := s.Patient()
	claim := Must(s.Invite(t.Context(), s.Staff(people.Clerk).Actor, file.Patient))
	visitor := s.Visitor()
	page := visitor.Get("/enrol?lang=fr").
		Submit("pin", claim.PIN, "mrn", claim.MRN, "birth_year", claim.Birth.Year, "birth_month", claim.Birth.Month, "birth_day", claim.Birth.Day).
		Submit("user_id", "heron", "password", "mauve teapot on wheels").Submit("accept", "on")
	visitor.Get("/enrol/password-only?" + page.Response.Request.URL.RawQuery).Submit().At("/enrol/done")
	s.Visitor().Get("/recover/user-id").Submit("email", file.Email)
	Equal(t, "in French", strings.Contains(mailTo(s, file.Email)[0].Text, "identifiant"), true)
}
