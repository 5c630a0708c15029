// Package connections serves the administration of federation: registering services,
// rotating keys, and incidents.
package connections

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/federation"
	"vestibule/models/people"
	pages "vestibule/views/connections"
	"vestibule/views/ui"
)

// Handler serves /admin/connections, /admin/keys and /admin/incidents.
type Handler struct {
	Provider *federation.Provider
}

type issuedSecret struct {
	Connection uuid.UUID
	Secret     string
}

// newSecret carries a client's secret to the page that shows it.
var newSecret = web.Kept[issuedSecret]{Name: "client_secret", For: 5 * time.Minute}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	administrators := web.Staff(people.SystemAdministrator)
	withMetadata := func(form []web.Route) []web.Route {
		form[1].Uploads = web.Uploads{Files: 1, Size: federation.MaxMetadataSize}
		return form
	}
	return slices.Concat(
		[]web.Route{
			web.Get("/admin/connections", administrators, h.list).Listed(ui.AdminHome, "connections.title", "connections.hint"),
			web.Post("/admin/connections/:id/secret", administrators, h.replaceSecret),
		},
		withMetadata(web.Form("/admin/connections/new/:kind", administrators, h.showForm, h.register)),
		withMetadata(web.Form("/admin/connections/:id/edit", administrators, h.showForm, h.register)),
		web.Form("/admin/connections/:id", administrators, h.show, h.preview),
		h.keyRoutes(administrators),
		h.incidentRoutes(),
	)
}

func (h Handler) list(r *web.Request) error {
	all, err := h.Provider.Connections(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.List(all))
}

func (h Handler) show(r *web.Request) error { return h.showWith(r, nil) }

func (h Handler) preview(r *web.Request) error {
	preview, err := h.Provider.Preview(r.Context, r.Actor, r.ID("id"), r.Field("user_id"))
	if err != nil {
		return err
	}
	r.Page.Submitted = r.Form
	return h.showWith(r, &preview)
}

func (h Handler) showWith(r *web.Request, preview *federation.Preview) error {
	c, err := h.Provider.Lookup(r.Context, r.ID("id"))
	if err != nil {
		return err
	}
	catalogue, err := h.Provider.Entitlements.Catalogue(r.Context)
	if err != nil {
		return err
	}
	issued, _ := newSecret.Get(r)
	if issued.Connection != c.ID {
		issued.Secret = ""
	}
	return r.Render(pages.Connection(c, catalogue, issued.Secret, preview))
}

func (h Handler) replaceSecret(r *web.Request) error {
	secret, err := h.Provider.ReplaceSecret(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return saved(r, r.ID("id"), secret)
}

func saved(r *web.Request, id uuid.UUID, secret string) error {
	if secret != "" {
		if err := newSecret.Put(r, issuedSecret{id, secret}); err != nil {
			return err
		}
	}
	return r.Done(pages.PathOf(id), "notice.connection_saved")
}
