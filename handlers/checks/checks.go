// Package checks serves the privacy officer's pages about identity checks.
package checks

import (
	"vestibule/handlers/web"
	"vestibule/models/oversight/checks"
	"vestibule/models/people"
	pages "vestibule/views/checks"
	"vestibule/views/ui"
)

// Handler serves /admin/checks.
type Handler struct {
	Register *checks.Register
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	officers := web.Staff(people.PrivacyOfficer)
	return []web.Route{
		web.Get("/admin/checks", officers, h.latest).Listed(ui.AdminHome, "checks.title", "checks.hint"),
		web.Get("/admin/checks/:id", officers, h.open),
		web.Get("/admin/people/:id/checks", officers, h.ofPerson).Listed(ui.PersonPage, "checks.title", "checks.of_person"),
	}
}

// lastPage keeps a typed page number from overflowing an offset.
const lastPage = 1 << 20

func pageOf(r *web.Request) int { return min(max(r.Fiber.QueryInt("page"), 0), lastPage) }

func (h Handler) latest(r *web.Request) error {
	list, err := h.Register.Latest(r.Context, r.Actor, pageOf(r))
	if err != nil {
		return err
	}
	return r.Render(pages.List(list, pageOf(r)))
}

func (h Handler) ofPerson(r *web.Request) error {
	list, err := h.Register.Of(r.Context, r.Actor, r.ID("id"), pageOf(r))
	if err != nil {
		return err
	}
	return r.Render(pages.List(list, pageOf(r)))
}

func (h Handler) open(r *web.Request) error {
	evidence, err := h.Register.Open(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Check(evidence))
}
