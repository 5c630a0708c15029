package handlers

import (
	"vestibule/handlers/evidence"
	"vestibule/handlers/web"
)

func (a *App) delegationRoutes() []web.Route {
	return evidence.Handler{Vault: a.Services.Vault}.Routes()
}
