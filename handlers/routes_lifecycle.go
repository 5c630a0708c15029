package handlers

import "vestibule/handlers/web"

func (a *App) lifecycleRoutes() []web.Route { return nil }
