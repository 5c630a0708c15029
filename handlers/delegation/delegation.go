// Package delegation serves everyone who has a part in delegated access.
//
//	/delegate        the public: ask for access, and follow the request
//	/acting          a delegate: whom they act for, and those people's records
//	/portal/sharing  a patient: who can open their record
//	/desk/patients/:id/delegates, /delegations  staff: grant, pause and revoke
//	/admin/adolescents  the age from which a parent's access narrows
package delegation

import (
	"slices"

	"vestibule/handlers/portal"
	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/evidence"
	"vestibule/models/people"
)

// Handler serves the pages of delegated access.
type Handler struct {
	Delegations *delegation.Service
	People      *people.Directory
	Vault       *evidence.Vault
	// Portal serves the records that delegates open.
	Portal portal.Handler
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	return slices.Concat(h.requestRoutes(), h.sharingRoutes(), h.actingRoutes(), h.grantRoutes(), h.queueRoutes(), h.caseRoutes(), h.allowanceRoutes())
}

func readIdentity(r *web.Request) delegation.Identity {
	born, _ := r.Date("birth").Date()
	return delegation.Identity{Name: r.Name().Tidied(), BirthDate: born}
}

func readStanding(r *web.Request) delegation.Standing {
	return delegation.Claimed(r.Field("authority"), r.Field("kinship"))
}

func readChoice(r *web.Request) delegation.Choice {
	return delegation.Choice{Parts: r.Form["parts"], LastDay: r.Date("until")}
}
