package handlers

import "vestibule/handlers/web"

func (a *App) feedRoutes() []web.Route { return nil }
