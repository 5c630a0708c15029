package delegation

import (
	"errors"
	"slices"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/portal"
	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/risk"
	pages "vestibule/views/delegation"
	records "vestibule/views/portal"
	"vestibule/views/ui"
)

func (h Handler) actingRoutes() []web.Route {
	signedIn := web.SignedIn()
	home := web.Get("/acting", signedIn, h.showHeld).Listed(ui.MainMenu, "acting.title", "")
	// A patient gets there from the switcher on their own record, and most other staff have no need to.
	home.ListedFor = func(actor people.Actor) bool {
		return actor.Has(people.Clinician) || !actor.IsStaff() && !actor.IsPatient
	}
	return slices.Concat(
		[]web.Route{home},
		web.ListedForm(web.Form("/acting/pin", signedIn, web.Show(pages.Redeem()), h.redeem), ui.AccountPage, "acting.add", "acting.add_hint"),
		web.Form("/acting/:delegation/stop", signedIn, h.showResign, h.resign),
		h.recordRoutes(),
	)
}

// recordRoutes asks a delegate who signed in with one factor for the second (4.1d), and a new one to accept their terms (6a).
func (h Handler) recordRoutes() []web.Route {
	routes := h.Portal.RoutesAt(portal.Mount{Path: "/acting/:delegation", Access: web.SignedIn(), Locate: h.locate})
	for i, route := range routes {
		routes[i].Handle = func(r *web.Request) error {
			err := route.Handle(r)
			if errors.Is(err, delegation.ErrOneFactor) {
				return r.StepUp(risk.TwoFactors, r.Page.Here.RequestURI())
			}
			if errors.Is(err, delegation.ErrTermsDue) {
				return r.AskTerms(r.Page.Here.RequestURI())
			}
			return err
		}
	}
	return routes
}

// Switcher tops a patient's own record when they also act for others. Otherwise it is nil.
func (h Handler) Switcher(r *web.Request) (templ.Component, error) {
	held, err := h.Delegations.Held(r.Context, r.Actor)
	if err != nil || len(held) == 0 || held[0].State == delegation.Ended {
		return nil, err
	}
	return pages.Banner(r.Actor, delegation.Delegation{}, held), nil
}

func (h Handler) locate(r *web.Request) (uuid.UUID, records.Site, error) {
	held, err := h.Delegations.Held(r.Context, r.Actor)
	if err != nil {
		return uuid.Nil, records.Site{}, err
	}
	d, err := pick(held, r.ID("delegation"))
	if err == nil {
		err = d.Admits(r.Actor)
	}
	return d.PatientID, records.Site{Base: pages.RecordPath(d), Banner: pages.Banner(r.Actor, d, held)}, err
}

func pick(among []delegation.Delegation, id uuid.UUID) (delegation.Delegation, error) {
	i := slices.IndexFunc(among, func(d delegation.Delegation) bool { return d.ID == id })
	if i < 0 {
		return delegation.Delegation{}, fault.ErrNotFound
	}
	return among[i], nil
}

func (h Handler) showHeld(r *web.Request) error {
	held, err := h.Delegations.Held(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Held(r.Actor, held))
}

func (h Handler) redeem(r *web.Request) error {
	return r.Finish(h.Delegations.Redeem(r.Context, r.Actor, r.Field("pin"), r.Field("mrn")), "/acting", "notice.delegate_added")
}

func (h Handler) showResign(r *web.Request) error {
	held, err := h.Delegations.Held(r.Context, r.Actor)
	if err != nil {
		return err
	}
	d, err := pick(held, r.ID("delegation"))
	if err != nil {
		return err
	}
	return r.Render(pages.Resign(d))
}

func (h Handler) resign(r *web.Request) error {
	return r.Finish(h.Delegations.Resign(r.Context, r.Actor, r.ID("delegation")), "/acting", "notice.delegation_ended")
}
