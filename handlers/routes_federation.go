package handlers

import "vestibule/handlers/web"

func (a *App) federationRoutes() []web.Route { return nil }
