package session_test

import (
	"fmt"
	"testing"
	"time"

	"vestibule/models/credential"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/session"
)

func TestTheLastFivePasswordsCannotBeReused(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	current, password := resume(c, user.Session), user.Password
	change := func(next string) error {
		_, err := c.Sessions.ChangePassword(t.Context(), current, password, next)
		if err == nil {
			password = next
		}
		return err
	}
	Want(t, change(user.Password), credential.ErrReused)
	Want(t, change("mauve teapot of Mireille"), credential.ErrPersonal) // Her next of kin.
	for i := range 4 {
		Check(t, change(fmt.Sprint("mauve teapot number ", i)))
	}
	Want(t, change(user.Password), credential.ErrReused)
	Check(t, change("mauve teapot the last"))
	Check(t, change(user.Password))
}

func TestChangingThePasswordNeedsTheOldOneAndEndsOtherSessions(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, false)
	current := signInFully(c, user)
	_, err := c.Sessions.ChangePassword(t.Context(), current, "not the password", "mauve teapot on wheels")
	Want(t, err, session.ErrWrongPassword)
	resume(c, user.Session)

	resume(c, Must(c.Sessions.ChangePassword(t.Context(), current, user.Password, "mauve teapot on wheels")))
	_, err = c.Sessions.Resume(t.Context(), From, user.Session)
	Want(t, err, session.ErrEnded)
	_, err = signIn(c, user, user.Password)
	Want(t, err, credential.ErrRefused)
}

func TestAPatientTurnsTheSecondFactorOffAndOnAfterReauthenticating(t *testing.T) {
	t.Parallel()
	c := New(t)
	user := patient(c, true)
	current := resume(c, user.Session)
	turnOff := func(password, code string) (session.Token, error) {
		return c.Sessions.TurnOff(t.Context(), current, session.Proof{Password: password, Code: code})
	}
	_, err := turnOff("not the password", c.Code(user))
	Want(t, err, session.ErrWrongPassword)
	_, err = turnOff(user.Password, "12345")
	Want(t, err, credential.ErrWrongCode)
	token := Must(turnOff(user.Password, c.Code(user)))
	Equal(t, "after the password alone", Must(signIn(c, user, user.Password)).Step, session.Ready)
	Equal(t, "recovery codes", c.Count("recovery_codes WHERE person_id = ?", user.Actor.ID), 0)

	_, err = c.Sessions.AddAuthenticator(t.Context(), resume(c, token), "123456")
	Want(t, err, session.ErrNoOffer)
	Want(t, c.Sessions.OfferFactor(t.Context(), resume(c, token), session.Proof{Password: "no"}), session.ErrWrongPassword)
	Check(t, c.Sessions.OfferFactor(t.Context(), resume(c, token), session.Proof{Password: user.Password}))
	current = resume(c, token)
	seed := Must(c.Sessions.OfferedSeed(current))
	added, err := c.Sessions.AddAuthenticator(t.Context(), current, seed.Code(c.Clock.Now()))
	Check(t, err)
	Equal(t, "recovery codes", len(added.RecoveryCodes), 8)
	Equal(t, "after the password alone", Must(signIn(c, user, user.Password)).Step, session.Code)

	c.Time.Advance(30 * time.Minute)
	_, err = c.Sessions.OfferedSeed(current)
	Want(t, err, session.ErrNoOffer)
}

func TestStaffCannotTurnTheSecondFactorOff(t *testing.T) {
	t.Parallel()
	c := New(t)
	clerk := c.Staff(people.Clerk)
	_, err := c.Sessions.TurnOff(t.Context(), resume(c, clerk.Session), session.Proof{Password: clerk.Password, Code: c.Code(clerk)})
	Want(t, err, fault.ErrForbidden)
}

func TestOnlyTheOwnerEndsASession(t *testing.T) {
	t.Parallel()
	c := New(t)
	user, stranger := patient(c, false), patient(c, false)
	current := signInFully(c, user)
	others := Must(c.Sessions.Others(t.Context(), current))
	Equal(t, "other sessions", len(others), 1)

	Check(t, c.Sessions.EndOther(t.Context(), resume(c, stranger.Session), others[0].ID))
	resume(c, user.Session)
	Check(t, c.Sessions.EndOther(t.Context(), current, others[0].ID))
	_, err := c.Sessions.Resume(t.Context(), From, user.Session)
	Want(t, err, session.ErrEnded)
}
