package handlers

import (
	"vestibule/handlers/oversight"
	"vestibule/handlers/web"
)

func (a *App) oversightRoutes() []web.Route {
	return oversight.Handler{Oversight: a.Services.Oversight, Accreditation: a.Services.Accreditation}.Routes()
}
