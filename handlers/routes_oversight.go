package handlers

import "vestibule/handlers/web"

func (a *App) oversightRoutes() []web.Route { return nil }
