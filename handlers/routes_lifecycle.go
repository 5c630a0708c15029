package handlers

import (
	"vestibule/handlers/lifecycle"
	"vestibule/handlers/review"
	"vestibule/handlers/web"
)

func (a *App) lifecycleRoutes() []web.Route {
	s := a.Services
	return append(lifecycle.Handler{Accounts: s.Lifecycle, Vault: s.Vault}.Routes(), review.Handler{Reviews: s.Reviews}.Routes()...)
}
