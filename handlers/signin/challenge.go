package signin

import (
	"github.com/a-h/templ"

	"vestibule/handlers/account"
	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/phone"
	"vestibule/models/risk"
	"vestibule/models/session"
	pages "vestibule/views/signin"
)

// challenge is a page that asks for a second proof. The "need" parameter names a demand beyond the
// sign-in's own; it can only ask for more, and whoever made the demand checks it again afterwards.
func (h Handler) challenge(path string, page func(pages.Challenge) templ.Component, answer func(*web.Request, session.Challenge) error) []web.Route {
	guarded := func(handle func(*web.Request, session.Challenge) error) web.Handler {
		return func(r *web.Request) error {
			c := session.Challenge{Session: r.Session, Demand: risk.Demand(r.Fiber.Query("need")), Remember: r.Ticked("remember")}
			switch ways := c.Open(); {
			case len(ways) > 0 && !pages.Takes(path, ways):
				return r.Redirect(pages.PathFor(ways) + "?" + r.Page.Here.RawQuery)
			case len(ways) > 0:
				return handle(r, c)
			case c.Step == session.Code:
				return r.Render(pages.NoWay())
			case c.Step == session.Ready && c.Demand != session.Confirmation && !c.Meets(c.Demand):
				return r.Render(pages.FactorNeeded(c.Demand))
			}
			return r.Onward()
		}
	}
	show := func(r *web.Request, c session.Challenge) (err error) {
		view := pages.Challenge{Challenge: c}
		if view.Prompt, err = h.Sessions.Prompt(r.Context, c); err == nil && view.Prompt.Ways.Has(credential.Passkey) {
			view.Ceremony, err = h.askPasskey(r, c.PersonID)
		}
		if err != nil {
			return err
		}
		return r.Render(page(view))
	}
	return web.Form(path, web.During(session.Code, session.SetUpFactor, session.Ready), guarded(show), guarded(answer))
}

func (h Handler) answer(r *web.Request, c session.Challenge) error {
	if channel := r.Field("send"); channel != "" {
		if err := h.Sessions.SendCode(r.Context, c, phone.Channel(channel)); err != nil {
			return err
		}
		return r.Done(r.Page.Here.RequestURI(), "notice.code_sent")
	}
	if answer, ok := r.Passkey(); ok {
		return proceed(r)(h.Sessions.AnswerPasskey(r.Context, c, answer))
	}
	return proceed(r)(h.Sessions.AnswerCode(r.Context, c, r.Field("code")))
}

func (h Handler) answerQuestions(r *web.Request, c session.Challenge) error {
	return proceed(r)(h.Sessions.AnswerQuestions(r.Context, c, account.Answers(r)))
}

func (h Handler) answerFacts(r *web.Request, c session.Challenge) error {
	return proceed(r)(h.Sessions.AnswerFacts(r.Context, c, credential.FileFacts{MRN: r.Field("mrn"), Birth: r.Date("birth")}))
}

func proceed(r *web.Request) func(session.Token, error) error {
	return func(token session.Token, err error) error {
		if err != nil {
			return err
		}
		return r.Proceed(token)
	}
}
