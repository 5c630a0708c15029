// Package entitlement keeps the catalogue of services, and who may use each under which organization.
//
//	Request ─▶ Requested ──Approve──▶ Approved ──Acknowledge──▶ Active
//	               ├──Refuse──▶ Refused   │                        │
//	               └──────────────────────┴────────Revoke──────────┴──▶ Revoked
//
// Both ends are final: access returns only by a new request (3.8.2b). An entitlement that stops
// meeting its service's criteria is revoked by the change that caused it, and Decide checks again anyway.
package entitlement

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Registry changes the catalogue and entitlements, and answers for them.
type Registry struct {
	DB          *gorm.DB
	Clock       calendar.Clock
	Trail       audit.Trail
	Credentials *credential.Service
	Outbox      *notice.Outbox
	// Reconsider ends a person's sign-ins to the services that they have just lost, in the same transaction.
	// It is a callback because federation is built on entitlements.
	Reconsider func(tx *gorm.DB, from audit.Origin, person uuid.UUID) error
	// OnLost is told of every active entitlement that is revoked, in the transaction that does it.
	//
	// Deprecated: call what follows by name, where the entitlement is revoked.
	OnLost []func(tx *gorm.DB, from audit.Origin, lost Entitlement) error
}

// State is how far an entitlement has come.
type State string

// The states.
const (
	Requested State = "requested"
	Approved  State = "approved"
	Active    State = "active"
	Refused   State = "refused"
	Revoked   State = "revoked"
)

// Purpose is what a service is used for.
type Purpose string

// The purposes.
const (
	Care           Purpose = "care"
	Research       Purpose = "research"
	Administration Purpose = "administration"
)

// Purposes lists them all.
func Purposes() []Purpose { return []Purpose{Care, Research, Administration} }

// Entitlement is one person's access to one service, under the authority of one organization.
type Entitlement struct {
	ID             uuid.UUID
	PersonID       uuid.UUID
	OrganizationID uuid.UUID
	ServiceID      uuid.UUID
	Purpose        Purpose
	State          State
	// Note is why it was asked for.
	Note           string
	RequestedBy    uuid.UUID
	RequestedAt    time.Time
	SponsorID      uuid.NullUUID
	ApprovedAt     *time.Time
	AcknowledgedAt *time.Time
	LastUsedAt     *time.Time
	EndedBy        uuid.NullUUID
	EndedAt        *time.Time
	Ending
}

// About names the entitlement's holder in the trail.
func (e Entitlement) About() audit.About {
	return audit.About{OrganizationID: e.OrganizationID, PersonID: e.PersonID}
}

// Listed is an entitlement with the names that a page shows.
type Listed struct {
	Entitlement
	Service          Service     `gorm:"-"`
	Person           people.Name `gorm:"embedded;embeddedPrefix:person_"`
	Sponsor          people.Name `gorm:"embedded;embeddedPrefix:sponsor_"`
	OrganizationName string
}

// OfPerson lists everything that a person has or had, the live first.
func OfPerson(tx *gorm.DB, person uuid.UUID) ([]Listed, error) {
	return list(tx, listed(tx).Where("e.person_id = ?", person).Order("e.ended_at DESC, e.id"))
}

func listed(tx *gorm.DB) *gorm.DB {
	return tx.Table("entitlements e").Select(`e.*, o.name AS organization_name,
			p.given_name person_given_name, p.middle_name person_middle_name, p.family_name person_family_name,
			s.given_name sponsor_given_name, s.middle_name sponsor_middle_name, s.family_name sponsor_family_name`).
		Joins(`JOIN organizations o ON o.id = e.organization_id JOIN people p ON p.id = e.person_id
			LEFT JOIN people s ON s.id = e.sponsor_id`)
}

func list(tx, query *gorm.DB) (rows []Listed, err error) {
	if err := query.Scan(&rows).Error; err != nil || len(rows) == 0 {
		return nil, err
	}
	catalogue, err := LoadCatalogue(tx)
	for i := range rows {
		rows[i].Service, _ = catalogue.Find(rows[i].ServiceID)
	}
	return rows, err
}
