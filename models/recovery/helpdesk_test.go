package recovery_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/helpdesk"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/proofing"
	"vestibule/models/recovery"
	"vestibule/models/risk"
	"vestibule/models/session"
)

func staff(c *Clinic, roles ...people.Role) people.Actor {
	return Must(c.Bystander(c.T.Context(), roles...))
}

func sixAnswers(file people.File) proofing.Answers {
	return proofing.Answers{
		Birth: file.BirthDate.Typed(), Address: file.Address + " " + file.PostalCode, HealthNumber: file.HealthNumber,
		FamilyDoctor: file.FamilyDoctor, EmergencyContact: file.EmergencyContact, NextOfKin: file.NextOfKin,
	}
}

func lockOut(c *Clinic, user demo.User) {
	for range 5 {
		_, _ = c.Sessions.SignIn(c.T.Context(), Arrival, user.UserID, "not the password")
	}
}

func TestAPassOpensAShortWindowForOneAgentAndOneCaller(t *testing.T) {
	c, clerk := start(t)
	ctx, agent := t.Context(), staff(c, people.HelpDesk)
	file, _ := c.Enrolled(clerk, false)
	_, other := c.Enrolled(clerk, false)
	setQuestions(c, other)
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), helpdesk.ErrNotPassed)
	Equal(t, "user ID before a pass", Must(c.HelpDesk.Open(ctx, agent, file.ID)).UserID, "")
	Want(t, c.HelpDesk.ByQuestions(ctx, agent, file.ID, quiz.Answers), helpdesk.ErrNoQuestions)
	wrong := sixAnswers(file)
	wrong.NextOfKin = "Someone Else"
	Want(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, wrong), proofing.ErrPhoneFailed)
	Want(t, c.HelpDesk.MailReset(ctx, agent, file.ID), helpdesk.ErrNotPassed)

	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Want(t, c.HelpDesk.Unlock(ctx, staff(c, people.HelpDesk), file.ID), helpdesk.ErrNotPassed)
	Want(t, c.HelpDesk.Unlock(ctx, agent, other.Actor.ID), helpdesk.ErrNotPassed)
	c.Time.Advance(helpdesk.Window - time.Second)
	Check(t, c.HelpDesk.Unlock(ctx, agent, file.ID))
	c.Time.Advance(time.Second)
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), helpdesk.ErrNotPassed)

	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Check(t, c.HelpDesk.ByQuestions(ctx, agent, other.Actor.ID, quiz.Answers))
	Want(t, c.HelpDesk.Unlock(ctx, agent, file.ID), helpdesk.ErrNotPassed)
	Check(t, c.HelpDesk.MailReset(ctx, agent, other.Actor.ID))
	link := linkTo(c, other.Actor.Email)
	Equal(t, "the link alone", resume(c, Must(c.Recovery.UseLink(ctx, here, link))).Step, session.Code)
	Equal(t, "the agent sees it", strings.Contains(fmt.Sprint(Must(c.HelpDesk.Open(ctx, agent, other.Actor.ID))), link), false)
}

func TestTheHelpDeskCannotActForPrivilegedStaffOrStrangers(t *testing.T) {
	c, _ := start(t)
	agent, clinician, officer := staff(c, people.HelpDesk), c.Staff(people.Clinician), c.Staff(people.Clinician, people.Sponsor)
	setQuestions(c, clinician)
	setQuestions(c, officer)
	call := func(agent people.Actor, caller demo.User) error {
		return c.HelpDesk.ByQuestions(t.Context(), agent, caller.Actor.ID, quiz.Answers)
	}
	Want(t, call(agent, officer), helpdesk.ErrPrivileged)
	Want(t, call(staff(c.Neighbour(), people.HelpDesk), clinician), fault.ErrNotFound)
	Want(t, call(staff(c, people.PrivacyOfficer), clinician), fault.ErrForbidden)
	administrator := agent
	administrator.Posts = append(people.Posts{{Role: people.SystemAdministrator}}, agent.Posts...)
	Want(t, call(administrator, clinician), fault.ErrForbidden)
	Check(t, call(agent, clinician))
	Check(t, c.People.Grant(c.DB, From, Must(people.AboutPerson(c.DB, clinician.Actor.ID)), people.Clerk))
	Want(t, c.HelpDesk.Unlock(t.Context(), agent, clinician.Actor.ID), helpdesk.ErrPrivileged)
}

