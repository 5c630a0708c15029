// Package enrol serves enrolment: a patient's from their PIN, a staff member's from their set-up code.
package enrol

import (
	"errors"
	"slices"
	"time"

	"github.com/a-h/templ"

	"vestibule/handlers/account"
	"vestibule/handlers/web"
	"vestibule/models/enrolment"
	pages "vestibule/views/enrol"
	"vestibule/views/ui"
)

// Handler serves /enrol and /setup.
type Handler struct {
	Enrolments *enrolment.Service
}

const tokenCookie = "enrolment"

// receipt holds the recovery codes, if any, until their owner moves on.
var receipt = web.Kept[[]string]{Name: "receipt", For: 15 * time.Minute}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(
		web.Form("/enrol", web.Anyone(), h.showClaim, h.redeem),
		web.Form("/setup", web.Anyone(), web.Show(pages.SetUp()), h.redeemSetUp),
		h.step("/enrol/name", enrolment.NameStep, plain(pages.Name), h.giveName),
		h.step("/enrol/account", enrolment.CredentialsStep, plain(pages.Credentials), h.choose),
		h.step("/enrol/terms", enrolment.TermsStep, plain(pages.Terms), h.acceptTerms),
		h.step("/enrol/protect", enrolment.FactorStep, plain(pages.Protect), chooseFactor),
		h.step("/enrol/app", enrolment.FactorStep, plain(pages.App), h.completeWithApp),
		h.step("/enrol/passkey", enrolment.FactorStep, h.showPasskey, h.completeWithPasskey),
		h.step("/enrol/phone", enrolment.FactorStep, plain(pages.Phone), h.offerPhone),
		h.step("/enrol/phone/code", enrolment.FactorStep, h.showPhoneCode, h.completeWithPhone),
		h.step("/enrol/password-only", enrolment.FactorStep, plain(pages.OptOut), h.completeWithout),
		[]web.Route{web.Post("/enrol/account/advice", web.Anyone(), h.advise)},
		web.Form("/enrol/done", web.SignedIn(), showReceipt, leaveReceipt),
	)
}

type stepHandler func(*web.Request, enrolment.Enrolment) error

// plain shows a page that needs nothing but the enrolment.
func plain(page func(enrolment.Enrolment) templ.Component) stepHandler {
	return func(r *web.Request, e enrolment.Enrolment) error { return r.Render(page(e)) }
}

// step is a page that is reached only with every earlier step done.
func (h Handler) step(path string, step enrolment.Step, show, submit stepHandler) []web.Route {
	guarded := func(handle stepHandler) web.Handler {
		return func(r *web.Request) error {
			e, err := h.resume(r)
			if err == nil && (e.Step < step || !pages.Applies(e, path)) {
				return r.Redirect(pages.PathOf(e, e.Step))
			}
			if err == nil {
				r.Page.Timeout = ui.Timeout{After: enrolment.Patience, Stay: path}
				err = handle(r, e)
			}
			if errors.Is(err, enrolment.ErrLapsed) {
				return lapsed(r)
			}
			return err
		}
	}
	return web.Form(path, web.Anyone(), guarded(show), guarded(submit))
}

func (h Handler) resume(r *web.Request) (enrolment.Enrolment, error) {
	return h.Enrolments.Resume(r.Context, enrolment.Token(r.Cookie(tokenCookie)))
}

// lapsed also meets someone who finished and then pressed Back.
func lapsed(r *web.Request) error {
	if r.Cookie(tokenCookie) != "" {
		r.ClearCookie(tokenCookie)
		return r.Done("/enrol", "notice.enrolment_lapsed")
	}
	if r.Session != nil {
		return r.Redirect("/enrol/done")
	}
	return r.Redirect("/enrol")
}

func (h Handler) showClaim(r *web.Request) error {
	onward := ""
	if r.Cookie(tokenCookie) != "" {
		switch e, err := h.resume(r); {
		case err == nil:
			onward = pages.PathOf(e, e.Step)
		case !errors.Is(err, enrolment.ErrLapsed):
			return err
		}
	}
	return r.Render(pages.Claim(onward))
}

func (h Handler) redeem(r *web.Request) error {
	token, err := h.Enrolments.Redeem(r.Context, r.From, enrolment.Claim{PIN: r.Field("pin"), MRN: r.Field("mrn"), Birth: r.Date("birth")})
	return begin(r, token, err)
}

func (h Handler) redeemSetUp(r *web.Request) error {
	token, err := h.Enrolments.RedeemSetUp(r.Context, r.From, r.Field("code"))
	return begin(r, token, err)
}

func begin(r *web.Request, token enrolment.Token, err error) error {
	if err != nil {
		return err
	}
	r.SetCookie(tokenCookie, string(token))
	return r.Redirect("/enrol/account")
}

func (h Handler) giveName(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.GiveName(r.Context, e, r.Name()); err != nil {
		return err
	}
	return r.Redirect("/enrol/account")
}

func (h Handler) choose(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.Choose(r.Context, e, r.Field("user_id"), r.Secret("password")); err != nil {
		return err
	}
	return r.Redirect("/enrol/terms")
}

func (h Handler) advise(r *web.Request) error {
	e, err := h.resume(r)
	if err != nil {
		return err
	}
	return account.Advice(r, h.Enrolments.Advise(r.Context, e, r.Field("user_id"), r.Secret("password")))
}

func (h Handler) acceptTerms(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.AcceptTerms(r.Context, e, r.Ticked("accept")); err != nil {
		return err
	}
	return r.Redirect(pages.PathOf(e, enrolment.FactorStep))
}

func showReceipt(r *web.Request) error {
	codes, ok := receipt.Get(r)
	if !ok {
		return r.Onward()
	}
	return r.Render(pages.Receipt(r.Session, codes))
}

func leaveReceipt(r *web.Request) error {
	receipt.Take(r)
	if r.Ticked("questions") {
		return r.Redirect("/account/questions")
	}
	return r.Onward()
}
