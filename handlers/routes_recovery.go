package handlers

import (
	"slices"

	"vestibule/handlers/helpdesk"
	"vestibule/handlers/recovery"
	"vestibule/handlers/risk"
	"vestibule/handlers/web"
)

func (a *App) recoveryRoutes() []web.Route {
	s := a.Services
	return slices.Concat(
		recovery.Handler{Recovery: s.Recovery, Sessions: s.Sessions, Enrolments: s.Enrolments, People: s.People, Mail: s.Mail != nil}.Routes(),
		helpdesk.Handler{HelpDesk: s.HelpDesk}.Routes(),
		risk.Handler{Risk: s.Risk, Phones: s.Phones}.Routes(),
	)
}
