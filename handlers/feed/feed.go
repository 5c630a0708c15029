// Package feed serves the pages for what comes in from a hospital's systems.
package feed

import (
	"slices"
	"strconv"

	"vestibule/handlers/web"
	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/models/reconcile"
	"vestibule/models/roster/upload"
	pages "vestibule/views/feed"
	"vestibule/views/ui"
)

// Handler serves the import page, the queue of held changes and the rules for results.
type Handler struct {
	Uploads   *upload.Service
	Reconcile *reconcile.Service
	Chart     *chart.Service
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	deciders, ruleMakers := web.Staff(reconcile.Deciders()...), web.Staff(chart.RuleMakers()...)
	return slices.Concat(
		h.importRoutes(),
		[]web.Route{web.Get(pages.ChangesPath, deciders, h.showQueue).Listed(ui.MainMenu, "held.menu", "")},
		web.Form(pages.ChangesPath+"/:id", deciders, h.showChange, h.decide),
		web.ListedForm(web.Form(pages.ResultsPath, ruleMakers, h.showRules, h.setRule), ui.AdminHome, "release.title", "release.hint"),
		[]web.Route{web.Post(pages.ResultsPath+"/:id/remove", ruleMakers, h.removeRule)},
	)
}

func (h Handler) showQueue(r *web.Request) error {
	queue, err := h.Reconcile.Queue(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Changes(queue))
}

func (h Handler) showChange(r *web.Request) error {
	c, err := h.Reconcile.Open(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Change(c))
}

func (h Handler) decide(r *web.Request) error {
	decision := reconcile.Decision{State: people.HoldState(r.Field("decision")), Note: r.Field("note"), Keep: r.FieldID("keep")}
	if err := h.Reconcile.Decide(r.Context, r.Actor, r.ID("id"), decision); err != nil {
		return err
	}
	if decision.State == people.HoldDeclined {
		return r.Done(pages.ChangesPath, "notice.held_declined")
	}
	return r.Done(pages.ChangesPath, "notice.held_accepted")
}

func (h Handler) showRules(r *web.Request) error {
	rules, err := h.Chart.Rules(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Results(r.Actor.Posts, rules))
}

func (h Handler) setRule(r *web.Request) error {
	days, _ := strconv.Atoi(r.Field("days")) // Anything else is no days, which is refused.
	err := h.Chart.SetRule(r.Context, r.Actor, chart.Rule{
		OrganizationID: r.FieldID("organization"), Kind: chart.Kind(r.Field("kind")), Code: r.Field("code"),
		Withheld: r.Field("show") == "never", Days: days,
	})
	if err != nil {
		return err
	}
	return r.Done(pages.ResultsPath, "notice.release_set")
}

func (h Handler) removeRule(r *web.Request) error {
	err := h.Chart.RemoveRule(r.Context, r.Actor, r.ID("id"))
	return r.Finish(err, pages.ResultsPath, "notice.release_removed")
}
