// Package enrol serves enrolment: a patient's from their PIN, a staff member's from their set-up code.
package enrol

import (
	"errors"
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/gofiber/fiber/v2"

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

// underWay is an enrolment as its pages know it.
type underWay struct {
	Token enrolment.Token
	// HasPassword means that what is left to do asks for no secret, so anybody could finish it.
	HasPassword bool
}

var enrolling = web.Flow[underWay]{
	Name: "enrolment", For: enrolment.Patience + time.Minute, Start: "/enrol",
	Strict: func(u underWay) bool { return u.HasPassword },
}

// finished is what the last page needs.
type finished struct {
	// Flow is the one that led here.
	Flow          string
	RecoveryCodes []string
}

// receipt lasts until its owner moves on.
var receipt = web.Kept[finished]{Name: "receipt", For: 15 * time.Minute, Guarded: true}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	anyone := web.Anyone()
	return slices.Concat(
		enrolling.First(
			web.Form("/enrol", anyone, h.showClaim, h.redeem),
			web.Form("/setup", anyone, h.showSetUp, h.redeemSetUp),
		),
		enrolling.Steps(lapsed,
			h.step("/enrol/name", enrolment.NameStep, plain(pages.Name), h.giveName),
			h.step("/enrol/account", enrolment.CredentialsStep, plain(pages.Credentials), h.choose),
			h.step("/enrol/terms", enrolment.TermsStep, plain(pages.Terms), h.acceptTerms),
			h.step("/enrol/protect", enrolment.FactorStep, plain(pages.Protect), chooseFactor),
			h.step("/enrol/app", enrolment.FactorStep, plain(pages.App), h.completeWithApp),
			h.step("/enrol/passkey", enrolment.FactorStep, h.showPasskey, h.completeWithPasskey),
			h.step("/enrol/phone", enrolment.FactorStep, plain(pages.Phone), h.offerPhone),
			h.step("/enrol/phone/code", enrolment.FactorStep, h.showPhoneCode, h.completeWithPhone),
			h.step("/enrol/password-only", enrolment.FactorStep, plain(pages.OptOut), h.completeWithout),
			[]web.Route{
				web.Post("/enrol/account/advice", anyone, h.within(h.advise)),
				web.Poll("/enrol/stay", anyone, h.within(stay)),
			},
		),
		enrolling.Proof(lapsed, web.Form("/enrol/resume", anyone, h.within(plain(pages.Resume)), h.within(h.reclaim))),
		web.Form("/enrol/done", web.SignedIn(), showReceipt, leaveReceipt),
	)
}

type stepHandler func(*web.Request, enrolment.Enrolment) error

// plain shows a page that needs nothing but the enrolment.
func plain(page func(enrolment.Enrolment) templ.Component) stepHandler {
	return func(r *web.Request, e enrolment.Enrolment) error { return r.Render(page(e)) }
}

// within hands on the request's enrolment, and ends the flow if that has lapsed.
func (h Handler) within(handle stepHandler) web.Handler {
	return func(r *web.Request) error {
		e, err := h.Enrolments.Resume(r.Context, enrolling.Value(r).Token)
		if err == nil {
			err = handle(r, e)
		}
		if !errors.Is(err, enrolment.ErrLapsed) {
			return err
		}
		if err := enrolling.End(r); err != nil {
			return err
		}
		return startAgain(r)
	}
}

// step is a page that is reached only with every earlier step done.
func (h Handler) step(path string, step enrolment.Step, show, submit stepHandler) []web.Route {
	guarded := func(handle stepHandler) web.Handler {
		return h.within(func(r *web.Request, e enrolment.Enrolment) error {
			if e.Step < step || !pages.Applies(e, path) {
				return r.Redirect(r.InFlow(pages.PathOf(e, e.Step)))
			}
			r.Page.Owner = pages.OwnerOf(e)
			r.Page.Timeout = ui.Timeout{After: enrolment.Patience, Stay: r.InFlow("/enrol/stay")}
			return handle(r, e)
		})
	}
	return web.Form(path, web.Anyone(), guarded(show), guarded(submit))
}

