package handlers

import (
	"slices"

	"vestibule/handlers/access"
	"vestibule/handlers/admin"
	"vestibule/handlers/web"
)

func (a *App) registryRoutes() []web.Route {
	s := a.Services
	return slices.Concat(
		admin.Home{ToDo: &s.ToDo, Panels: []admin.Panel{}}.Routes(),
		admin.Registry{Registrations: s.Registrations, People: s.People, Vault: s.Vault}.Routes(),
		access.Handler{Entitlements: s.Entitlements, Registrations: s.Registrations}.Routes(),
	)
}
