package entitlement

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

type serviceSaved struct {
	added     bool
	ServiceID uuid.UUID         `json:"service_id"`
	Service   string            `json:"service"`
	Changes   audit.Differences `json:"changes"`
}

func (e serviceSaved) Kind() (audit.Class, string) {
	if e.added {
		return audit.Change, "service.added"
	}
	return audit.Change, "service.changed"
}

// moved is an entitlement reaching a state.
type moved struct {
	state         State
	EntitlementID uuid.UUID         `json:"entitlement_id"`
	ServiceID     uuid.UUID         `json:"service_id"`
	Service       string            `json:"service"`
	Purpose       Purpose           `json:"purpose"`
	Changes       audit.Differences `json:"changes"`
	Ending
}

func (e moved) Kind() (audit.Class, string) {
	switch e.state {
	case Requested:
		return audit.Change, "entitlement.requested"
	case Approved:
		return audit.Change, "entitlement.approved"
	case Active:
		return audit.Change, "entitlement.acknowledged"
	case Refused:
		return audit.Change, "entitlement.refused"
	default:
		return audit.Change, "entitlement.revoked"
	}
}

func (r *Registry) record(tx *gorm.DB, from audit.Origin, c candidate, e Entitlement, before State) error {
	service, _ := c.catalogue.Find(e.ServiceID)
	event := moved{state: e.State, EntitlementID: e.ID, ServiceID: service.ID, Service: service.Name, Purpose: e.Purpose, Ending: e.Ending}
	event.Changes.Note("entitlement", string(before), string(e.State))
	return r.Trail.Record(tx, from, e.About(), event)
}

type roleAcknowledged struct {
	Role people.Role `json:"role"`
}

func (roleAcknowledged) Kind() (audit.Class, string) { return audit.Change, "role.acknowledged" }
