package handlers

import (
	"slices"

	"vestibule/handlers/delegation"
	"vestibule/handlers/evidence"
	"vestibule/handlers/portal"
	"vestibule/handlers/web"
)

func (a *App) delegationHandler() delegation.Handler {
	s := a.Services
	return delegation.Handler{Delegations: s.Delegations, People: s.People, Vault: s.Vault, Portal: portal.Handler{Chart: s.Chart}}
}

func (a *App) delegationRoutes() []web.Route {
	return slices.Concat(a.delegationHandler().Routes(), evidence.Handler{Vault: a.Services.Vault}.Routes())
}

func (a *App) portalRoutes() []web.Route {
	delegates := a.delegationHandler()
	return delegates.Portal.Routes(delegates.Switcher)
}
