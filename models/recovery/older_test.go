package recovery_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/helpdesk"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/recovery"
	"vestibule/models/session"
)

// subject is a patient with an app and a phone, whose account is recovered and changed.
type subject struct {
	*Clinic
	clerk people.Actor
	file  people.File
	user  demo.User
	made  int
}

func newSubject(c *Clinic, clerk demo.User) *subject {
	s := &subject{Clinic: c, clerk: clerk.Actor}
	s.file, s.user = c.Enrolled(clerk, true)
	s.setPhone(s.newLine())
	return s
}

func (s *subject) account() credential.Account { return Must(credential.Load(s.DB, s.file.ID)) }

func (s *subject) newLine() phone.Line {
	s.made++
	return phone.Line{Number: phone.Number(fmt.Sprintf("+1613555%04d", 200+s.made)), Channel: phone.Text}
}

func (s *subject) setPhone(line phone.Line) {
	s.transact(func(tx *gorm.DB) error { return s.Credentials.SetPhone(tx, s.user.Actor.From, s.file.ID, line) })
}

func (s *subject) transact(change func(*gorm.DB) error) {
	Check(s.T, database.Transact(s.T.Context(), s.DB, change))
}

func (s *subject) setEmail(email string) {
	contact := s.file.Contact
	contact.Email = email
	Check(s.T, s.People.CorrectContact(s.T.Context(), s.clerk, s.file.ID, people.Correction{Contact: contact}))
}

func (s *subject) link() string {
	account := s.account()
	s.transact(func(tx *gorm.DB) error { return s.Recovery.MailLink(tx, account, s.file.Person, credential.ResetLink) })
	return linkTo(s.Clinic, s.file.Email)
}

// proved is a reset that lacks only its new password.
func (s *subject) proved() session.Token {
	presented := credential.Methods{credential.ResetLink, credential.PhoneCode}
	return Must(s.Sessions.Start(s.DB, here, s.account(), presented))
}

func (s *subject) signedIn() *session.Session {
	presented := credential.Methods{credential.Password, credential.PhoneCode}
	return resume(s.Clinic, Must(s.Sessions.Start(s.DB, here, s.account(), presented)))
}

func (s *subject) newPassword() string {
	s.made++
	s.user.Password = fmt.Sprintf("%s %c%c", passphrase, 'a'+s.made%26, 'a'+s.made/26)
	return s.user.Password
}

func (s *subject) restoringPIN() enrolment.Claim {
	Check(s.T, s.Enrolments.OpenRestoration(s.T.Context(), s.clerk, s.file.ID))
	return Must(s.Invite(s.T.Context(), s.clerk, s.file.Patient))
}

// A way hands out one way in, and returns a test of whether it still works that does not use it up.
type way func(*subject) (works func() bool)

var ways = map[string]way{
	"reset link": func(s *subject) func() bool {
		link := s.link()
		return func() bool {
			_, err := s.Recovery.Peek(s.T.Context(), link)
			return err == nil
		}
	},
	"reset under way": func(s *subject) func() bool {
		token := s.proved()
		return func() bool {
			_, err := s.Sessions.Peek(s.T.Context(), From, token)
			return err == nil
		}
	},
	"restoring PIN": func(s *subject) func() bool {
		claim := s.restoringPIN()
		return func() bool { return Must(s.Enrolments.IsOpen(s.T.Context(), claim.PIN)) }
	},
	"restoration under way": func(s *subject) func() bool {
		token := Must(s.Enrolments.Redeem(s.T.Context(), From, s.restoringPIN()))
		return func() bool {
			_, err := s.Enrolments.Resume(s.T.Context(), token)
			return err == nil
		}
	},
	"pass at the help desk": func(s *subject) func() bool {
		agent := staff(s.Clinic, people.HelpDesk)
		Check(s.T, s.HelpDesk.BySixQuestions(s.T.Context(), agent, s.file.ID, sixAnswers(s.file)))
		return func() bool { return !Must(s.HelpDesk.Open(s.T.Context(), agent, s.file.ID)).Until.IsZero() }
	},
}

