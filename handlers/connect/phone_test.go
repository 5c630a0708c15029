package connect_test

import (
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/federation"
	. "vestibule/models/modeltest"
	"vestibule/models/phone"
)

func TestTheBrokerIsSentOnlyAConfirmedPhoneNumber(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p := w.peer("broker.example", func(c *federation.Connection) {
		c.Release.Profile, c.Release.Attributes = federation.OneID, []federation.Attribute{federation.Phone}
	})
	v, doctor := w.as(w.doctor), w.doctor.Actor
	sent := func() string { return valueOf(p.assertion(v.Get(p.redirect(""))), oneID+"TelephoneNumber") }
	set := func(from audit.Origin) {
		line := Must(credential.PhoneEntry{Number: "613-555-0142", Channel: phone.Text, Consent: true}.Line())
		Check(t, w.Credentials.SetPhone(w.DB, from, doctor.ID, line))
	}
	Equal(t, "with only a contact number", sent(), "absent")
	set(From.As(w.Staff().Actor.ID))
	Equal(t, "set by someone else", sent(), "absent")
	set(From.As(doctor.ID))
	Equal(t, "confirmed", sent(), "+16135550142")

	w.Credentials.Phones.OwnLines = []phone.Number{"+16135550142"}
	Equal(t, "since listed as a switchboard", sent(), "absent")
	w.Credentials.Phones.OwnLines = nil
	w.Exec(`UPDATE accounts SET phone_confirmed_at = ? WHERE person_id = ?`, w.Clock.Now().Add(-365*24*time.Hour), doctor.ID)
	Equal(t, "unused for a year", sent(), "absent")
	set(From.As(doctor.ID))
	w.Exec(`UPDATE accounts SET phone_hash = ?`, w.Credentials.Phones.Hash("+16135550142"))
	Equal(t, "shared", sent(), "absent")
}
