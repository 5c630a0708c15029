package handlers

import "vestibule/handlers/web"

func (a *App) recoveryRoutes() []web.Route { return nil }
