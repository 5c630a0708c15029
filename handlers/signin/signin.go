// Package signin serves the front page and the steps of signing in and out.
package signin

import (
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/risk"
	"vestibule/models/session"
	pages "vestibule/views/signin"
)

// Handler serves signing in.
type Handler struct {
	Sessions *session.Service
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(
		[]web.Route{
			web.Get("/", web.Anyone(), front),
			web.Get("/terms", web.Anyone(), func(r *web.Request) error { return r.Render(pages.Terms()) }),
			web.Post("/signout", web.Anyone(), h.signOut),
			web.Get("/session/stay", web.Anyone(), stay),
		},
		web.Form("/signin", web.Anyone(), showPassword, h.signIn),
		web.Form("/signin/code", web.During(session.Code, session.Ready), showCode, h.presentCode),
		web.Form("/signin/recovery-code", web.During(session.Code, session.Ready), showRecoveryCode, h.presentCode),
		web.Form("/signin/again", web.During(session.Code, session.SetUpFactor, session.NewPassword, session.Terms, session.Ready), showAgain, h.signInAgain),
		web.Form("/signin/terms", web.During(session.Terms), showNewTerms, h.acceptTerms),
	)
}

func front(r *web.Request) error {
	if r.Session != nil {
		return r.Onward()
	}
	return r.Render(pages.Front())
}

// showPassword is open to someone signed in too: on a shared device the next person starts here.
func showPassword(r *web.Request) error {
	staff := strings.HasPrefix(r.Next(), "/desk") || strings.HasPrefix(r.Next(), "/admin")
	return r.Render(pages.Password(staff))
}

func (h Handler) signIn(r *web.Request) error {
	token, err := h.Sessions.SignIn(r.Context, r.From, r.Field("user_id"), r.Secret("password"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}

func showAgain(r *web.Request) error { return r.Render(pages.Again(r.Session)) }

func (h Handler) signInAgain(r *web.Request) error {
	token, err := h.Sessions.SignInAgain(r.Context, r.Session, r.Secret("password"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}

func showCode(r *web.Request) error {
	demand := risk.Demand(r.Fiber.Query("need"))
	switch {
	case r.Session.Meets(demand):
		return r.Onward()
	case r.Session.Step == session.Ready && len(r.Session.Ways(demand)) == 0:
		return r.Render(pages.FactorNeeded())
	}
	return r.Render(pages.Code())
}

func showRecoveryCode(r *web.Request) error { return r.Render(pages.RecoveryCode()) }

func (h Handler) presentCode(r *web.Request) error {
	token, err := h.Sessions.PresentCode(r.Context, r.Session, r.Field("code"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}

func showNewTerms(r *web.Request) error { return r.Render(pages.NewTerms()) }

func (h Handler) acceptTerms(r *web.Request) error {
	token, err := h.Sessions.AcceptTerms(r.Context, r.Session, r.Ticked("accept"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}

func (h Handler) signOut(r *web.Request) error {
	current := r.Session
	// The browser forgets first, so that it is signed out even if the database is down.
	r.ForgetSession()
	if current != nil {
		if err := h.Sessions.SignOut(r.Context, current); err != nil {
			return err
		}
	}
	return r.Done("/signin", "notice.signed_out")
}

// stay has nothing to do: any request keeps a session alive.
func stay(r *web.Request) error {
	if r.Session == nil {
		return r.Onward()
	}
	return r.Fiber.SendStatus(fiber.StatusNoContent)
}
