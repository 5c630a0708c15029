package handlers

import (
	"slices"

	"vestibule/handlers/account"
	"vestibule/handlers/admin"
	"vestibule/handlers/desk"
	"vestibule/handlers/enrol"
	"vestibule/handlers/signin"
	"vestibule/handlers/web"
)

// Routes is the route table. Menus list links in this order.
func (a *App) Routes() []web.Route {
	s := a.Services
	return slices.Concat(
		signin.Handler{Sessions: s.Sessions}.Routes(),
		enrol.Handler{Enrolments: s.Enrolments}.Routes(),
		a.portalRoutes(),
		desk.Handler{People: s.People, Enrolments: s.Enrolments, Accounts: s.Lifecycle}.Routes(),
		admin.Handler{Policy: s.Policy}.Routes(),
		a.videoRoutes(),
		a.delegationRoutes(),
		a.registryRoutes(),
		a.lifecycleRoutes(),
		a.federationRoutes(),
		a.oversightRoutes(),
		a.recoveryRoutes(),
		a.feedRoutes(),
		account.Handler{Sessions: s.Sessions, People: s.People}.Routes(),
		a.Extra,
	)
}
