package handlers

import (
	"slices"

	"vestibule/handlers/access"
	"vestibule/handlers/account"
	"vestibule/handlers/admin"
	"vestibule/handlers/checks"
	"vestibule/handlers/connect"
	"vestibule/handlers/connections"
	"vestibule/handlers/delegation"
	"vestibule/handlers/desk"
	"vestibule/handlers/enrol"
	"vestibule/handlers/evidence"
	"vestibule/handlers/feed"
	"vestibule/handlers/helpdesk"
	"vestibule/handlers/lifecycle"
	"vestibule/handlers/oidc"
	"vestibule/handlers/oversight"
	"vestibule/handlers/portal"
	"vestibule/handlers/recovery"
	"vestibule/handlers/review"
	"vestibule/handlers/risk"
	"vestibule/handlers/saml"
	"vestibule/handlers/signin"
	"vestibule/handlers/spool"
	"vestibule/handlers/video"
	"vestibule/handlers/web"
)

// Routes is the route table. Menus list links in this order.
func (a *App) Routes() []web.Route {
	s := a.Services
	record := portal.Handler{Chart: s.Chart}
	delegates := delegation.Handler{Delegations: s.Delegations, People: s.People, Vault: s.Vault, Portal: record}
	onward := connect.Handler{Provider: s.Federation, SAML: s.SAML, OpenID: s.OpenID}
	downloads := spool.New()
	return slices.Concat(
		signin.Handler{Sessions: s.Sessions}.Routes(),
		enrol.Handler{Enrolments: s.Enrolments}.Routes(),
		record.Routes(delegates.Switcher),
		admin.Home{ToDo: &s.ToDo, Panels: []admin.Panel{onward.Panel}}.Routes(),
		desk.Handler{People: s.People, Enrolments: s.Enrolments, Accounts: s.Lifecycle, ToDo: &s.ToDo}.Routes(),
		admin.Settings{Policy: s.Policy}.Routes(),
		video.Handler{Visits: s.Video, People: s.People, Vault: s.Vault, Limiter: s.Limiter, Media: a.Media, Log: a.Log}.Routes(),
		delegates.Routes(),
		evidence.Handler{Vault: s.Vault}.Routes(),

		admin.Registry{Registrations: s.Registrations, People: s.People, Vault: s.Vault}.Routes(),
		access.Handler{Entitlements: s.Entitlements, Registrations: s.Registrations}.Routes(),
		lifecycle.Handler{Accounts: s.Lifecycle, Vault: s.Vault}.Routes(),
		review.Handler{Reviews: s.Reviews, Spool: downloads}.Routes(),

		onward.Routes(),
		saml.Handler{Handler: onward}.Routes(),
		oidc.Handler{Handler: onward, Log: a.Log}.Routes(),
		connections.Handler{Provider: s.Federation}.Routes(),

		oversight.Handler{Oversight: s.Oversight, Accreditation: s.Accreditation, Spool: downloads}.Routes(),
		checks.Handler{Register: s.CheckRegister}.Routes(),
		recovery.Handler{Recovery: s.Recovery, Sessions: s.Sessions, Enrolments: s.Enrolments, People: s.People, Mail: s.Mail != nil}.Routes(),
		helpdesk.Handler{HelpDesk: s.HelpDesk}.Routes(),
		risk.Handler{Risk: s.Risk, Phones: s.Phones}.Routes(),
		feed.Handler{Uploads: s.Uploads, Reconcile: s.Reconcile, Chart: s.Chart}.Routes(),
		record.StaffRoutes(),
		account.Handler{Sessions: s.Sessions, People: s.People, Recovery: s.Recovery}.Routes(),
		a.Extra,
	)
}
