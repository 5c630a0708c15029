// Package connect serves what both federation protocols share: the steps between a service's
// request and its answer, signing out of every service, and a user's own list of services.
package connect

import (
	"slices"
	"strings"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	pages "vestibule/views/connect"
	"vestibule/views/ui"
)

// Handler serves /connect and /account/services.
type Handler struct {
	Provider *federation.Provider
	SAML     samlidp.IDP
	OpenID   *openid.OP
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(
		[]web.Route{
			web.Get("/connect/:id", web.Anyone(), Spending(h.resume)),
			web.Post("/connect/:id", web.SignedIn(), func(r *web.Request) error { return r.Retry(h.choose(r), h.resume) }),
			web.Post("/connect/:id/agree", web.SignedIn(), h.agree),
			web.Post("/connect/:id/decline", web.SignedIn(), h.decline),
			web.Post("/signout", web.Anyone(), func(r *web.Request) error { return h.SignOutHere(r, federation.Leaving{}) }),
			web.Get("/connect/signout/:id", web.Anyone(), Spending(h.nextStop)),
			web.Get("/account/services", web.SignedIn(), h.services).Listed(ui.AccountPage, "connect.services", "connect.services_hint"),
			web.Post("/account/services/:id/withdraw", web.SignedIn(), h.withdraw),
		},
		web.Form("/account/services/report", web.SignedIn(), h.showReport, h.report),
	)
}

// Spending is for a GET that a protocol makes use something up. A scanner's HEAD uses up nothing.
func Spending(handle web.Handler) web.Handler {
	return func(r *web.Request) error {
		if r.Fiber.Method() == fiber.MethodHead {
			return nil
		}
		return handle(r)
	}
}

func visit(r *web.Request) federation.Visit {
	v := federation.Visit{From: r.From, Session: r.Session, Browser: r.Browser(), Cookieless: r.CrossSite}
	if r.Session != nil {
		v.From = r.Session.Actor.From
	}
	return v
}

// Begin takes up a request that its protocol has checked. Each request has an address of its own,
// so tabs do not meet.
func (h Handler) Begin(r *web.Request, c federation.Connection, request federation.Request, message federation.Once) error {
	outcome, err := h.Provider.Begin(r.Context, visit(r), c, request, message)
	switch {
	case err != nil:
		return Reject(r, err)
	case outcome.Step == federation.Answer:
		return h.answer(r, outcome)
	}
	return r.Redirect(pages.PathOf(outcome.ID))
}

// Reject is the page for a message that cannot safely be answered. A failure passes through.
func Reject(r *web.Request, err error) error {
	if fault.KindOf(err) != fault.Invalid {
		return err
	}
	r.Fiber.Status(fiber.StatusBadRequest)
	return r.Render(pages.Rejected(err))
}

func (h Handler) resume(r *web.Request) error {
	outcome, err := h.Provider.Continue(r.Context, visit(r), r.ID("id"))
	if err != nil {
		return err
	}
	here := pages.PathOf(outcome.ID)
	asks := slices.Contains([]federation.Step{federation.Refuse, federation.Choose, federation.Consent}, outcome.Step)
	if asks && r.Fiber.Method() == fiber.MethodGet && !r.NamesViewer() {
		// Or a reload, after someone else has signed in, would answer the service in their name.
		return r.Redirect(r.ForViewer(r.Page.Here.RequestURI()))
	}
	if asks {
		r.Page.Owner = ui.Owner{Name: r.Actor.Full(), Restart: "/signin?next=" + here}
	}
	switch outcome.Step {
	case federation.SignIn:
		return r.OnwardTo(here)
	case federation.SignInAgain:
		return r.Reauthenticate(here)
	case federation.StepUp:
		return r.StepUp(outcome.Demand, here)
	case federation.AcceptTerms:
		return r.AskTerms(here)
	case federation.Refuse:
		if r.Page.Here.Query().Has(pages.SetUp) && outcome.Demand != "" {
			return r.StepUp(outcome.Demand, here)
		}
		r.Fiber.Status(fiber.StatusForbidden)
		return r.Render(pages.Refused(outcome))
	case federation.Choose:
		return r.Render(pages.Choose(outcome))
	case federation.Consent:
		return r.Render(pages.Consent(outcome))
	case federation.Answer:
		return h.answer(r, outcome)
	default:
		return r.Render(pages.Over(outcome.Connection))
	}
}

func (h Handler) choose(r *web.Request) error {
	return back(r, h.Provider.Choose(r.Context, visit(r), r.ID("id"), r.FieldID("choice")))
}

func (h Handler) agree(r *web.Request) error {
	var shown []federation.Attribute
	for _, name := range r.Form["shown"] {
		shown = append(shown, federation.Attribute(name))
	}
	return back(r, h.Provider.Agree(r.Context, visit(r), r.ID("id"), r.FieldID("patient"), shown))
}

func (h Handler) decline(r *web.Request) error {
	return back(r, h.Provider.Decline(r.Context, visit(r), r.ID("id")))
}

func back(r *web.Request, err error) error {
	if err != nil {
		return err
	}
	return r.Redirect(r.ForViewer(pages.PathOf(r.ID("id"))))
}

func (h Handler) answer(r *web.Request, outcome federation.Outcome) error {
	if outcome.Connection.Protocol == federation.OIDC {
		return Deliver(r, outcome.Connection, h.OpenID.Answer(outcome))
	}
	delivery, err := h.SAML.Answer(r.Context, outcome)
	if err != nil {
		return err
	}
	return Deliver(r, outcome.Connection, delivery)
}

// Deliver sends the browser to a service.
//
// A browser holds every redirect that follows a form to that form's form-action, so under /connect,
// which is reached from our own forms, it gets a page that moves on by itself. That page has no
// form-action, because the service may redirect anywhere.
func Deliver(r *web.Request, to federation.Connection, delivery federation.Delivery) error {
	afterForm := strings.HasPrefix(r.Page.Here.Path, "/connect/") && strings.Contains(r.Fiber.Get(fiber.HeaderAccept), fiber.MIMETextHTML)
	switch {
	case delivery.Fields != nil:
	case afterForm:
		r.Fiber.Set("Refresh", "0; url="+delivery.URL)
	default:
		return r.Redirect(delivery.URL)
	}
	policy := r.Fiber.GetRespHeader(fiber.HeaderContentSecurityPolicy)
	r.Fiber.Set(fiber.HeaderContentSecurityPolicy, strings.Replace(policy, "form-action 'self'; ", "", 1))
	r.Fiber.Set(fiber.HeaderReferrerPolicy, "strict-origin") // Or the service would see an Origin of null.
	return r.Render(pages.HandOver(to.Name, delivery))
}
