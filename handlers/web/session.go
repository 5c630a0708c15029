package web

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/risk"
	"vestibule/models/session"
)

const (
	deviceCookie = "device"
	// deviceCookieLife is the longest that browsers keep a cookie.
	deviceCookieLife = 400 * 24 * time.Hour
)

// Resume finds the session that the browser holds, if any. One that has just lapsed leaves a notice.
func (r *Request) Resume() error {
	token := session.Token(r.Cookie(sessionCookie))
	if token == "" {
		return nil
	}
	err := r.resume(token)
	switch {
	case errors.Is(err, session.ErrEnded):
		// The cookie stays: another tab may have replaced it a moment ago.
	case errors.Is(err, session.ErrTimedOut):
		r.ForgetSession()
		r.Notify("notice.timed_out")
	case errors.Is(err, session.ErrStopped):
		r.ForgetSession()
		r.Notify("notice.account_stopped")
	default:
		return err
	}
	return nil
}

// IsUnproven reports whether the session is a sign-in or a reset that its owner has yet to see through.
func (r *Request) IsUnproven() bool {
	return r.Session != nil && (r.Session.Step == session.Code || r.Session.Step == session.Reset)
}

// viewer is the session that the page is for, or nil.
func (r *Request) viewer() *session.Session {
	if r.visiting {
		return nil
	}
	return r.Session
}

// Recheck is for a connection that outlives its request. The function it returns reads the actor
// afresh, and fails once the session has ended (7a).
func (r *Request) Recheck() func(context.Context) (people.Actor, error) {
	sessions, from, token := r.Sessions, r.From, session.Token(r.Cookie(sessionCookie))
	return func(ctx context.Context) (people.Actor, error) {
		current, err := sessions.Peek(ctx, from, token)
		switch {
		case errors.Is(err, session.ErrEnded), errors.Is(err, session.ErrTimedOut), errors.Is(err, session.ErrStopped):
			return people.Actor{}, fault.ErrForbidden
		case err != nil:
			return people.Actor{}, err
		case current.Step != session.Ready:
			return people.Actor{}, fault.ErrForbidden
		}
		return current.Actor, nil
	}
}

// Adopt gives the browser a new session key, and makes it this request's session.
func (r *Request) Adopt(token session.Token) error {
	r.SetCookie(sessionCookie, string(token))
	previous := r.Session
	if err := r.resume(token); err != nil || previous == nil || previous.ID == r.Session.ID {
		return err
	}
	return r.Sessions.SignOut(r.Context, previous)
}

// ForgetSession takes the session key away from the browser.
func (r *Request) ForgetSession() {
	r.ClearCookie(sessionCookie)
	r.Session, r.Actor = nil, people.Actor{}
}

func (r *Request) resume(token session.Token) error {
	open := r.Sessions.Resume
	if r.Background {
		open = r.Sessions.Peek
	}
	resumed, err := open(r.Context, r.From, token)
	if err != nil {
		return err
	}
	r.Session, r.Actor = resumed, people.Actor{}
	if resumed.Step == session.Ready {
		r.Actor = resumed.Actor
	}
	if r.Cookie(LanguageCookie) == "" && r.Fiber.Query("lang") == "" {
		r.Page.Language = resumed.Actor.Language
	}
	return nil
}

// Arrival is where this request comes from. It gives the browser a lasting name if it has none.
func (r *Request) Arrival() session.Arrival {
	device := r.Cookie(deviceCookie)
	if device == "" {
		device = rand.Text()
	}
	r.SetCookieFor(deviceCookie, device, deviceCookieLife)
	return session.Arrival{From: r.From, Device: risk.DeviceKey(device)}
}

// Party is this site as a passkey knows it. Its Origin is empty where passkeys cannot work.
func (r *Request) Party() credential.Party {
	return credential.Party{Origin: credential.PasskeyOrigin(r.Site.URL), Name: r.Site.Name, Browser: r.Browser()}
}

// Passkey reads the answer to a passkey button. ok is false if the form was sent by another button.
func (r *Request) Passkey() (answer credential.Answer, ok bool) {
	answer = credential.Answer{Party: r.Party(), Ticket: r.Secret("passkey_ticket"), Response: r.Secret("passkey")}
	return answer, answer.Response != ""
}

// Proceed ends a step of signing in: it adopts the new key and goes Onward.
func (r *Request) Proceed(token session.Token) error {
	if err := r.Adopt(token); err != nil {
		return err
	}
	return r.Onward()
}
