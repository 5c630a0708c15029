package handlers

import (
	"vestibule/handlers/feed"
	"vestibule/handlers/web"
)

func (a *App) feedRoutes() []web.Route {
	s := a.Services
	return feed.Handler{Uploads: s.Uploads, Reconcile: s.Reconcile, Chart: s.Chart}.Routes()
}
