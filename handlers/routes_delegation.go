package handlers

import "vestibule/handlers/web"

func (a *App) delegationRoutes() []web.Route { return nil }
