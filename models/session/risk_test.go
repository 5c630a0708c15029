package session_test

import (
	"net/netip"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/risk"
	"vestibule/models/session"
)

var (
	quiz = credential.Quiz{Questions: [...]string{"first_pet", "summer_place", "dream_job"}, Answers: credential.Answers{"Biscuit", "Gaspé", "Vétérinaire"}}
	home = session.Arrival{From: audit.Origin{Address: "198.51.100.7", Agent: "Windows"}, Device: "home"}
	cafe = session.Arrival{From: audit.Origin{Address: "203.0.113.9", Agent: "Windows"}, Device: "cafe"}
)

func arrive(c *Clinic, at session.Arrival, user demo.User) *session.Session {
	token := Must(c.Sessions.SignIn(c.T.Context(), at, user.UserID, user.Password))
	return Must(c.Sessions.Resume(c.T.Context(), at.From, token))
}

func remember(c *Clinic, at session.Arrival, user demo.User) session.Token {
	return Must(c.Sessions.AnswerCode(c.T.Context(), session.Challenge{Session: arrive(c, at, user), Remember: true}, c.Code(user)))
}

func lastReason(c *Clinic, kind string) risk.Reason {
	events := c.Events(kind)
	return Details[struct{ Reason risk.Reason }](events[len(events)-1]).Reason
}

func TestOneFactorDoesOnlyOnASecureNetworkAndNotForThePrivileged(t *testing.T) {
	t.Parallel()
	c := New(t, func(b *models.Base) { b.SecureNetworks = risk.SecureNetworks{netip.MustParsePrefix("10.20.0.0/16")} })
	clinician, ward := c.Staff(people.Clinician), session.Arrival{From: audit.Origin{Address: "10.20.3.4", Agent: "Windows"}}
	token := Must(c.Sessions.SignIn(t.Context(), ward, clinician.UserID, clinician.Password))
	inside := Must(c.Sessions.Resume(t.Context(), ward.From, token))
	Equal(t, "ready, on one factor", inside.Step == session.Ready && !inside.Actor.TwoFactors, true)
	Equal(t, "reason", lastReason(c, "session.started"), risk.NetworkListed)
	Equal(t, "the same session, carried outside", Must(c.Sessions.Resume(t.Context(), home.From, token)).Step, session.Code)

	Equal(t, "a clerk", arrive(c, ward, c.Staff(people.Clerk)).Step, session.Code)
	Equal(t, "reason", lastReason(c, "session.challenged"), risk.PrivilegedRole)
	ward.From.Agent = "Mozilla/5.0 (iPhone) Mobile"
	Equal(t, "a handheld", arrive(c, ward, clinician).Step, session.Code)
}

func TestARememberedDeviceSkipsTheSecondStepUntilItExpiresOrIsRemoved(t *testing.T) {
	t.Parallel()
	c := New(t)
	user, clerk := c.Staff(people.Clinician), c.Staff(people.Clerk)
	remember(c, home, user)
	remember(c, home, clerk)
	Equal(t, "another device", arrive(c, cafe, user).Step, session.Code)
	Equal(t, "reason", lastReason(c, "session.challenged"), risk.DeviceUnknown)
	Equal(t, "a clerk who asked too", arrive(c, home, clerk).Step, session.Code)
	c.Time.Advance(30*day - time.Minute)
	Equal(t, "just before", arrive(c, home, user).Step, session.Ready)
	Equal(t, "reason", lastReason(c, "session.started"), risk.DeviceRecognized)
	c.Time.Advance(time.Minute)

	remember(c, home, user)
	excused := Must(c.Sessions.SignIn(t.Context(), home, user.UserID, user.Password))
	device := Must(c.Risk.Devices(c.DB, user.Actor.ID))[0]
	Equal(t, "times remembered", len(c.Events("device.remembered")), 2)
	Check(t, c.Risk.Forget(t.Context(), clerk.Actor, device.ID))
	Equal(t, "after a stranger forgets it", resume(c, excused).Step, session.Ready)
	Check(t, c.Risk.Forget(t.Context(), user.Actor, device.ID))
	Equal(t, "after its owner does", resume(c, excused).Step, session.Code)
}

