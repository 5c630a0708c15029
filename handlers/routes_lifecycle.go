package handlers

import (
	"vestibule/handlers/lifecycle"
	"vestibule/handlers/web"
)

func (a *App) lifecycleRoutes() []web.Route {
	s := a.Services
	return lifecycle.Handler{Accounts: s.Lifecycle, Vault: s.Vault}.Routes()
}
