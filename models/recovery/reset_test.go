package recovery_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/recovery"
	"vestibule/models/session"
)

const passphrase = "mauve teapot on wheels"

var (
	here = session.Arrival{From: From}
	quiz = credential.Quiz{Questions: [...]string{"first_pet", "summer_place", "dream_job"}, Answers: credential.Answers{"Biscuit", "Gaspé", "Pilote"}}
)

// start is a clinic that can reach phones, and its clerk.
func start(t *testing.T) (*Clinic, demo.User) {
	t.Parallel()
	c := New(t, func(b *models.Base) { b.PhoneProvider = phone.ByMail{Mailbox: b.Mail} })
	return c, demo.User{Actor: Must(c.Bystander(t.Context(), people.Clerk))}
}

// mailTo delivers what is due, and lists what an address or number has had, the latest first.
func mailTo(c *Clinic, address string) []notice.Mail {
	Check(c.T, c.Jobs.RunDue(c.T.Context()))
	return slices.DeleteFunc(c.Mailbox.List(), func(mail notice.Mail) bool { return mail.To.Email != address })
}

func linkTo(c *Clinic, address string) string {
	link := mailTo(c, address)[0].Link
	return link[strings.LastIndex(link, "/")+1:]
}

func codeTo(c *Clinic, number string) string {
	return regexp.MustCompile(`\d{6,}`).FindString(mailTo(c, number)[0].Text)
}

func resume(c *Clinic, token session.Token) *session.Session {
	return Must(c.Sessions.Resume(c.T.Context(), From, token))
}

func openLink(c *Clinic, user demo.User) *session.Session {
	Check(c.T, c.Recovery.Request(c.T.Context(), here, user.UserID))
	return resume(c, Must(c.Recovery.UseLink(c.T.Context(), here, linkTo(c, user.Actor.Email))))
}

func setQuestions(c *Clinic, user demo.User) {
	Check(c.T, c.Credentials.SetQuiz(c.DB, user.Actor.From, user.Actor.ID, Must(c.Credentials.PrepareQuiz(c.T.Context(), quiz))))
}

func TestAMailedLinkAloneNeverGetsPastASecondFactor(t *testing.T) {
	c, clerk := start(t)
	file, user := c.Enrolled(clerk, true)
	setQuestions(c, user)
	challenge := session.Challenge{Session: openLink(c, user)}
	Equal(t, "step", challenge.Step, session.Code)
	_, err := c.Sessions.ResetPassword(t.Context(), challenge.Session, passphrase)
	Want(t, err, fault.ErrForbidden)
	Want(t, c.Sessions.Unlock(t.Context(), challenge.Session), fault.ErrForbidden)
	_, err = c.Sessions.AnswerQuestions(t.Context(), challenge, quiz.Answers)
	Want(t, err, fault.ErrForbidden)
	_, err = c.Sessions.AnswerFacts(t.Context(), challenge, credential.FileFacts{MRN: file.MRN, Birth: file.BirthDate.Typed()})
	Want(t, err, fault.ErrForbidden)

	proved := resume(c, Must(c.Sessions.AnswerCode(t.Context(), challenge, c.Code(user))))
	Equal(t, "step", proved.Step, session.Reset)
	_, err = c.Sessions.ResetPassword(t.Context(), proved, user.Password)
	Want(t, err, credential.ErrReused)
	resume(c, user.Session)
	Equal(t, "step", resume(c, Must(c.Sessions.ResetPassword(t.Context(), proved, passphrase))).Step, session.Ready)
	_, err = c.Sessions.Resume(t.Context(), From, user.Session)
	Want(t, err, session.ErrEnded)
	Equal(t, "the owner is told", mailTo(c, file.Email)[0].Paragraphs[0], "Your password was reset.")
	Equal(t, "an answer is stored", regexp.MustCompile(`(?i)biscuit`).MatchString(c.Dump()), false)
}

func TestALinkWorksOnceForAnHourAndDiesWithThePassword(t *testing.T) {
	c, clerk := start(t)
	file, user := c.Enrolled(clerk, false)
	request := func() string {
		Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
		return linkTo(c, file.Email)
	}
	use := func(link string) error {
		_, err := c.Recovery.UseLink(t.Context(), here, link)
		return err
	}
	first, second, third := request(), request(), request()
	Equal(t, "a fourth in the hour", request(), third)
	Equal(t, "a link is stored", strings.Contains(c.Dump(), first), false)
	c.Time.Advance(time.Hour - time.Second)
	Equal(t, "whose it is", Must(c.Recovery.Peek(t.Context(), first)), user.UserID)
	used, _ := Together(4, func(int) error { return use(first) })
	Equal(t, "uses", used, 1)
	c.Time.Advance(time.Second)
	Want(t, use(second), recovery.ErrLinkDead)

	link := request()
	Must(c.Sessions.ChangePassword(t.Context(), resume(c, Must(c.Sessions.SignIn(t.Context(), Arrival, user.UserID, user.Password))), user.Password, passphrase))
	Want(t, use(link), recovery.ErrLinkDead)
}

