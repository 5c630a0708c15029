package handlers

import "vestibule/handlers/web"

func (a *App) registryRoutes() []web.Route { return nil }
