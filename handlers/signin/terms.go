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
	if asked := terms.Audience(r.Page.Here.Query().Get("text")); slices.Contains(terms.Audiences(), asked) {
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
	due := h.Sessions.TermsDue(r.Session)
	if len(due) == 0 {
		return r.Onward()
	}
	return r.Render(account.TermsDue(due, r.Session.Actor.Full(), r.Session.Step == session.Ready))
}

func (h Handler) acceptTerms(r *web.Request) error {
	due := h.Sessions.TermsDue(r.Session)
	if len(due) == 0 {
		return r.Onward()
	}
	if err := due.CheckShown(r.Field("shown")); err != nil {
		return err
	}
	token, err := h.Sessions.AcceptTerms(r.Context, r.Session, r.Ticked("accept"))
	if err != nil {
		return err
	}
	return r.Proceed(token)
}