func TestAPasswordOnlyAccountNeedsMoreThanItsMailbox(t *testing.T) {
	c, clerk := start(t)
	file, adult := c.Enrolled(clerk, false)
	challenge, facts := session.Challenge{Session: openLink(c, adult)}, credential.FileFacts{MRN: file.MRN, Birth: file.BirthDate.Typed()}
	_, err := c.Sessions.AnswerFacts(t.Context(), challenge, credential.FileFacts{MRN: "1", Birth: facts.Birth})
	Want(t, err, credential.ErrWrongAnswers)
	Equal(t, "step", resume(c, Must(c.Sessions.AnswerFacts(t.Context(), challenge, facts))).Step, session.Reset)

	setQuestions(c, adult)
	challenge.Session = openLink(c, adult)
	Equal(t, "with questions set", challenge.Open().String(), "security_questions")
	for range 5 {
		_, _ = c.Sessions.AnswerQuestions(t.Context(), challenge, credential.Answers{"one", "two", "three"})
	}
	_, err = c.Sessions.AnswerQuestions(t.Context(), challenge, quiz.Answers)
	Want(t, err, credential.ErrAnswersLocked)

	_, teenager := c.Enrolled(clerk, false, func(f *people.File) { f.BirthDate = calendar.MustParse("2008-03-03") })
	_, spouse := c.Enrolled(clerk, false, func(f *people.File) { f.Email = strings.ToUpper(file.Email) })
	for _, user := range []demo.User{teenager, spouse} {
		Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
		mail := mailTo(c, user.Actor.Email)[0]
		Equal(t, "mail and link", mail.Subject+mail.Link, "Call us to reset your password")
	}
}

func TestALinkSentUnderASecondFactorDiesWhenThatIsTurnedOff(t *testing.T) {
	c, clerk := start(t)
	file, teenager := c.Enrolled(clerk, true, func(f *people.File) { f.BirthDate = calendar.MustParse("2010-03-03") })
	Check(t, c.Recovery.Request(t.Context(), here, teenager.UserID))
	link := linkTo(c, file.Email)
	Must(c.Recovery.Peek(t.Context(), link))
	Must(c.Sessions.TurnOff(t.Context(), resume(c, teenager.Session), session.Proof{Password: teenager.Password, Code: c.Code(teenager)}))
	_, err := c.Recovery.UseLink(t.Context(), here, link)
	Want(t, err, recovery.ErrLinkDead)
}

func TestAChangedAddressIsToldAndGetsNoResetUntilConfirmed(t *testing.T) {
	c, clerk := start(t)
	file, user := c.Enrolled(clerk, false)
	Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
	earlier, changed := linkTo(c, file.Email), people.Contact{Email: "new@example.org", Language: people.English}
	Check(t, c.People.CorrectContact(t.Context(), clerk.Actor, file.ID, people.Correction{Contact: changed}))
	_, err := c.Recovery.UseLink(t.Context(), here, earlier)
	Want(t, err, recovery.ErrLinkDead)
	c.Time.Advance(5 * time.Minute)
	Equal(t, "the old address", mailTo(c, file.Email)[0].Paragraphs[0], "The email address or phone number on your file was changed.")

	Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
	Check(t, c.Recovery.SendUserIDs(t.Context(), here, changed.Email))
	Check(t, c.Recovery.SendUserIDs(t.Context(), here, file.Email))
	Equal(t, "mail to the new and the old", len(mailTo(c, changed.Email))*10+len(mailTo(c, file.Email)), 2)

	current := resume(c, user.Session)
	Want(t, c.Recovery.AskToConfirm(t.Context(), current, session.Proof{Password: "not it"}), session.ErrWrongPassword)
	Check(t, c.Recovery.AskToConfirm(t.Context(), current, session.Proof{Password: user.Password}))
	_, stranger := c.Enrolled(clerk, false, func(f *people.File) { f.Email = changed.Email })
	Want(t, c.Recovery.ConfirmAddress(t.Context(), resume(c, stranger.Session), linkTo(c, changed.Email)), recovery.ErrConfirmationDead)
	Check(t, c.Recovery.ConfirmAddress(t.Context(), current, linkTo(c, changed.Email)))

	Check(t, c.Recovery.SendUserIDs(t.Context(), here, "NEW@example.org"))
	mail := mailTo(c, changed.Email)
	for _, userID := range []string{user.UserID, stranger.UserID} {
		Equal(t, userID+" is sent", strings.Contains(mail[0].Text+mail[1].Text, "user ID is "+userID), true)
	}
}

func TestASuspendedAccountIsNotReset(t *testing.T) {
	c, clerk := start(t)
	file, user := c.Enrolled(clerk, true)
	Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
	link := linkTo(c, file.Email)
	c.Exec(`UPDATE accounts SET suspended_at = created_at`)
	_, err := c.Recovery.UseLink(t.Context(), here, link)
	Want(t, err, credential.ErrRefused)
	Equal(t, "refusals on record", len(c.Events("recovery.refused")), 1)

	// With no account to be read, the reply cannot depend on one.
	c.Exec(`ALTER TABLE accounts RENAME TO out_of_reach`)
	Check(t, c.Recovery.Request(t.Context(), here, user.UserID))
	Check(t, c.Recovery.Request(t.Context(), here, "nobody-at-all"))
	Check(t, c.Recovery.SendUserIDs(t.Context(), here, file.Email))
	c.Exec(`ALTER TABLE out_of_reach RENAME TO accounts`)
	Equal(t, "what was typed is stored", strings.Contains(c.Dump(), "nobody-at-all"), false)
	Equal(t, "mail", len(mailTo(c, file.Email)), 1)
	Equal(t, "requests on record", len(c.Events("recovery.requested")), 4)
}
