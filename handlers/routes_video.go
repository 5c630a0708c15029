package handlers

import "vestibule/handlers/web"

func (a *App) videoRoutes() []web.Route { return nil }
