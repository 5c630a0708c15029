package recovery_test

import (
	"testing"

	"vestibule/models/credential"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/session"
)

func TestASwitchboardIsRefusedByEveryRoute(t *testing.T) {
	c, clerk := start(t)
	ctx, agent := t.Context(), staff(c, people.HelpDesk)
	c.Exec(`UPDATE people SET phone = '(613) 555-0110, poste 4412' WHERE id = ?`, clerk.Actor.ID)
	c.Exec(`UPDATE people SET phone = '613-555-0111, 613-555-0112' WHERE id = ?`, agent.ID)

	file, user := c.Enrolled(clerk, true)
	Check(t, c.Sessions.OfferFactor(ctx, resume(c, user.Session), session.Proof{Password: user.Password, Code: c.Code(user)}))
	current := resume(c, user.Session)
	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	token := Must(c.Enrolments.Redeem(ctx, From, Must(c.Invite(ctx, clerk.Actor, c.Patient().Patient))))
	Check(t, c.Enrolments.Choose(ctx, Must(c.Enrolments.Resume(ctx, token)), "heron", "mauve teapot quizzes"))
	Check(t, c.Enrolments.AcceptTerms(ctx, Must(c.Enrolments.Resume(ctx, token)), true))
	enrolling := Must(c.Enrolments.Resume(ctx, token))

	for _, give := range []func(credential.PhoneEntry) error{
		func(entry credential.PhoneEntry) error { return c.Sessions.OfferPhone(ctx, current, entry) },
		func(entry credential.PhoneEntry) error { return c.Enrolments.OfferPhone(ctx, From, enrolling, entry) },
		func(entry credential.PhoneEntry) error { return c.HelpDesk.ChangePhone(ctx, agent, file.ID, entry) },
	} {
		for number, want := range map[string]error{
			c.Site.SupportPhone: phone.ErrSwitchboard, "+1 613 555 0199": phone.ErrSwitchboard,
			"613-555-0110": phone.ErrSwitchboard, "613-555-0111": nil,
		} {
			Want(t, give(credential.PhoneEntry{Number: number, Channel: phone.Text, Consent: true}), want)
		}
	}

	// A number that turns out to be a switchboard is sent no more codes.
	c.Phones.OwnLines = phone.NumbersIn("613-555-0111")
	signingIn := resume(c, Must(c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password)))
	Want(t, c.Sessions.SendCode(ctx, session.Challenge{Session: signingIn}, ""), phone.ErrUndeliverable)
}
