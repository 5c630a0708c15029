package connections

import (
	"errors"
	"slices"

	"vestibule/handlers/web"
	"vestibule/models/fault"
	"vestibule/models/federation"
	pages "vestibule/views/connections"
	"vestibule/views/ui"
)

func (h Handler) incidentRoutes() []web.Route {
	reporters := web.Staff(federation.ReportRoles()...)
	return slices.Concat(
		[]web.Route{web.Get("/admin/incidents", reporters, h.incidents).Listed(ui.AdminHome, "incident.title", "incident.hint")},
		web.Form("/admin/incidents/new", reporters, h.showReport, h.report),
		web.Form("/admin/incidents/:id", web.Staff(federation.IncidentRoles()...), h.incident, h.followUp),
	)
}

func (h Handler) incidents(r *web.Request) error {
	incidents, err := h.Provider.Incidents(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Incidents(incidents, r.Actor.Has(federation.IncidentRoles()...)))
}

func (h Handler) showReport(r *web.Request) error {
	all, err := h.Provider.Connections(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Report(all))
}

func (h Handler) report(r *web.Request) error {
	id, err := h.Provider.Report(r.Context, r.Actor, r.FieldID("connection"), r.Field("user_id"), r.Paragraphs("note"))
	if err != nil {
		return err
	}
	if _, err := h.Provider.Incident(r.Context, r.Actor, id); errors.Is(err, fault.ErrNotFound) {
		return r.Done("/admin/incidents", "notice.incident_reported") // It is for others to deal with.
	}
	return r.Redirect(pages.IncidentPath(id))
}

func (h Handler) incident(r *web.Request) error {
	incident, err := h.Provider.Incident(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Incident(incident))
}

func (h Handler) followUp(r *web.Request) error {
	if err := h.Provider.FollowUp(r.Context, r.Actor, r.ID("id"), federation.EntryKind(r.Field("kind")), r.Paragraphs("note")); err != nil {
		return err
	}
	return r.Done(pages.IncidentPath(r.ID("id")), "notice.incident_noted")
}
