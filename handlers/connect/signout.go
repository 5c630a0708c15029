package connect

import (
	"slices"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/federation"
	"vestibule/views/ui"
)

// SignOutHere is the user's own act: it ends this browser's session and all that it opened.
func (h Handler) SignOutHere(r *web.Request, leaving federation.Leaving) error {
	if leaving.Browser = r.Browser(); r.Session != nil {
		leaving.From = r.Session.Actor.From
		leaving.Sessions = append(leaving.Sessions, r.Session.ID)
	}
	// The browser forgets first, so that it is signed out even if the database is down.
	r.ForgetSession()
	return h.signOut(r, leaving)
}

// IsHere reports whether the sessions that a service named are this browser's, or were before they timed out.
func (h Handler) IsHere(r *web.Request, sessions []uuid.UUID) (bool, error) {
	if r.Session != nil && slices.Contains(sessions, r.Session.ID) {
		return true, nil
	}
	return h.Provider.WereIn(r.Context, sessions, r.Browser())
}

// SignOutFor does what a service asked. Someone else who is signed in here stays so.
func (h Handler) SignOutFor(r *web.Request, leaving federation.Leaving) error {
	switch here, err := h.IsHere(r, leaving.Sessions); {
	case err != nil:
		return err
	case here:
		return h.SignOutHere(r, leaving)
	}
	return h.signOut(r, leaving)
}

func (h Handler) signOut(r *web.Request, leaving federation.Leaving) error {
	if leaving.From.Address == "" {
		leaving.From = r.From
	}
	round, err := h.Provider.SignOut(r.Context, leaving)
	switch {
	case err != nil:
		return err
	case len(round.Remaining) == 0 && round.Finish == federation.Finish{}:
		return signedOut(r, round)
	case len(round.Remaining) == 0 && r.Form.Get(ui.TokenField) == "":
		return h.visitStop(r, round.ID) // No form of ours led here, so nothing forbids a redirect.
	}
	return ResumeSignOut(r, round.ID)
}

// ResumeSignOut sends the browser on with its round.
func ResumeSignOut(r *web.Request, round uuid.UUID) error {
	return r.Redirect("/connect/signout/" + round.String())
}

func (h Handler) nextStop(r *web.Request) error { return h.visitStop(r, r.ID("id")) }

func (h Handler) visitStop(r *web.Request, round uuid.UUID) error {
	stop, err := h.Provider.NextStop(r.Context, round, r.Browser())
	delivery := federation.Delivery{URL: stop.Round.Finish.URL}
	switch {
	case err != nil:
		return err
	case stop.Round.Asked.Valid:
		delivery, err = h.SAML.AskLogout(r.Context, stop)
	case stop.Round.Finish.Binding != "":
		delivery, err = h.SAML.AnswerLogout(r.Context, stop)
	case delivery.URL == "":
		return signedOut(r, stop.Round)
	}
	if err != nil {
		return err
	}
	return Deliver(r, stop.Connection, delivery)
}

func signedOut(r *web.Request, round federation.Round) error {
	if round.Partial {
		return r.Done("/signin", "notice.signed_out_partly")
	}
	return r.Done("/signin", "notice.signed_out")
}
