// Package recovery serves the ways back into an account: by oneself, and at the desk.
package recovery

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"vestibule/handlers/account"
	"vestibule/handlers/signin"
	"vestibule/handlers/web"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/people"
	"vestibule/models/recovery"
	"vestibule/models/session"
	pages "vestibule/views/recovery"
)

// Handler serves /recover, and the pages on which an address is confirmed or an account restored.
type Handler struct {
	Recovery   *recovery.Service
	Sessions   *session.Service
	Enrolments *enrolment.Service
	People     *people.Directory
	// Mail is false where there is no mail server.
	Mail bool
}

// errand is where someone who asked for a reset link was going. It stays out of the mail.
type errand struct{ UserID, Next string }

// destination waits for the link, which cannot name it, and is taken up by the user ID that the link signs in.
var destination = web.Flow[errand]{Name: "destination", For: recovery.Life + 15*time.Minute}

// usedLink is the secret of the link that this session began with.
var usedLink = web.Kept[string]{Name: "reset_link", For: recovery.Life}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	resetting := web.During(session.Reset)
	return slices.Concat(
		[]web.Route{
			web.Get("/recover/sent", web.Anyone(), web.Show(pages.Sent())),
			web.Get("/recover/second-step", web.Anyone(), h.showSecondStep),
			web.Post("/recover/unlock", resetting, h.unlock),
		},
		web.Fresh(slices.Concat(
			[]web.Route{web.Get("/recover", web.Anyone(), h.start)},
			web.Form("/recover/password", web.Anyone(), web.Show(pages.Password(h.Mail)), h.request),
			web.Form("/recover/user-id", web.Anyone(), web.Show(pages.UserID(h.Mail)), h.sendUserIDs),
			web.Form("/recover/code", web.Anyone(), web.Show(pages.Code()), h.useCode),
		)...),
		unlessInUse(web.Fresh(web.Form("/recover/link/:secret", web.Anyone(), h.showLink, h.useLink)...)),
		web.Form("/recover/new-password", resetting, h.showNewPassword, h.reset),
		web.Form("/account/email", web.SignedIn(), h.showAddress, h.askToConfirm),
		web.Form("/account/email/:secret", web.SignedIn(), showConfirmAddress, h.confirmAddress),
		h.restoreRoutes(),
		h.halfRoutes(),
	)
}

func (h Handler) start(r *web.Request) error {
	return r.Render(pages.Start(r.Via("/signin"), h.Recovery.Credentials.Phones.Available()))
}

func (h Handler) showSecondStep(r *web.Request) error {
	return r.Render(pages.SecondStep(h.Recovery.Credentials.Phones.Available()))
}

func (h Handler) request(r *web.Request) error {
	if err := h.Recovery.Request(r.Context, r.Arrival(), r.Field("user_id")); err != nil {
		return err
	}
	if r.Next() != "" {
		if err := destination.Leave(r, errand{UserID: r.Field("user_id"), Next: r.Next()}); err != nil {
			return err
		}
	}
	return r.Redirect(r.Via("/recover/sent"))
}

func (h Handler) sendUserIDs(r *web.Request) error {
	if err := h.Recovery.SendUserIDs(r.Context, r.Arrival(), r.Field("email")); err != nil {
		return err
	}
	return r.Redirect(r.Via("/recover/sent"))
}

func (h Handler) showLink(r *web.Request) error {
	userID, err := h.Recovery.Peek(r.Context, r.Fiber.Params("secret"))
	switch {
	case errors.Is(err, recovery.ErrLinkDead):
		r.Page.Problems = nil
		return r.Render(pages.DeadLink())
	case err != nil:
		return err
	}
	return r.Render(pages.Link(userID))
}

// unlessInUse lets someone open their link a second time in the middle of using it, which is no fresh start.
func unlessInUse(routes []web.Route) []web.Route {
	for i, route := range routes {
		routes[i].Handle = func(r *web.Request) error {
			if isUsingLink(r) {
				return r.Onward()
			}
			return route.Handle(r)
		}
	}
	return routes
}

func isUsingLink(r *web.Request) bool {
	if r.Session == nil || !r.Session.Resetting() {
		return false
	}
	secret, _ := usedLink.Get(r)
	return secret == r.Fiber.Params("secret")
}

func (h Handler) useLink(r *web.Request) error {
	secret := r.Fiber.Params("secret")
	token, err := h.Recovery.UseLink(r.Context, r.Arrival(), secret)
	if err != nil {
		return err
	}
	if err := begin(r, token); err != nil {
		return err
	}
	return usedLink.Put(r, secret)
}

func (h Handler) useCode(r *web.Request) error {
	token, err := h.Recovery.UseCode(r.Context, r.Arrival(), r.Field("user_id"), r.Field("code"))
	if err != nil {
		return err
	}
	return begin(r, token)
}

// begin starts a reset, on the way to wherever its owner, and nobody else, was going.
func begin(r *web.Request, token session.Token) error {
	if err := r.Adopt(token); err != nil {
		return err
	}
	found, err := destination.TakeUp(r, func(e errand) bool { return strings.EqualFold(e.UserID, r.Session.Account.UserID) })
	if err != nil {
		return err
	}
	next := cmp.Or(r.Next(), destination.Value(r).Next)
	if found {
		if err := destination.End(r); err != nil {
			return err
		}
	}
	return signin.Begin(r, token, next)
}

func (h Handler) showNewPassword(r *web.Request) error {
	switch err := h.Sessions.CheckLockServed(r.Context, r.Session); {
	case errors.Is(err, credential.ErrLockHolds):
		return r.Render(pages.NewPasswordWhileLocked(r.Session, err))
	case err != nil:
		return err
	}
	locked, err := h.Sessions.IsLocked(r.Context, r.Session)
	if err != nil {
		return err
	}
	return r.Render(pages.NewPassword(r.Session, locked, r.Via("/recover/unlock")))
}

func (h Handler) reset(r *web.Request) error {
	token, err := h.Sessions.ResetPassword(r.Context, r.Session, r.Secret("password"))
	if errors.Is(err, session.ErrResetButLocked) {
		r.ForgetSession()
		return r.Done(r.Via("/signin"), "notice.password_changed_locked")
	}
	if err != nil {
		return err
	}
	r.Notify("notice.password_changed")
	return r.Proceed(token)
}

func (h Handler) unlock(r *web.Request) error {
	if err := h.Sessions.Unlock(r.Context, r.Session); err != nil {
		return err
	}
	r.ForgetSession()
	return r.Done(r.Via("/signin"), "notice.unlocked")
}

func (h Handler) showAddress(r *web.Request) error {
	if r.Actor.Email == "" || r.Session.Account.CanBeMailed(r.Actor.Person) {
		return r.Redirect("/account")
	}
	return r.Render(pages.Address(r.Session, h.Mail))
}

func (h Handler) askToConfirm(r *web.Request) error {
	if err := h.Recovery.AskToConfirm(r.Context, r.Session, account.Proof(r)); err != nil {
		return err
	}
	return r.Done("/account", "notice.email_check_sent")
}

func showConfirmAddress(r *web.Request) error { return r.Render(pages.ConfirmAddress(r.Actor.Email)) }

func (h Handler) confirmAddress(r *web.Request) error {
	if err := h.Recovery.ConfirmAddress(r.Context, r.Session, r.Fiber.Params("secret")); err != nil {
		return err
	}
	return r.Done("/account", "notice.email_confirmed")
}
