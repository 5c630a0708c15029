package handlers

import (
	"slices"

	"vestibule/handlers/connect"
	"vestibule/handlers/connections"
	"vestibule/handlers/oidc"
	"vestibule/handlers/saml"
	"vestibule/handlers/web"
)

func (a *App) connect() connect.Handler {
	s := a.Services
	return connect.Handler{Provider: s.Federation, SAML: s.SAML, OpenID: s.OpenID}
}

func (a *App) federationRoutes() []web.Route {
	return slices.Concat(
		a.connect().Routes(),
		saml.Handler{Handler: a.connect()}.Routes(),
		oidc.Handler{Handler: a.connect(), Log: a.Log}.Routes(),
		connections.Handler{Provider: a.Services.Federation}.Routes(),
	)
}
