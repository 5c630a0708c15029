package admin

import (
	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/policy"
	pages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Handler serves /admin/settings.
type Handler struct {
	Policy policy.Policy
}

// Routes is this page's part of the route table.
func (h Handler) Routes() []web.Route {
	overseers := web.Staff(people.SystemAdministrator, people.PrivacyOfficer, people.ResponsiblePerson)
	return []web.Route{web.Get("/admin/settings", overseers, h.settings).Listed(ui.AdminHome, "settings.title", "settings.hint")}
}

func (h Handler) settings(r *web.Request) error { return r.Render(pages.Settings(h.Policy)) }
