package session_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"vestibule/models/credential"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/session"
)

const day = 24 * time.Hour

func signIn(c *Clinic, user demo.User, password string) (*session.Session, error) {
	token, err := c.Sessions.SignIn(c.T.Context(), Arrival, user.UserID, password)
	if err != nil {
		return nil, err
	}
	return c.Sessions.Resume(c.T.Context(), From, token)
}

func resume(c *Clinic, token session.Token) *session.Session {
	return Must(c.Sessions.Resume(c.T.Context(), From, token))
}

func presentCode(c *Clinic, current *session.Session, code string) (session.Token, error) {
	return c.Sessions.AnswerCode(c.T.Context(), session.Challenge{Session: current}, code)
}

func signInFully(c *Clinic, user demo.User) *session.Session {
	current := Must(signIn(c, user, user.Password))
	if current.Step != session.Code {
		return current
	}
	return resume(c, Must(presentCode(c, current, c.Code(user))))
}

func patient(c *Clinic, twoFactors bool) demo.User {
	_, user := c.Enrolled(demo.User{Actor: Must(c.Bystander(c.T.Context(), people.Clerk))}, twoFactors)
	return user
}

type attempt struct {
	Method, Result string
	Attempt        int
}

func TestFiveWrongPasswordsLockTheAccountForThirtyMinutes(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	miss := func(times int) {
		for range times {
			_, err := signIn(c, user, "not the password")
			Want(t, err, credential.ErrRefused)
		}
	}
	miss(4)
	signInFully(c, user)
	miss(4)
	signInFully(c, user)
	Equal(t, "lockouts after misses that were not in a row", len(c.Events("authentication.locked_out")), 0)

	miss(5)
	Equal(t, "lockouts", len(c.Events("authentication.locked_out")), 1)
	c.Time.Advance(30*time.Minute - time.Second)
	_, err := signIn(c, user, user.Password)
	Want(t, err, credential.ErrRefused)
	c.Time.Advance(time.Second)
	miss(4)
	signInFully(c, user)
}

func TestOfManyWrongPasswordsAtOnceAtMostFiveAreTried(t *testing.T) {
	t.Parallel()
	c := New(t)
	c.Credentials.Hasher = credential.NewHasher(12) // As on a server with many cores.
	user := patient(c, false)
	Together(12, func(int) error {
		_, err := signIn(c, user, "not the password")
		return err
	})
	Equal(t, "compared", c.Count(`audit_events WHERE details->>'result' = 'wrong'`), 5)
	Equal(t, "refused unseen", c.Count(`audit_events WHERE details->>'result' = 'locked'`), 7)
	Equal(t, "lockouts", len(c.Events("authentication.locked_out")), 1)
}

func TestManyRightPasswordsAtOnceLockNobodyOut(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	_, errs := Together(12, func(int) error {
		_, err := signIn(c, user, user.Password)
		return err
	})
	Check(t, errors.Join(errs...))
}

func TestEachAuthenticationIsRecorded(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, true)
	_, _ = signIn(c, user, "not the password")
	_, _ = signIn(c, demo.User{UserID: "typed-my-password-here"}, "anything")
	signInFully(c, user)

	failed, passed := c.Events("authentication.failed"), c.Events("authentication.passed")
	Equal(t, "first", Details[attempt](failed[0]), attempt{"password", "wrong", 1})
	Equal(t, "anchor", failed[0].PersonID.UUID, user.Actor.ID)
	Equal(t, "organization", failed[0].OrganizationID.UUID, c.Organization.ID)
	Equal(t, "address", failed[0].Address, From.Address)
	Equal(t, "stranger", Details[attempt](failed[1]), attempt{"password", "unknown_user", 0})
	Equal(t, "password", Details[attempt](passed[0]), attempt{"password", "right", 2})
	Equal(t, "code", Details[attempt](passed[1]), attempt{"authenticator", "right", 1})
	Equal(t, "time", passed[1].At.Equal(c.Clock.Now()), true)

	dump := c.Dump()
	for _, secret := range []string{user.Password, "not the password", "typed-my-password-here", string(user.Seed), string(user.Session), user.RecoveryCodes[0]} {
		Equal(t, secret+" is stored", strings.Contains(dump, secret) || strings.Contains(dump, strings.ReplaceAll(secret, "-", "")), false)
	}
}

