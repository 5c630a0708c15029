package handlers

import (
	"vestibule/handlers/evidence"
	"vestibule/handlers/portal"
	"vestibule/handlers/web"
)

func (a *App) delegationRoutes() []web.Route {
	return evidence.Handler{Vault: a.Services.Vault}.Routes()
}

func (a *App) portalRoutes() []web.Route { return portal.Handler{Chart: a.Services.Chart}.Routes() }
