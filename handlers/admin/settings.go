package admin

import (
	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/policy"
	pages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Settings serves /admin/settings.
type Settings struct {
	Policy policy.Policy
}

// Routes is this page's part of the route table.
func (h Settings) Routes() []web.Route {
	overseers := web.Staff(people.SystemAdministrator, people.PrivacyOfficer, people.ResponsiblePerson)
	return []web.Route{web.Get("/admin/settings", overseers, web.Show(pages.Settings(h.Policy))).Listed(ui.AdminHome, "settings.title", "settings.hint")}
}