// changes each leave the subject with a phone and their first address.
var changes = map[string]func(*subject){
	"reset the password": func(s *subject) {
		Must(s.Sessions.ResetPassword(s.T.Context(), resume(s.Clinic, s.proved()), s.newPassword()))
	},
	"change the password": func(s *subject) {
		old := s.user.Password
		Must(s.Sessions.ChangePassword(s.T.Context(), s.signedIn(), old, s.newPassword()))
	},
	"just unlock": func(s *subject) { Check(s.T, s.Sessions.Unlock(s.T.Context(), resume(s.Clinic, s.proved()))) },
	"change the email and back": func(s *subject) {
		s.setEmail("elsewhere@example.org")
		s.setEmail(s.file.Email)
	},
	"turn the phone off and on": func(s *subject) {
		line := Must(s.Credentials.LineOf(s.account()))
		s.setPhone(phone.Line{})
		s.setPhone(line)
	},
	"replace the app": func(s *subject) {
		seed := credential.NewSeed()
		Check(s.T, s.Credentials.SetAuthenticator(s.DB, s.user.Actor.From, s.file.ID, seed, seed.Code(s.Clock.Now())))
	},
	"set the questions": func(s *subject) { setQuestions(s.Clinic, s.user) },
	"renew the recovery codes": func(s *subject) {
		Must(s.Credentials.RenewRecoveryCodes(s.DB, s.user.Actor.From, s.file.ID))
	},
	"restore the account": func(s *subject) {
		token := Must(s.Enrolments.Redeem(s.T.Context(), From, s.restoringPIN()))
		s.user = Must(s.Finish(s.T.Context(), token, "", true))
		s.setPhone(s.newLine())
	},
}