func TestAResetToANumberTheHelpDeskChangedNeedsASecondPerson(t *testing.T) {
	c, clerk := start(t)
	ctx, agent, colleague, officer := t.Context(), staff(c, people.HelpDesk), staff(c, people.HelpDesk), staff(c, people.PrivacyOfficer)
	file, user := c.Enrolled(clerk, true)
	const old, number = "+16135550142", "+16135550177"
	Check(t, c.Credentials.SetPhone(c.DB, user.Actor.From, file.ID, phone.Line{Number: old, Channel: phone.Text}))
	ask := func(by people.Actor) bool {
		Check(t, c.HelpDesk.BySixQuestions(ctx, by, file.ID, sixAnswers(file)))
		return Must(c.HelpDesk.PhoneReset(ctx, by, file.ID))
	}
	Equal(t, "held for the owner's own number", ask(agent), false)
	stale := codeTo(c, old)

	Check(t, c.HelpDesk.ChangePhone(ctx, agent, file.ID, credential.PhoneEntry{Number: number, Channel: phone.Text, Consent: true}))
	Equal(t, "the old number and the address are told", len(mailTo(c, old))+len(mailTo(c, file.Email)), 3)
	Equal(t, "sessions left", c.Count("sessions"), 0)
	_, err := c.Recovery.UseCode(ctx, here, user.UserID, stale)
	Want(t, err, recovery.ErrWrongCode)

	Equal(t, "held, whoever asks", ask(agent) && ask(colleague), true)
	held := Must(c.HelpDesk.Queue(ctx, officer)).Held[0].ID
	Want(t, c.HelpDesk.Approve(ctx, agent, held), helpdesk.ErrNotSecondPerson)
	Want(t, c.HelpDesk.Approve(ctx, colleague, held), helpdesk.ErrNotSecondPerson)
	Want(t, c.HelpDesk.Approve(ctx, staff(c.Neighbour(), people.PrivacyOfficer), held), fault.ErrNotFound)
	Equal(t, "sent so far", len(mailTo(c, number)), 0)
	Check(t, c.HelpDesk.Approve(ctx, officer, held))
	Want(t, c.HelpDesk.Approve(ctx, officer, held), fault.ErrNotFound)

	challenge := session.Challenge{Session: resume(c, Must(c.Recovery.UseCode(ctx, here, user.UserID, codeTo(c, number))))}
	Check(t, c.Sessions.SendCode(ctx, challenge, ""))
	Equal(t, "step", resume(c, Must(c.Sessions.AnswerCode(ctx, challenge, codeTo(c, number)))).Step, session.Reset)
	Equal(t, "held, once approved and confirmed", ask(agent), false)

	for range 5 {
		_, _ = c.Recovery.UseCode(ctx, here, user.UserID, "00000000")
	}
	_, err = c.Recovery.UseCode(ctx, here, user.UserID, codeTo(c, number))
	Want(t, err, recovery.ErrWrongCode)
}

