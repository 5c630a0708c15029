// Package access serves the catalogue of services, and the pages where access to them is asked for,
// approved, acknowledged and revoked.
package access

import (
	"slices"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/registration"
	pages "vestibule/views/access"
	adminpages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Handler serves /admin/access, /admin/access-requests and /admin/services.
type Handler struct {
	Entitlements  *entitlement.Registry
	Registrations *registration.Service
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	staff, sponsors, administrators := web.Those(people.Actor.IsStaff), web.Staff(people.Sponsor), web.Staff(people.SystemAdministrator)
	return slices.Concat(
		[]web.Route{
			web.Get("/admin/access-requests", sponsors, h.showWaiting).Listed(ui.AdminHome, "sponsoring.title", "sponsoring.hint"),
			web.Get("/admin/services", administrators, h.showCatalogue).Listed(ui.AdminHome, "catalogue.title", "catalogue.hint"),
			web.Get("/admin/access", staff, h.showOwn).Listed(ui.AdminHome, "entitlements.title", "entitlements.hint"),
		},
		web.Form("/admin/access/request", staff, h.showOwnRequest, h.requestOwn),
		web.Form("/admin/access/acknowledge", staff, h.showUnread, h.acknowledge),
		web.Form("/admin/access/:id/revoke", staff, h.showRevoke, h.revoke),
		web.Form("/admin/people/:id/access", web.Staff(people.Sponsor, people.Registrar), h.showRequestFor, h.requestFor),
		web.Form("/admin/access-requests/:id", sponsors, h.showAnswer, h.answer),
		web.Form("/admin/services/new", administrators, h.showNewService, h.addService),
		web.Form("/admin/services/:id", administrators, h.showService, h.changeService),
	)
}

func (h Handler) showOwn(r *web.Request) error {
	own, err := h.Entitlements.Own(r.Context, r.Actor)
	if err != nil {
		return err
	}
	unread, err := h.Entitlements.Unread(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Own(r.Actor, own, unread))
}

func askOf(r *web.Request, person uuid.UUID) entitlement.Ask {
	return entitlement.Ask{
		PersonID: person, OrganizationID: r.FieldID("organization"), ServiceID: r.FieldID("service"),
		Purpose: entitlement.Purpose(r.Field("purpose")), Note: r.Field("note"),
	}
}

func (h Handler) showOwnRequest(r *web.Request) error {
	catalogue, err := h.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.RequestOwn(r.Actor, catalogue))
}

func (h Handler) requestOwn(r *web.Request) error {
	if _, err := h.Entitlements.Request(r.Context, r.Actor, askOf(r, r.Actor.ID)); err != nil {
		return err
	}
	return r.Done("/admin/access", "notice.access_requested")
}

func (h Handler) showRequestFor(r *web.Request) error {
	profile, err := h.Registrations.Profile(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	if profile.Capacity != people.AsStaff {
		return fault.ErrNotFound
	}
	catalogue, err := h.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.RequestFor(r.Actor, profile, catalogue))
}

func (h Handler) requestFor(r *web.Request) error {
	e, err := h.Entitlements.Request(r.Context, r.Actor, askOf(r, r.ID("id")))
	if err != nil {
		return err
	}
	if e.State == entitlement.Approved {
		return r.Done(adminpages.PathOf(e.PersonID), "notice.access_approved")
	}
	return r.Done(adminpages.PathOf(e.PersonID), "notice.access_requested")
}

func (h Handler) showUnread(r *web.Request) error {
	unread, err := h.Entitlements.Unread(r.Context, r.Actor)
	if err != nil {
		return err
	}
	if unread.Count() == 0 {
		return r.Redirect("/admin/access")
	}
	return r.Render(pages.Acknowledge(unread))
}

func (h Handler) acknowledge(r *web.Request) error {
	if err := h.Entitlements.Acknowledge(r.Context, r.Actor, append(r.ChosenIDs("services"), r.ChosenIDs("roles")...)); err != nil {
		return err
	}
	return r.Done("/admin/access", "notice.access_acknowledged")
}

func (h Handler) showWaiting(r *web.Request) error {
	waiting, err := h.Entitlements.Waiting(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Waiting(waiting))
}

func (h Handler) showAnswer(r *web.Request) error {
	detail, err := h.Entitlements.Detail(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Answer(r.Actor, detail))
}

func (h Handler) answer(r *web.Request) (err error) {
	notice := "notice.access_approved"
	switch entitlement.State(r.Field("answer")) {
	case entitlement.Approved:
		err = h.Entitlements.Approve(r.Context, r.Actor, r.ID("id"))
	case entitlement.Refused:
		notice, err = "notice.access_refused", h.Entitlements.Refuse(r.Context, r.Actor, r.ID("id"), r.Field("reason"))
	default:
		err = fault.Field("answer", "problem.answer_missing")
	}
	if err != nil {
		return err
	}
	return r.Done("/admin/access-requests", notice)
}

func (h Handler) showRevoke(r *web.Request) error {
	detail, err := h.Entitlements.Detail(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Revoke(r.Actor, detail))
}

func (h Handler) revoke(r *web.Request) error {
	detail, err := h.Entitlements.Detail(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	if err := h.Entitlements.Withdraw(r.Context, r.Actor, detail.ID, r.Field("reason")); err != nil {
		return err
	}
	return r.Done(pages.ListedAt(r.Actor, detail.Entitlement), "notice.access_revoked")
}
