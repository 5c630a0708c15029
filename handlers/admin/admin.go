// Package admin serves the home of staff who are not at the desk.
package admin

import (
	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/policy"
	pages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Handler serves /admin.
type Handler struct {
	Policy policy.Policy
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	beyondTheDesk := web.Those(func(actor people.Actor) bool { return len(actor.Posts) > len(actor.Where(people.Clerk)) })
	overseers := web.Staff(people.SystemAdministrator, people.PrivacyOfficer, people.ResponsiblePerson)
	return []web.Route{
		web.Get("/admin", beyondTheDesk, home).Listed(ui.MainMenu, "admin.title", ""),
		web.Get("/admin/settings", overseers, h.settings).Listed(ui.AdminHome, "settings.title", "settings.hint"),
	}
}

func home(r *web.Request) error { return r.Render(pages.Home(r.Actor)) }

func (h Handler) settings(r *web.Request) error { return r.Render(pages.Settings(h.Policy)) }
