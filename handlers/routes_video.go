package handlers

import (
	"vestibule/handlers/video"
	"vestibule/handlers/web"
)

func (a *App) videoRoutes() []web.Route {
	s := a.Services
	return video.Handler{Visits: s.Video, People: s.People, Vault: s.Vault, Limiter: s.Limiter, Media: a.Media, Log: a.Log}.Routes()
}
