package recovery_test

import (
	"testing"
	"time"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/session"
)

func provedReset(c *Clinic, user demo.User) *session.Session {
	challenge := session.Challenge{Session: openLink(c, user)}
	return resume(c, Must(c.Sessions.AnswerCode(c.T.Context(), challenge, c.Code(user))))
}

func TestNoResetOrHelpDeskEndsALockBeforeThirtyMinutes(t *testing.T) {
	c, clerk := start(t)
	ctx, agent := t.Context(), staff(c, people.HelpDesk)
	file, user := c.Enrolled(clerk, true)
	lockOut(c, user)
	ends := c.Clock.Now().Add(30 * time.Minute)

	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), credential.ErrLockHolds)
	Equal(t, "minutes that the agent is told", fault.Problems(Must(c.HelpDesk.Open(ctx, agent, file.ID)).UnlockBarred)[0].Value, "30")

	proved := provedReset(c, user)
	Want(t, c.Sessions.Unlock(ctx, proved), credential.ErrLockHolds)
	token, err := c.Sessions.ResetPassword(ctx, proved, passphrase)
	Want(t, err, session.ErrResetButLocked)
	Equal(t, "key given", token, "")
	Equal(t, "sessions left", c.Count("sessions WHERE person_id = ?", file.ID), 0)

	c.Time.Advance(ends.Sub(c.Clock.Now()) - time.Second)
	_, err = c.Sessions.SignIn(ctx, Arrival, user.UserID, passphrase)
	Want(t, err, credential.ErrRefused)
	c.Time.Advance(time.Second)
	Must(c.Sessions.SignIn(ctx, Arrival, user.UserID, passphrase))
}

func TestARestorationWaitsForALockToEnd(t *testing.T) {
	c, clerk := start(t)
	ctx := t.Context()
	file, user := c.Enrolled(clerk, false)
	Check(t, c.Enrolments.OpenRestoration(ctx, clerk.Actor, file.ID))
	slip := Must(c.Enrolments.VerifyByPhone(ctx, clerk.Actor, file.ID, proofing.Circumstance{Reason: proofing.TooFar}, sixAnswers(file)))
	claim := enrolment.Claim{PIN: slip.Code, MRN: file.MRN, Birth: file.BirthDate.Typed()}
	begun := Must(c.Enrolments.Redeem(ctx, From, claim))
	lockOut(c, user)
	_, err := c.Finish(ctx, begun, "", false)
	Want(t, err, credential.ErrLockHolds)
	_, err = c.Enrolments.Redeem(ctx, From, claim)
	Want(t, err, credential.ErrLockHolds)

	c.Time.Advance(30 * time.Minute)
	Must(c.Finish(ctx, Must(c.Enrolments.Redeem(ctx, From, claim)), "", false))
}

func TestALongerLockCanBeLiftedAfterThirtyMinutes(t *testing.T) {
	c, clerk := start(t)
	c.Credentials.Policy.Lockout = 24 * time.Hour
	ctx, agent := t.Context(), staff(c, people.HelpDesk)
	file, caller := c.Enrolled(clerk, false)
	_, mailed := c.Enrolled(clerk, true)
	lockOut(c, caller)
	lockOut(c, mailed)

	c.Time.Advance(30*time.Minute - time.Second)
	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), credential.ErrLockHolds)
	c.Time.Advance(time.Second)
	Check(t, c.HelpDesk.Unlock(ctx, agent, file.ID))
	Must(c.Sessions.SignIn(ctx, Arrival, caller.UserID, caller.Password))
	Check(t, c.Sessions.Unlock(ctx, provedReset(c, mailed)))
	Must(c.Sessions.SignIn(ctx, Arrival, mailed.UserID, mailed.Password))
}
