// Package account serves the pages on which people look after their own account.
package account

import (
	"cmp"
	"slices"
	"time"

	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/recovery"
	"vestibule/models/session"
	pages "vestibule/views/account"
	"vestibule/views/ui"
)

// Handler serves /account.
type Handler struct {
	Sessions *session.Service
	People   *people.Directory
	Recovery *recovery.Service
}

// newCodes outlasts a reload, which a phone may do while its owner fetches a pen.
var newCodes = web.Kept[[]string]{Name: "recovery", For: 15 * time.Minute, Sole: true, Guarded: true}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(
		[]web.Route{
			web.Get("/account", web.SignedIn(), h.show).Listed(ui.MainMenu, "account.title", ""),
			web.Get("/account/history", web.Patients(), h.history).Listed(ui.AccountPage, "history.title", "history.hint"),
			web.Post("/account/sessions/end", web.SignedIn(), h.endOthers),
			web.Post("/account/sessions/:id/end", web.SignedIn(), h.endOther),
			web.Post("/account/sessions/:id/block", web.SignedIn(), h.disown),
			web.Post("/account/devices/:id/forget", web.SignedIn(), h.forget),
			web.Post("/account/devices/:id/unblock", web.SignedIn(), h.unblock),
			web.Post("/account/password/advice", web.During(session.Reset, session.NewPassword, session.Ready), h.advise),
		},
		h.agreementRoutes(),
		h.contactRoutes(),
		web.Form("/account/password", web.During(session.NewPassword, session.Ready), showPassword, h.changePassword),
		web.Form("/account/questions", web.SignedIn(), showQuestions, h.setQuestions),
		web.Form("/account/recovery-codes", web.SignedIn(), showRenew, h.renew),
		web.Form("/account/recovery-codes/new", web.During(session.NewPassword, session.Terms, session.Ready), showCodes, codesSaved),
		h.factorRoutes(),
	)
}

func (h Handler) show(r *web.Request) error {
	overview, err := h.Sessions.Overview(r.Context, r.Session)
	if err != nil {
		return err
	}
	return r.Render(pages.Home(r.Session, overview, h.kinds(r)))
}

func (h Handler) history(r *web.Request) error {
	page := min(max(r.Fiber.QueryInt("page"), 0), 1e6)
	accesses, more, err := h.People.AccessHistory(r.Context, r.Actor, page)
	if err != nil {
		return err
	}
	return r.Render(pages.History(accesses, page, more))
}

func (h Handler) endOther(r *web.Request) error {
	if err := h.Sessions.EndOther(r.Context, r.Session, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/account", "notice.session_ended")
}

func (h Handler) endOthers(r *web.Request) error {
	if err := h.Sessions.EndOthers(r.Context, r.Session); err != nil {
		return err
	}
	return r.Done("/account", "notice.sessions_ended")
}

func (h Handler) disown(r *web.Request) error {
	if err := h.Sessions.Disown(r.Context, r.Session, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/account/password", "notice.device_blocked")
}

func (h Handler) forget(r *web.Request) error {
	if err := h.Sessions.Risk.Forget(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/account", "notice.device_forgotten")
}

func (h Handler) unblock(r *web.Request) error {
	if err := h.Sessions.Risk.Unblock(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done("/account", "notice.unblocked")
}

func showPassword(r *web.Request) error { return r.Render(pages.ChangePassword(r.Session)) }

func (h Handler) changePassword(r *web.Request) error {
	hadExpired := r.Session.Step == session.NewPassword
	token, err := h.Sessions.ChangePassword(r.Context, r.Session, r.Secret("current_password"), r.Secret("password"))
	if err != nil {
		return err
	}
	if err := r.Adopt(token); err != nil {
		return err
	}
	r.Notify("notice.password_changed")
	if hadExpired {
		return r.Onward()
	}
	return r.Redirect("/account")
}

// Proof reads the form of pages.Confirm.
func Proof(r *web.Request) session.Proof {
	return session.Proof{Password: r.Secret("current_password"), Code: r.Field("code")}
}

func (h Handler) advise(r *web.Request) error {
	return Advice(r, h.Sessions.Credentials.Advise(r.Context, r.Session.Actor.Person, r.Session.Account.UserID, r.Secret("password")))
}

// Advice answers the script of pages.NewPassword with the verdict on a password being typed.
func Advice(r *web.Request, verdict error) error {
	if verdict != nil && fault.KindOf(verdict) != fault.Invalid {
		return verdict
	}
	page := ui.WithPage(r.Context, &r.Page)
	return r.Fiber.JSON(struct {
		Good bool   `json:"good"`
		Text string `json:"text"`
	}{verdict == nil, cmp.Or(ui.Explain(page, verdict), ui.T(page, "password.good"))})
}

// Answers reads the fields of pages.AnswerFields.
func Answers(r *web.Request) (answers credential.Answers) {
	for i := range answers {
		answers[i] = r.Field(credential.AnswerField(i))
	}
	return answers
}

func showQuestions(r *web.Request) error { return r.Render(pages.ChooseQuestions(r.Session)) }

func (h Handler) setQuestions(r *web.Request) error {
	quiz := credential.Quiz{Answers: Answers(r)}
	for i := range quiz.Questions {
		quiz.Questions[i] = r.Field(credential.QuestionField(i))
	}
	if err := h.Sessions.SetQuestions(r.Context, r.Session, Proof(r), quiz); err != nil {
		return err
	}
	return r.Done("/account", "notice.questions_set")
}

func showRenew(r *web.Request) error {
	if !r.Session.Account.HasSecondFactor() {
		return r.Redirect("/account")
	}
	return r.Render(pages.RenewCodes(r.Session))
}

func (h Handler) renew(r *web.Request) error {
	codes, err := h.Sessions.RenewRecoveryCodes(r.Context, r.Session, Proof(r))
	if err != nil {
		return err
	}
	return newCodes.Forward(r, codes, "/account/recovery-codes/new")
}

func showCodes(r *web.Request) error {
	codes, ok := newCodes.Get(r)
	if !ok {
		return r.Redirect("/account")
	}
	return r.Render(pages.NewCodes(codes))
}

func codesSaved(r *web.Request) error {
	newCodes.Take(r)
	return r.OnwardTo(cmp.Or(r.Next(), "/account"))
}
