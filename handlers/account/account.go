// Package account serves the pages on which people look after their own account.
package account

import (
	"errors"
	"slices"
	"time"

	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/session"
	pages "vestibule/views/account"
	"vestibule/views/ui"
)

// Handler serves /account.
type Handler struct {
	Sessions *session.Service
	People   *people.Directory
}

// newCodes outlasts a reload, which a phone may do while its owner fetches a pen.
var newCodes = web.Kept[[]string]{Name: "recovery", For: 15 * time.Minute}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	settingUp := web.During(session.SetUpFactor, session.Ready)
	optional := web.Those(func(actor people.Actor) bool { return session.MayOptOut(actor.Posts) })
	return slices.Concat(
		[]web.Route{
			web.Get("/account", web.SignedIn(), h.show).Listed(ui.MainMenu, "account.title", ""),
			web.Get("/account/history", web.Patients(), h.history).Listed(ui.AccountPage, "history.title", "history.hint"),
			web.Post("/account/sessions/end", web.SignedIn(), h.endOthers),
			web.Post("/account/sessions/:id/end", web.SignedIn(), h.endOther),
		},
		web.Form("/account/password", web.During(session.NewPassword, session.Ready), showPassword, h.changePassword),
		web.Form("/account/second-factor/on", settingUp, showTurnOn, h.offer),
		web.Form("/account/second-factor/scan", settingUp, h.showScan, h.confirmScan),
		web.Form("/account/second-factor/off", optional, showTurnOff, h.turnOff),
		web.Form("/account/recovery-codes", web.SignedIn(), showRenew, h.renew),
		web.Form("/account/recovery-codes/new", web.During(session.NewPassword, session.Terms, session.Ready), showCodes, codesSaved),
	)
}

func (h Handler) show(r *web.Request) error {
	overview, err := h.Sessions.Overview(r.Context, r.Session)
	if err != nil {
		return err
	}
	return r.Render(pages.Home(r.Session, overview))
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

func showTurnOn(r *web.Request) error { return r.Render(pages.TurnOn(r.Session)) }

func (h Handler) offer(r *web.Request) error {
	if err := h.Sessions.OfferAuthenticator(r.Context, r.Session, Proof(r)); err != nil {
		return err
	}
	return r.Redirect("/account/second-factor/scan")
}

func (h Handler) showScan(r *web.Request) error {
	seed, err := h.Sessions.Offered(r.Session)
	if err != nil {
		return orStartOver(r, err)
	}
	return r.Render(pages.Scan(r.Session, seed))
}

func (h Handler) confirmScan(r *web.Request) error {
	token, codes, err := h.Sessions.ConfirmAuthenticator(r.Context, r.Session, r.Field("code"))
	if err != nil {
		return orStartOver(r, err)
	}
	if err := errors.Join(r.Adopt(token), newCodes.Put(r, codes)); err != nil {
		return err
	}
	return r.Done("/account/recovery-codes/new", "notice.factor_on")
}

// orStartOver sends someone with no authenticator on offer to where the offer is made.
func orStartOver(r *web.Request, err error) error {
	if errors.Is(err, session.ErrNoOffer) {
		return r.Redirect("/account")
	}
	return err
}

func showTurnOff(r *web.Request) error {
	if !r.Session.Account.HasAuthenticator() {
		return r.Redirect("/account")
	}
	return r.Render(pages.TurnOff(r.Session))
}

func (h Handler) turnOff(r *web.Request) error {
	token, err := h.Sessions.RemoveAuthenticator(r.Context, r.Session, Proof(r))
	if err != nil {
		return err
	}
	if err := r.Adopt(token); err != nil {
		return err
	}
	return r.Done("/account", "notice.factor_off")
}

func showRenew(r *web.Request) error {
	if !r.Session.Account.HasAuthenticator() {
		return r.Redirect("/account")
	}
	return r.Render(pages.RenewCodes(r.Session))
}

func (h Handler) renew(r *web.Request) error {
	codes, err := h.Sessions.RenewRecoveryCodes(r.Context, r.Session, Proof(r))
	if err != nil {
		return err
	}
	if err := newCodes.Put(r, codes); err != nil {
		return err
	}
	return r.Redirect("/account/recovery-codes/new")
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
	return r.Redirect("/account")
}
