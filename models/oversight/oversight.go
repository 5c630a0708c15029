// Package oversight is the privacy officer's work: searching the trail, reviewing alarms, placing
// legal holds and watching the figures. It also runs the ledger's chores in the background.
package oversight

import (
	"log/slog"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/people"
	"vestibule/models/siem"
)

// Service oversees the trail.
type Service struct {
	DB        *gorm.DB
	Clock     calendar.Clock
	Trail     audit.Trail
	Log       *slog.Logger
	People    *people.Directory
	Ledger    *ledger.Ledger
	Retention ledger.Retention
	// Owner is the database as the role that may archive, or nil if that is left to a command.
	Owner *gorm.DB
	// Forwarder is nil where there is no SIEM.
	Forwarder *siem.Forwarder
}

// Overseers are the roles that review alarms and see the figures. The responsible person is
// among them so that an alarm about the only privacy officer has a reviewer.
func Overseers() []people.Role { return []people.Role{people.PrivacyOfficer, people.ResponsiblePerson} }

// scope is the part of the installation that an officer oversees.
type scope struct {
	organizations []uuid.UUID
	// host is true at the first organization, which answers for what belongs to none,
	// such as a sign-in with an unknown user ID.
	host bool
}

func scopeOf(tx *gorm.DB, officer people.Actor, roles ...people.Role) (s scope, err error) {
	if s.organizations = officer.Where(roles...); len(s.organizations) == 0 {
		return scope{}, fault.ErrForbidden
	}
	err = tx.Raw(`SELECT id IN ? FROM organizations ORDER BY id LIMIT 1`, s.organizations).Scan(&s.host).Error
	return s, err
}

// limit keeps a query to rows whose organization_id is in the scope.
func (s scope) limit(query *gorm.DB) *gorm.DB {
	if s.host {
		return query.Where("organization_id IN ? OR organization_id IS NULL", s.organizations)
	}
	return query.Where("organization_id IN ?", s.organizations)
}

func (s scope) has(organization uuid.NullUUID) bool {
	return s.host && !organization.Valid || slices.Contains(s.organizations, organization.UUID)
}