func TestFailuresBringAChallengeThatQuestionsMeetOnlyOnARememberedDevice(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := c.Staff(people.Clinician)
	Check(t, c.Sessions.SetQuestions(t.Context(), resume(c, user.Session), session.Proof{Password: user.Password, Code: c.Code(user)}, quiz))
	remember(c, home, user)
	miss := func(times int) {
		for range times {
			_, _ = c.Sessions.SignIn(t.Context(), cafe, user.UserID, "not the password")
		}
	}
	miss(2)
	Equal(t, "after two", arrive(c, home, user).Step, session.Ready)
	miss(3)
	arrive(c, home, user)
	challenge := session.Challenge{Session: arrive(c, home, user)}
	Equal(t, "after three, even at the second go", challenge.Step, session.Code)
	Equal(t, "reason", lastReason(c, "session.challenged"), risk.RecentFailures)

	_, err := c.Sessions.AnswerQuestions(t.Context(), session.Challenge{Session: arrive(c, cafe, user)}, quiz.Answers)
	Want(t, err, fault.ErrForbidden)
	_, err = c.Sessions.AnswerQuestions(t.Context(), challenge, credential.Answers{"Biscuit", "Gaspé", "Pilote"})
	Want(t, err, credential.ErrWrongAnswers)
	passed := resume(c, Must(c.Sessions.AnswerQuestions(t.Context(), challenge, credential.Answers{" BISCUIT!", "gaspe", "veterinaire"})))
	Equal(t, "ready, but not on two factors", passed.Step == session.Ready && !passed.Meets(risk.TwoFactors), true)
	Equal(t, "next time", arrive(c, home, user).Step, session.Ready)
}

func TestBlockedAddressesAndDevicesAreRefusedWithoutAGuess(t *testing.T) {
	t.Parallel()
	c := New(t)
	user, admin := c.Staff(people.Clinician), c.Staff(people.SystemAdministrator).Actor
	refused := func(at session.Arrival, reason risk.Reason) {
		t.Helper()
		_, err := c.Sessions.SignIn(t.Context(), at, user.UserID, user.Password)
		Want(t, err, credential.ErrRefused)
		Equal(t, "reason", lastReason(c, "session.refused"), reason)
	}
	Want(t, c.Risk.BlockNetwork(t.Context(), user.Actor, "203.0.113.0/24", ""), fault.ErrForbidden)
	Want(t, c.Risk.BlockNetwork(t.Context(), admin, "0.0.0.0/0", ""), risk.ErrNotANetwork)
	Want(t, c.Risk.BlockNetwork(t.Context(), admin, "127.0.0.0/8", ""), risk.ErrOwnNetwork)
	open := arrive(c, cafe, user)
	Check(t, c.Risk.BlockNetwork(t.Context(), admin, "203.0.113.77/24", ""))
	Equal(t, "sessions from there", c.Count("sessions WHERE id = ?", open.ID), 0)
	for range 6 {
		refused(cafe, risk.AddressBlocked)
	}
	arrive(c, home, user)
	block := Must(c.Risk.Lists(t.Context(), admin)).Blocks[0].ID
	Want(t, c.Risk.Unblock(t.Context(), user.Actor, block), fault.ErrNotFound)
	Check(t, c.Risk.Unblock(t.Context(), admin, block))

	Check(t, c.Sessions.Disown(t.Context(), resume(c, user.Session), arrive(c, cafe, user).ID))
	refused(cafe, risk.DeviceBlocked)
	arrive(c, cafe, c.Staff(people.Clinician))

	_, _ = c.Sessions.SignIn(t.Context(), home, "nobody", "anything")
	Check(t, c.Risk.BlockFailing(t.Context(), admin, Must(c.Risk.Lists(t.Context(), admin)).Failing[0].ID))
	refused(home, risk.DeviceBlocked)
}

func TestAL3NeedsAnAppOrAPasskeyEveryTime(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := c.Staff(people.Clinician)
	remember(c, home, user)
	c.Exec(`UPDATE people SET level = 3`)
	challenge := session.Challenge{Session: arrive(c, home, user)}
	Equal(t, "on a remembered device", challenge.Step, session.Code)
	_, err := c.Sessions.AnswerCode(t.Context(), challenge, user.RecoveryCodes[0])
	Want(t, err, credential.ErrWrongCode)
	Equal(t, "with the app", resume(c, Must(c.Sessions.AnswerCode(t.Context(), challenge, c.Code(user)))).Step, session.Ready)
}
