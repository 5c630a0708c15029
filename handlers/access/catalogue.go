package access

import (
	"strconv"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/people"
	pages "vestibule/views/access"
)

func (h Handler) showCatalogue(r *web.Request) error {
	catalogue, err := h.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Catalogue(catalogue))
}

func (h Handler) showNewService(r *web.Request) error {
	catalogue, err := h.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	return r.Render(pages.Service(catalogue, entitlement.Service{Level: people.AL2, Personal: true}))
}

func (h Handler) showService(r *web.Request) error {
	catalogue, err := h.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	service, ok := catalogue.Find(r.ID("id"))
	if !ok {
		return fault.ErrNotFound
	}
	return r.Render(pages.Service(catalogue, service))
}

func (h Handler) addService(r *web.Request) error { return h.save(r, uuid.Nil) }

func (h Handler) changeService(r *web.Request) error {
	if r.ID("id") == uuid.Nil {
		return fault.ErrNotFound
	}
	return h.save(r, r.ID("id"))
}

func (h Handler) save(r *web.Request, id uuid.UUID) error {
	level, _ := strconv.Atoi(r.Field("level"))
	service := entitlement.Service{
		ID: id, Code: r.Field("code"), Name: r.Field("name"), FrenchName: r.Field("french_name"),
		Permits: r.Field("permits"), FrenchPermits: r.Field("french_permits"),
		Level: people.Level(level), Personal: r.Ticked("personal"), Purpose: entitlement.Purpose(r.Field("purpose")),
		Colleges: web.Chosen[people.College](r, "colleges"), AdministratorsOnly: r.Ticked("administrators_only"),
		Prerequisites: r.ChosenIDs("prerequisites"), Retired: r.Ticked("retired"),
	}
	if _, err := h.Entitlements.Save(r.Context, r.Actor, service, r.Ticked("confirm")); err != nil {
		return err
	}
	return r.Done("/admin/services", "notice.service_saved")
}
