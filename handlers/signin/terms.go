package signin

import (
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/credential/terms"
	"vestibule/models/session"
	"vestibule/views/account"
)

// readTerms shows the text that the address asks for, or else the reader's own. A visitor's is the patients'.
func (h Handler) readTerms(r *web.Request) (err error) {
	rules := h.Sessions.Policy
	texts := terms.Texts{terms.Patient.Current(rules)}
	var accepted []terms.Agreement
	if asked := terms.Audience(r.Page.Here.Query().Get("for")); slices.Contains(terms.Audiences(), asked) {
		texts = terms.Texts{asked.Current(rules)}
	} else if r.Session != nil && r.Session.Step == session.Ready {
		texts = r.Session.Capacities.Applying(rules)
		if accepted, err = h.Sessions.Credentials.Agreements().Own(r.Context, r.Actor); err != nil {
			return err
		}
	}
	return r.Render(account.ReadTerms(texts, accepted))
}

func (h Handler) showTermsDue(r *web.Request) error {
	return r.Render(account.TermsDue(h.Sessions.TermsDue(r.Session), r.Session.Actor.Full()))
}

func (h Handler) acceptTerms(r *web.Request) error {
	if err := h.Sessions.TermsDue(r.Session).CheckShown(r.Field("shown")); err != nil {
		return err
	}
	token, err := h.Sessions.AcceptTerms(r.Context, r.Session, r.Ticked("accept"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}
