package oversight_test

import (
	"errors"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/phone"
	"vestibule/models/session"
)

func TestDuringAnOutageNoGuessIsCountedOrAnswered(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t, func(b *models.Base) { b.PhoneProvider = phone.ByMail{Mailbox: b.Mail} }), t.Context()
	_, user := c.Enrolled(demo.User{Actor: c.clerk}, true)
	resume := func(token session.Token) *session.Session { return Must(c.Sessions.Resume(ctx, From, token)) }
	Check(t, c.Sessions.OfferFactor(ctx, resume(user.Session), session.Proof{Password: user.Password, Code: c.Code(user)}))
	adding, entry := resume(user.Session), credential.PhoneEntry{Number: "613-555-0142", Channel: phone.Text, Consent: true}
	Check(t, c.Sessions.OfferPhone(ctx, adding, entry))
	halfway := session.Challenge{Session: resume(Must(c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password)))}
	signIn := func(userID, password string) error {
		_, err := c.Sessions.SignIn(ctx, Arrival, userID, password)
		return err
	}
	Want(t, signIn(user.UserID, "a first miss"), credential.ErrRefused)

	mend := c.BreakTrail()
	before := c.Dump()
	for range 6 {
		_, wrongCode := c.Sessions.AnswerCode(ctx, halfway, "000000")
		_, wrongPhoneCode := c.Sessions.AddPhone(ctx, adding, "000000")
		for what, err := range map[string]error{
			"a wrong password": signIn(user.UserID, "not the password"), "the right one": signIn(user.UserID, user.Password),
			"an unknown user": signIn("nobody", "not the password"), "a wrong code": wrongCode, "a wrong phone code": wrongPhoneCode,
			"sending a code": c.Sessions.OfferPhone(ctx, adding, entry),
		} {
			Equal(t, what+" fails, with no verdict", err != nil && fault.KindOf(err) == 0, true)
		}
	}
	Equal(t, "the database is as it was", c.Dump() == before, true)
	mend()
	Check(t, signIn(user.UserID, user.Password))
}

func TestAnOutageIsRecordedOnceWithAnAlarmWhenItEnds(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	write := func(trail audit.Trail) error {
		return trail.Record(c.DB, From, audit.About{}, happened{audit.System, "test.happened"})
	}
	// A request's own fault is no outage.
	_ = c.DB.Transaction(func(tx *gorm.DB) error {
		return errors.Join(tx.Exec(`SELECT 1/0`).Error, c.Trail.Record(tx, From, audit.About{}, happened{audit.System, "test.happened"}))
	})
	Equal(t, "alarms", len(c.alarms(oversight.TrailOutage)), 0)

	// Three servers: one meets the outage and is restarted, one meets it and is slow to say so, and this one sees it end.
	restarted, slow := *c.Oversight, *c.Oversight
	restarted.Trail.Failures, slow.Trail.Failures = &audit.Failures{}, &audit.Failures{}
	began, mend := c.Clock.Now(), c.BreakTrail()
	Equal(t, "writing fails", write(restarted.Trail) != nil && write(slow.Trail) != nil, true)
	Equal(t, "watching fails", restarted.Watch(ctx) != nil, true)
	c.Time.Advance(10 * time.Minute)
	mend()
	Equal(t, "alarms", len(c.alarms(oversight.TrailOutage)), 1)
	Check(t, slow.Watch(ctx))
	Equal(t, "outages recorded", len(c.Events("audit.outage_ended")), 1)
	outage := Details[audit.Outage](c.Events("audit.outage_ended")[0])
	Equal(t, "its times", outage.BeganAt.Equal(began) && outage.EndedAt.Equal(c.Clock.Now()), true)
	Equal(t, "its cause", outage.Cause, "audit_events is append-only (SQLSTATE 42501)")

	// The next is found though no request meets it.
	mend = c.BreakTrail()
	Equal(t, "the patrol fails", c.Trail.Patrol(ctx, c.DB) != nil, true)
	mend()
	Equal(t, "alarms", len(c.alarms(oversight.TrailOutage)), 2)
}

func TestALockWhoseLastGuessWasNeverSettledIsStillReported(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	_, user := c.Enrolled(demo.User{Actor: c.clerk}, false)
	attempt, crash := credential.Attempt{From: From, Purpose: credential.SigningIn, Person: user.Actor.ID}, errors.New("the server failed")
	for range 5 {
		Want(t, c.Credentials.Prove(ctx, attempt, credential.Password, credential.ErrRefused, func(*gorm.DB) (bool, error) { return false, crash }, nil), crash)
	}
	Check(t, c.Credentials.Sweep(ctx))
	Equal(t, "alarms while the guess may be under way", len(c.alarms(oversight.Lockout)), 0)
	c.Time.Advance(time.Minute)
	for range 2 {
		Check(t, c.Credentials.Sweep(ctx))
	}
	Equal(t, "alarms", len(c.alarms(oversight.Lockout)), 1)
	Equal(t, "review items", c.Count(`alerts WHERE kind = 'locked_out' AND times = 1`), 1)
}