func TestACodeWorksOnceTheSetUpCodeIncluded(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, true)
	present := func(code string) error {
		_, err := presentCode(c, Must(signIn(c, user, user.Password)), code)
		return err
	}
	Want(t, present(user.Seed.Code(c.Clock.Now())), credential.ErrWrongCode)
	code := c.Code(user)
	Want(t, present(code[:3]+" "+code[3:]), nil)
	Want(t, present(code), credential.ErrWrongCode)

	c.Time.Advance(10 * time.Minute)
	Want(t, present(user.Seed.Code(c.Clock.Now().Add(-time.Minute))), credential.ErrWrongCode)
	Want(t, present(user.Seed.Code(c.Clock.Now().Add(-30*time.Second))), nil)

	Want(t, present(strings.ToLower(user.RecoveryCodes[0])), nil)
	Want(t, present(user.RecoveryCodes[0]), credential.ErrWrongCode)
	Check(t, c.Jobs.RunDue(t.Context()))
	Equal(t, "the owner is told", c.Mailbox.List()[0].Paragraphs[0], "One of your recovery codes was used.")
	Want(t, present(patient(c, true).RecoveryCodes[0]), credential.ErrWrongCode)
}

func TestKnowingThePasswordBuysNoMoreGuessesAtTheCode(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, true)
	for range 5 {
		_, _ = presentCode(c, Must(signIn(c, user, user.Password)), "12345")
	}
	_, err := presentCode(c, Must(signIn(c, user, user.Password)), c.Code(user))
	Want(t, err, credential.ErrCodesLocked)
	c.Time.Advance(30 * time.Minute)
	Equal(t, "step", signInFully(c, user).Step, session.Ready)
}

func TestStaffAlwaysNeedTwoFactors(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk := c.Staff(people.Clerk)
	Equal(t, "after the password", Must(signIn(c, clerk, clerk.Password)).Step, session.Code)

	user := patient(c, false)
	Equal(t, "a patient who opted out", resume(c, user.Session).Step, session.Ready)
	about := Must(people.AboutPerson(c.DB, user.Actor.ID))
	Check(t, c.People.Grant(c.DB, From, about, people.Clinician))
	Equal(t, "the same person, once hired", Must(signIn(c, user, user.Password)).Step, session.SetUpFactor)
}

func TestPasswordsExpire(t *testing.T) {
	t.Parallel()
	c := New(t)
	start := c.Clock.Now()
	for user, life := range map[*demo.User]time.Duration{new(c.Staff(people.Clerk)): 90 * day, new(patient(c, false)): 365 * day} {
		c.Time.Set(start.Add(life - time.Minute))
		Equal(t, "just before", signInFully(c, *user).Step, session.Ready)
		c.Time.Set(start.Add(life))
		current := signInFully(c, *user)
		Equal(t, "on the day", current.Step, session.NewPassword)
		token := Must(c.Sessions.ChangePassword(t.Context(), current, user.Password, "mauve teapot on wheels"))
		Equal(t, "after choosing another", resume(c, token).Step, session.Ready)
	}
}

func TestSessionsEndWhenIdleOrOld(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	c.Time.Advance(15*time.Minute - time.Second)
	resume(c, user.Session)
	c.Time.Advance(15 * time.Minute)
	_, err := c.Sessions.Resume(t.Context(), From, user.Session)
	Want(t, err, session.ErrTimedOut)

	busy := Must(c.Sessions.SignIn(t.Context(), Arrival, user.UserID, user.Password))
	for range 71 {
		c.Time.Advance(10 * time.Minute)
		resume(c, busy)
	}
	c.Time.Advance(10 * time.Minute)
	_, err = c.Sessions.Resume(t.Context(), From, busy)
	Want(t, err, session.ErrTimedOut)
}

func TestTheSessionKeyIsReplacedWhenPrivilegeChanges(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, true)
	halfway := Must(c.Sessions.SignIn(t.Context(), Arrival, user.UserID, user.Password))
	whole := Must(presentCode(c, resume(c, halfway), c.Code(user)))
	Equal(t, "two factors", resume(c, whole).Actor.TwoFactors, true)
	_, err := c.Sessions.Resume(t.Context(), From, halfway)
	Want(t, err, session.ErrEnded)
}

func TestANewVersionOfTheTermsIsAcceptedAgain(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	c.Sessions.Policy.TermsVersion++
	current := resume(c, user.Session)
	Equal(t, "step", current.Step, session.Terms)
	_, err := c.Sessions.AcceptTerms(t.Context(), current, false)
	Want(t, err, session.ErrTermsUnread)
	Equal(t, "step", resume(c, Must(c.Sessions.AcceptTerms(t.Context(), current, true))).Step, session.Ready)
}
