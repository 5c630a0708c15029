// Package risk serves the lists that an administrator keeps: what is blocked, and what is never called.
package risk

import (
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/risk"
	pages "vestibule/views/risk"
	"vestibule/views/ui"
)

// Handler serves /admin/risk and /admin/do-not-call.
type Handler struct {
	Risk   *risk.Service
	Phones *phone.Sender
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	admins := web.Staff(people.SystemAdministrator)
	return slices.Concat(
		web.ListedForm(web.Form("/admin/risk", admins, h.show, h.blockNetwork), ui.AdminHome, "risk.title", "risk.hint"),
		[]web.Route{
			web.Button("/admin/risk/devices/:id/block", admins, h.show, h.blockDevice),
			web.Post("/admin/risk/blocks/:id/lift", admins, h.lift),
		},
		web.ListedForm(web.Form("/admin/do-not-call", admins, h.showNumbers, h.setNumbers), ui.AdminHome, "do_not_call.title", "do_not_call.hint"),
	)
}

func (h Handler) show(r *web.Request) error {
	lists, err := h.Risk.Lists(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Lists(lists))
}

func (h Handler) blockNetwork(r *web.Request) error {
	return r.Finish(h.Risk.BlockNetwork(r.Context, r.Actor, r.Field("network"), r.Field("note")), "/admin/risk", "notice.blocked")
}

func (h Handler) blockDevice(r *web.Request) error {
	return r.Finish(h.Risk.BlockFailing(r.Context, r.Actor, r.ID("id")), "/admin/risk", "notice.blocked")
}

func (h Handler) lift(r *web.Request) error {
	return r.Finish(h.Risk.Unblock(r.Context, r.Actor, r.ID("id")), "/admin/risk", "notice.unblocked")
}

func (h Handler) showNumbers(r *web.Request) error {
	latest, total, err := h.Phones.DoNotCall(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.DoNotCall(latest, int(total)))
}

func (h Handler) setNumbers(r *web.Request) error {
	err := h.Phones.SetDoNotCall(r.Context, r.Actor, r.Paragraphs("numbers"), !r.Ticked("remove"))
	return r.Finish(err, "/admin/do-not-call", "notice.do_not_call_changed")
}
