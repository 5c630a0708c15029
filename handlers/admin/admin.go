// Package admin serves the staff's home, and the pages where people are registered and given authority.
package admin

import (
	"github.com/a-h/templ"

	"vestibule/handlers/web"
	"vestibule/models/people"
	"vestibule/models/todo"
	pages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Home serves /admin.
type Home struct {
	ToDo   *todo.Board
	Panels []Panel
}

// Panel is another feature's part of the home page. It returns nil for someone it has nothing to show.
type Panel func(*web.Request) (templ.Component, error)

// Routes is this page's part of the route table.
func (h Home) Routes() []web.Route {
	return []web.Route{web.Get("/admin", web.Those(people.Actor.IsStaff), h.show).Listed(ui.MainMenu, "admin.title", "")}
}

func (h Home) show(r *web.Request) error {
	items, err := h.ToDo.For(r.Context, r.Actor)
	if err != nil {
		return err
	}
	var panels []templ.Component
	for _, build := range h.Panels {
		panel, err := build(r)
		if err != nil {
			return err
		}
		if panel != nil {
			panels = append(panels, panel)
		}
	}
	return r.Render(pages.Home(r.Actor, items, panels))
}