func TestNoOlderWayInOutlivesAChange(t *testing.T) {
	c, clerk := start(t)
	s, random := newSubject(c, clerk), rand.New(rand.NewPCG(4, 17))
	kinds := slices.Sorted(maps.Keys(ways))
	order := slices.Repeat(slices.Sorted(maps.Keys(changes)), 2)
	random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	older := map[string]func() bool{}
	for round, change := range order {
		random.Shuffle(len(kinds), func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
		for _, kind := range kinds {
			works := ways[kind](s)
			Equal(t, "a new "+kind+" works", works(), true)
			older[fmt.Sprintf("the %s of round %d", kind, round)] = works
		}
		changes[change](s)
		for name, works := range older {
			if works() {
				t.Fatalf("%s works after %q", name, order[:round+1])
			}
		}
	}
}

func TestWhatChangesNoCredentialClosesNoWayIn(t *testing.T) {
	c, clerk := start(t)
	s, other := newSubject(c, clerk), &subject{Clinic: c, clerk: clerk.Actor}
	other.file, other.user = c.Enrolled(clerk, true)
	open := map[string]func() bool{}
	for _, kind := range []string{"reset link", "reset under way", "restoring PIN", "pass at the help desk"} {
		open[kind] = ways[kind](s)
	}
	changes["change the email and back"](other)
	s.file.Phone, s.file.Language = "613-555-0188", people.French
	s.setEmail(strings.ToUpper(s.file.Email))
	challenge := session.Challenge{Session: resume(c, Must(c.Sessions.SignIn(t.Context(), Arrival, s.user.UserID, s.user.Password)))}
	Must(c.Sessions.AnswerCode(t.Context(), challenge, s.user.RecoveryCodes[0]))
	for kind, works := range open {
		Equal(t, kind+" works", works(), true)
	}
}

func TestARestoringPINDiesWhenItsOwnerRecoversAlone(t *testing.T) {
	c, clerk := start(t)
	s := newSubject(c, clerk)
	claim := s.restoringPIN()
	changes["reset the password"](s)
	_, err := c.Enrolments.Redeem(t.Context(), From, claim)
	Want(t, err, enrolment.ErrNoMatch)
	_, err = c.Enrolments.Reissue(t.Context(), s.clerk, s.file.ID)
	Want(t, err, enrolment.ErrNeedsCheck)
	Equal(t, "what the clerk sees", Must(c.Enrolments.Standing(t.Context(), s.clerk, s.file.ID)).PIN.State, enrolment.Cancelled)

	Check(t, c.Enrolments.Sweep(t.Context()))
	Check(t, c.Enrolments.Sweep(t.Context()))
	recorded := c.Events("invitation.cancelled")
	Equal(t, "cancellations on record", len(recorded), 1)
	Equal(t, "reason", Details[struct{ Reason string }](recorded[0]).Reason, "account_changed")
}

func TestAResetCannotBeFinishedOnceTheEmailHasChanged(t *testing.T) {
	c, clerk := start(t)
	s := newSubject(c, clerk)
	challenge := session.Challenge{Session: openLink(c, s.user)}
	proved := resume(c, Must(c.Sessions.AnswerCode(t.Context(), challenge, c.Code(s.user))))
	s.setEmail("elsewhere@example.org")
	_, err := c.Sessions.ResetPassword(t.Context(), proved, passphrase)
	Want(t, err, fault.ErrForbidden)
	Must(c.Sessions.SignIn(t.Context(), Arrival, s.user.UserID, s.user.Password))
}

func TestUndoingAChangeRevivesNoCodeOrConfirmation(t *testing.T) {
	c, clerk := start(t)
	ctx, s, agent := t.Context(), newSubject(c, clerk), staff(c, people.HelpDesk)
	for _, change := range []string{"change the email and back", "turn the phone off and on", "just unlock"} {
		Check(t, c.HelpDesk.BySixQuestions(ctx, agent, s.file.ID, sixAnswers(s.file)))
		Must(c.HelpDesk.PhoneReset(ctx, agent, s.file.ID))
		code := codeTo(c, string(Must(c.Credentials.LineOf(s.account())).Number))
		Equal(t, "digits sent", len(code), 8)
		Check(t, c.Recovery.AskToConfirm(ctx, s.signedIn(), session.Proof{Password: s.user.Password}))
		confirmation := linkTo(c, s.file.Email)
		Check(t, c.Recovery.ConfirmAddress(ctx, s.signedIn(), confirmation))
		changes[change](s)
		_, err := c.Recovery.UseCode(ctx, here, s.user.UserID, code)
		Want(t, err, recovery.ErrWrongCode)
		Want(t, c.Recovery.ConfirmAddress(ctx, s.signedIn(), confirmation), recovery.ErrConfirmationDead)
		c.Time.Advance(time.Hour)
		Check(t, c.Jobs.RunDue(ctx))
	}
}

func TestWhatALostPhoneHeldGoesWithItsNumber(t *testing.T) {
	c, clerk := start(t)
	ctx, s, agent := t.Context(), newSubject(c, clerk), staff(c, people.HelpDesk)
	replace := func() {
		entry := credential.PhoneEntry{Number: string(s.newLine().Number), Channel: phone.Text, Consent: true}
		Check(t, c.HelpDesk.ChangePhone(ctx, agent, s.file.ID, entry))
	}
	colleague := staff(c, people.HelpDesk)
	for _, asker := range []people.Actor{agent, colleague} {
		Check(t, c.HelpDesk.BySixQuestions(ctx, asker, s.file.ID, sixAnswers(s.file)))
	}
	c.Exec(`INSERT INTO passkeys VALUES (?, ?, 'key', 'Phone', '{}', now())`, uuid.New(), s.file.ID)
	replace()
	Want(t, c.HelpDesk.MailReset(ctx, colleague, s.file.ID), helpdesk.ErrNotPassed)
	Equal(t, "passkeys left", c.Count("passkeys"), 0)
	Equal(t, "the owner is told", strings.Contains(mailTo(c, s.file.Email)[0].Text, "removed any authenticator app"), true)
	challenge := session.Challenge{Session: resume(c, Must(c.Sessions.SignIn(ctx, Arrival, s.user.UserID, s.user.Password)))}
	_, err := c.Sessions.AnswerCode(ctx, challenge, c.Code(s.user))
	Want(t, err, credential.ErrWrongCode)
	Must(c.Sessions.AnswerCode(ctx, challenge, s.user.RecoveryCodes[0]))

	Equal(t, "held", Must(c.HelpDesk.PhoneReset(ctx, agent, s.file.ID)), true)
	replace()
	Equal(t, "held for a number that is gone", Must(c.HelpDesk.Open(ctx, agent, s.file.ID)).Held, false)
}
