package session_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/credential"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/session"
)

func withPhones(b *models.Base) { b.PhoneProvider = phone.ByMail{Mailbox: b.Mail} }

func lastCode(c *Clinic) string {
	return regexp.MustCompile(`\d{6,}`).FindString(c.Mailbox.List()[0].Text)
}

func entry(number string) credential.PhoneEntry {
	return credential.PhoneEntry{Number: number, Channel: phone.Text, Consent: true}
}

func addPhone(c *Clinic, user *demo.User, number string) error {
	current := offered(c, *user)
	if err := c.Sessions.OfferPhone(c.T.Context(), current, entry(number)); err != nil {
		return err
	}
	added, err := c.Sessions.AddPhone(c.T.Context(), current, lastCode(c))
	if err == nil {
		user.Session = added.Token
	}
	return err
}

func TestAPhoneCodeWorksOnceForTenMinutesInItsOwnSession(t *testing.T) {
	t.Parallel()
	c := New(t, withPhones)
	user := patient(c, false)
	Check(t, addPhone(c, &user, "613-555-0142"))
	Equal(t, "the number is stored in the clear", strings.Contains(c.Dump(), "6135550142"), false)
	challenge := func() session.Challenge { return session.Challenge{Session: Must(signIn(c, user, user.Password))} }
	answer := func(to session.Challenge, code string) error {
		_, err := c.Sessions.AnswerCode(t.Context(), to, code)
		return err
	}
	first, second := challenge(), challenge()
	Check(t, c.Sessions.SendCode(t.Context(), first, ""))
	Want(t, answer(second, lastCode(c)), credential.ErrWrongCode)
	c.Time.Advance(10*time.Minute - time.Second)
	Check(t, answer(first, lastCode(c)))
	Want(t, answer(first, lastCode(c)), credential.ErrWrongCode)

	Check(t, c.Sessions.SendCode(t.Context(), second, ""))
	c.Time.Advance(10 * time.Minute)
	for range 3 {
		Want(t, answer(second, lastCode(c)), credential.ErrWrongCode)
	}
	Want(t, answer(second, "000000"), credential.ErrCodesLocked)
	Check(t, c.Sessions.SendCode(t.Context(), second, ""))
	Want(t, answer(second, lastCode(c)), credential.ErrCodesLocked)
	Equal(t, "alerts", c.Count(`alerts WHERE kind = 'locked_out' OR kind = 'wrong_phone_code' AND times = 6`), 2)
}

func TestANumberIsConsentedToConfirmedAndSharedOnlyInAHousehold(t *testing.T) {
	t.Parallel()
	c := New(t, withPhones)
	clerk := c.Staff(people.Clerk)
	_, wife := c.Enrolled(clerk, false)
	_, husband := c.Enrolled(clerk, false, func(f *people.File) { f.Address = "61 Quarry Road West" })
	_, neighbour := c.Enrolled(clerk, false, func(f *people.File) { f.Address = "63 Quarry Rd W" })

	Want(t, c.Sessions.OfferPhone(t.Context(), resume(c, wife.Session), entry("613-555-0142")), session.ErrNoOffer)
	current := offered(c, wife)
	Want(t, c.Sessions.OfferPhone(t.Context(), current, credential.PhoneEntry{Number: "613-555-0142", Channel: phone.Text}), credential.ErrNoConsent)
	Check(t, c.Sessions.OfferPhone(t.Context(), current, entry("613-555-0142")))
	for range 5 {
		_, err := c.Sessions.AddPhone(t.Context(), current, "12345")
		Want(t, err, credential.ErrWrongCode)
	}
	_, err := c.Sessions.AddPhone(t.Context(), current, lastCode(c))
	Want(t, err, credential.ErrCodeLapsed)

	Check(t, addPhone(c, &wife, "613-555-0142"))
	Check(t, addPhone(c, &husband, "(613) 555 0142"))
	Want(t, addPhone(c, &neighbour, "613-555-0142"), credential.ErrPhoneShared)
	Want(t, addPhone(c, &clerk, "613-555-0142"), credential.ErrPhoneShared)

	Check(t, addPhone(c, &wife, "613-555-0177"))
	Check(t, c.Jobs.RunDue(t.Context()))
	told := false
	for _, message := range c.Mailbox.List() {
		told = told || message.To.Email == "+16135550142" && strings.Contains(message.Text, "was changed")
	}
	Equal(t, "the old number is told", told, true)
}

func TestListedAndForeignNumbersAreRefusedAndSendsAreLimited(t *testing.T) {
	t.Parallel()
	c := New(t, withPhones)
	admin, first, second := c.Staff(people.SystemAdministrator), c.Staff(people.Clinician), c.Staff(people.Clinician)
	one, two := offered(c, first), offered(c, second)
	send := func(from *session.Session, number string) error {
		return c.Sessions.OfferPhone(t.Context(), from, entry(number))
	}
	Check(t, c.Phones.SetDoNotCall(t.Context(), admin.Actor, "613 555 0100\n\n613-555-0101", true))
	Want(t, send(one, "+1 613 555 0101"), phone.ErrDoNotCall)
	Want(t, send(one, "876-210-1234"), phone.ErrAbroad) // Jamaica, though it looks local.
	Check(t, c.Phones.SetDoNotCall(t.Context(), admin.Actor, "6135550101", false))
	Equal(t, "numbers listed", c.Count("do_not_call"), 1)

	for range 5 {
		Check(t, send(one, "613-555-0101"))
	}
	Want(t, send(one, "613-555-0102"), phone.ErrTooMany)
	for range 3 {
		Check(t, send(two, "613-555-0101"))
	}
	Want(t, send(two, "613-555-0101"), phone.ErrTooMany)
	Check(t, send(two, "613-555-0102"))
	c.Time.Advance(15 * time.Minute)
	Check(t, send(one, "613-555-0101"))
}