// stay has nothing to do: reading an enrolment gives it more time.
func stay(r *web.Request, _ enrolment.Enrolment) error {
	return r.Fiber.SendStatus(fiber.StatusNoContent)
}

// lapsed also meets someone who finished and then pressed Back.
func lapsed(r *web.Request, why web.Lapse) error {
	if why == web.Interrupted {
		return r.Redirect(r.InFlow("/enrol/resume"))
	}
	named := enrolling.Named(r)
	_, justFinished := receipt.Find(r, func(f finished) bool { return f.Flow == named || why == web.NotBegun })
	switch {
	case justFinished:
		return toReceipt(r)
	case why == web.NotBegun:
		return r.Redirect("/enrol")
	}
	return startAgain(r)
}

func startAgain(r *web.Request) error { return r.Done("/enrol", "notice.out_of_date.enrolment") }

func (h Handler) reclaim(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.Reclaim(r.Context, r.From, e, r.Secret("secret")); err != nil {
		return err
	}
	token := enrolling.Value(r).Token
	if _, err := enrolling.TakeUp(r, func(u underWay) bool { return u.Token == token }); err != nil {
		return err
	}
	return r.Redirect(r.InFlow(pages.PathOf(e, e.Step)))
}

func (h Handler) showClaim(r *web.Request) error { return h.showFirst(r, pages.Claim) }

func (h Handler) showSetUp(r *web.Request) error { return h.showFirst(r, pages.SetUpAgain) }

// showFirst offers a way onward only to someone who came by their own enrolment's Back link.
func (h Handler) showFirst(r *web.Request, page func(onward string) templ.Component) error {
	if enrolling.Value(r).Token == "" {
		return r.Render(page(""))
	}
	return h.within(func(r *web.Request, e enrolment.Enrolment) error {
		r.Page.Owner = pages.OwnerOf(e)
		return r.Render(page(r.InFlow(pages.PathOf(e, e.Step))))
	})(r)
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
	return enrolling.Begin(r, underWay{Token: token}, "/enrol/account")
}

func (h Handler) giveName(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.GiveName(r.Context, e, r.Name()); err != nil {
		return err
	}
	return r.Redirect(r.InFlow("/enrol/account"))
}

func (h Handler) choose(r *web.Request, e enrolment.Enrolment) error {
	if err := h.Enrolments.Choose(r.Context, e, r.Field("user_id"), r.Secret("password")); err != nil {
		return err
	}
	return enrolling.Forward(r, underWay{Token: enrolling.Value(r).Token, HasPassword: true}, "/enrol/terms")
}

func (h Handler) advise(r *web.Request, e enrolment.Enrolment) error {
	return account.Advice(r, h.Enrolments.Advise(r.Context, e, r.Field("user_id"), r.Secret("password")))
}

func (h Handler) acceptTerms(r *web.Request, e enrolment.Enrolment) error {
	if err := e.Terms.CheckShown(r.Field("shown")); err != nil {
		return err
	}
	if err := h.Enrolments.AcceptTerms(r.Context, e, r.Ticked("accept")); err != nil {
		return err
	}
	return r.Redirect(r.InFlow(pages.PathOf(e, enrolment.FactorStep)))
}

func toReceipt(r *web.Request) error { return r.Redirect(r.ForViewer(r.InFlow("/enrol/done"))) }

func showReceipt(r *web.Request) error {
	kept, ok := receipt.Get(r)
	if !ok {
		return r.Onward()
	}
	r.Page.Owner = ui.Owner{Name: r.Actor.Full(), Restart: "/signin"}
	return r.Render(pages.Receipt(r.Session, kept.RecoveryCodes))
}

func leaveReceipt(r *web.Request) error {
	receipt.Take(r)
	if r.Ticked("questions") {
		return r.Redirect("/account/questions")
	}
	return r.Onward()
}