func TestANumberOnOneAgentsWordSignsInButFinishesNoResetForAWeek(t *testing.T) {
	c, clerk := start(t)
	ctx, agent := t.Context(), staff(c, people.HelpDesk)
	file, user := c.Enrolled(clerk, true)
	const number = "+16135550177"
	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Check(t, c.HelpDesk.ChangePhone(ctx, agent, file.ID, credential.PhoneEntry{Number: number, Channel: phone.Text, Consent: true}))
	Check(t, c.HelpDesk.MailReset(ctx, agent, file.ID))
	mailed := session.Challenge{Session: resume(c, Must(c.Recovery.UseLink(ctx, here, linkTo(c, file.Email))))}
	Want(t, c.Sessions.SendCode(ctx, mailed, ""), fault.ErrForbidden)

	signingIn := session.Challenge{Session: resume(c, Must(c.Sessions.SignIn(ctx, Arrival, user.UserID, user.Password)))}
	Check(t, c.Sessions.SendCode(ctx, signingIn, ""))
	Equal(t, "with the password", resume(c, Must(c.Sessions.AnswerCode(ctx, signingIn, codeTo(c, number)))).Step, session.Ready)

	serves := func() (byLink, byPhone bool) {
		Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
		return openLink(c, user).Ways(risk.NoDemand).Has(credential.PhoneCode), !Must(c.HelpDesk.PhoneReset(ctx, agent, file.ID))
	}
	c.Time.Advance(7*24*time.Hour - time.Second)
	Equal(t, "just before", fmt.Sprint(serves()), "false false")
	c.Time.Advance(time.Second)
	Equal(t, "after a week", fmt.Sprint(serves()), "true true")
	c.Time.Advance(358 * 24 * time.Hour)
	Check(t, c.HelpDesk.BySixQuestions(ctx, agent, file.ID, sixAnswers(file)))
	Equal(t, "held after a year unused", Must(c.HelpDesk.PhoneReset(ctx, agent, file.ID)), true)
}

func TestTheHelpDeskUnlocksAnAccountThreeTimesADay(t *testing.T) {
	c, clerk := start(t)
	agent := staff(c, people.HelpDesk)
	file, _ := c.Enrolled(clerk, false)
	unlock := func() error {
		Check(t, c.HelpDesk.BySixQuestions(t.Context(), agent, file.ID, sixAnswers(file)))
		return c.HelpDesk.Unlock(t.Context(), agent, file.ID)
	}
	for range 3 {
		Check(t, unlock())
	}
	Want(t, unlock(), helpdesk.ErrUnlockedOften)
	c.Time.Advance(24 * time.Hour)
	Check(t, unlock())
}

func TestLockoutsAndFailedCallsWaitForReview(t *testing.T) {
	c, clerk := start(t)
	ctx, agent, officer := t.Context(), staff(c, people.HelpDesk), staff(c, people.PrivacyOfficer)
	_, user := c.Enrolled(clerk, false)
	setQuestions(c, user)
	lockOut(c, c.Staff(people.Sponsor))
	lockOut(c, user)
	Want(t, c.HelpDesk.ByQuestions(ctx, agent, user.Actor.ID, credential.Answers{"one", "two", "three"}), credential.ErrWrongAnswers)

	all, own := Must(c.HelpDesk.Queue(ctx, officer)).Alerts, Must(c.HelpDesk.Queue(ctx, agent)).Alerts
	Equal(t, "what an officer and an agent see", fmt.Sprintln(len(all), own[0].Kind, own[1].Kind, len(own)), "3 locked_out caller_failed 2\n")
	neighbour := c.Neighbour()
	stranger, asDelegate := staff(neighbour, people.HelpDesk, people.PrivacyOfficer), audit.About{OrganizationID: neighbour.Organization.ID, PersonID: user.Actor.ID}
	Must(c.Checks.Record(c.DB, staff(neighbour, people.Clerk), asDelegate, proofing.Check{Method: proofing.InPerson, Passed: true}))
	Equal(t, "what a neighbour sees, even where she is a delegate", Must(c.HelpDesk.Queue(ctx, stranger)).Total, 0)
	Want(t, c.HelpDesk.ByQuestions(ctx, stranger, user.Actor.ID, quiz.Answers), fault.ErrNotFound)
	Want(t, c.HelpDesk.Review(ctx, agent, all[0].ID, ""), fault.ErrNotFound)
	Check(t, c.HelpDesk.Review(ctx, agent, own[0].ID, "She mistyped."))
	Equal(t, "the note", Details[struct{ Note string }](c.Events("help.alert_reviewed")[0]).Note, "She mistyped.")
	Equal(t, "left to do", Must(c.HelpDesk.ToDo(ctx, agent))[1].Count, 1)
}
