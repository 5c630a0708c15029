package admin

import (
	"slices"

	documents "vestibule/handlers/evidence"
	"vestibule/handlers/web"
	"vestibule/models/evidence"
	"vestibule/models/people"
	"vestibule/models/registration"
	pages "vestibule/views/admin"
	"vestibule/views/ui"
)

// Registry serves the pages about people, registrars, sponsors and organizations.
type Registry struct {
	Registrations *registration.Service
	People        *people.Directory
	Vault         *evidence.Vault
}

// papers is how many files an AL3 form takes.
const papers = 3

// Routes is these pages' part of the route table.
func (h Registry) Routes() []web.Route {
	var (
		finders        = web.Staff(people.AsStaff.SeenBy()...)
		registrars     = web.Staff(registration.Registrars()...)
		filers         = web.Staff(registration.Filers()...)
		resolvers      = web.Staff(registration.Resolvers()...)
		supervisors    = web.Staff(registration.Supervisors()...)
		responsible    = web.Staff(people.ResponsiblePerson)
		administrators = web.Staff(people.SystemAdministrator)
	)
	return slices.Concat(
		web.ListedForm(web.Form("/admin/people", finders, h.showPeople, search), ui.AdminHome, "people.title", "people.hint"),
		web.ListedForm(documents.Form("/admin/register", registrars, papers, h.showRegister, h.register), ui.AdminHome, "register.title", "register.hint"),
		web.Form("/admin/register/existing", registrars, showAdmit, h.admit),
		web.Form("/admin/people/:id/details", registrars, h.showAmend, h.amend),
		documents.Form("/admin/people/:id/verify", registrars, papers, h.showVerify, h.verify),
		documents.Form("/admin/people/:id/papers", filers, papers, h.showPapers, h.filePapers),
		web.Form("/admin/people/:id/code/new", registrars, h.showIssueCode, h.issueCode),
		web.Form("/admin/people/:id/roles", web.Staff(registration.Appointers()...), h.showRoles, h.setRoles),
		web.Form("/admin/people/:id/registrar", supervisors, h.showMotion, h.move),
		web.Form("/admin/registrars/requests/:id", supervisors, h.showRequest, h.decide),
		web.Form("/admin/duplicates/:id", resolvers, h.showDuplicate, h.resolve),
		web.Form("/admin/sponsors/new", responsible, h.showGroup, h.saveGroup),
		web.Form("/admin/sponsors/:id", responsible, h.showGroup, h.saveGroup),
		web.Form("/admin/organizations/new", administrators, h.showAddOrganization, h.addOrganization),
		web.Form("/admin/organizations/:id", administrators, h.showOrganization, h.describeOrganization),
		[]web.Route{
			web.Get("/admin/register/application", filers, web.Show(pages.Application())),
			web.Get("/admin/people/:id", finders, h.showPerson),
			web.Get("/admin/people/:id/code", registrars, h.showCode),
			web.Post("/admin/people/:id/code/withdraw", filers, h.withdrawCode),
			web.Get("/admin/duplicates", resolvers, h.showDuplicates).Listed(ui.AdminHome, "duplicates.title", "duplicates.hint"),
			web.Get("/admin/registrars", supervisors, h.showRoll).Listed(ui.AdminHome, "registrars.title", "registrars.hint"),
			web.Get("/admin/sponsors", responsible, h.showSponsors).Listed(ui.AdminHome, "sponsors.title", "sponsors.hint"),
			web.Post("/admin/sponsors/:id/end", responsible, h.endGroup),
			web.Get("/admin/organizations", administrators, h.showOrganizations).Listed(ui.AdminHome, "organizations.title", "organizations.hint"),
		},
	)
}
