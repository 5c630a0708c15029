package registration

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/people"
)

// Status is how someone stands as a registrar. It is empty for someone who never was one.
type Status string

// The statuses.
const (
	Serving   Status = "serving"
	Suspended Status = "suspended"
	Revoked   Status = "revoked"
)

func (a Action) result() Status {
	switch a {
	case Suspend:
		return Suspended
	case Revoke:
		return Revoked
	default:
		return Serving
	}
}

// Standing is a status, and the request that would change it, if one is waiting.
type Standing struct {
	Status  Status
	Waiting uuid.UUID
}

func standingOf(tx *gorm.DB, of audit.About) (Standing, error) {
	var facts struct {
		Serving, Served bool
		Latest          Action
		Waiting         uuid.NullUUID
	}
	const theirs = ` WHERE person_id = @PersonID AND organization_id = @OrganizationID AND `
	err := tx.Raw(`SELECT EXISTS (SELECT FROM staff_roles`+theirs+`role = 'registrar' AND ended_at IS NULL) AS serving,
		EXISTS (SELECT FROM staff_roles`+theirs+`role = 'registrar') AS served,
		(SELECT action FROM registrar_requests`+theirs+`outcome = 'granted' ORDER BY id DESC LIMIT 1) AS latest,
		(SELECT id FROM registrar_requests`+theirs+`outcome = 'waiting') AS waiting`, of).Scan(&facts).Error
	standing := Standing{Waiting: facts.Waiting.UUID}
	switch {
	case facts.Serving:
		standing.Status = Serving
	case facts.Latest == Suspend:
		standing.Status = Suspended
	case facts.Served:
		standing.Status = Revoked
	}
	return standing, err
}

// Actions lists what an officer may start. Only the responsible person starts what empowers (3.1.1a).
func (s Standing) Actions(officer people.Actor, organization uuid.UUID) []Action {
	if !officer.HoldsAny(organization, Supervisors()...) || s.Waiting != uuid.Nil {
		return nil
	}
	actions := []Action{Approve}
	switch s.Status {
	case Serving:
		actions = []Action{Suspend, Revoke}
	case Suspended:
		actions = []Action{Reinstate, Revoke}
	case Revoked:
	}
	return slices.DeleteFunc(actions, func(a Action) bool { return a.Empowers() && !officer.Holds(people.ResponsiblePerson, organization) })
}

// Filed is a request with the names that a page shows.
type Filed struct {
	Request
	Person           people.Name `gorm:"embedded;embeddedPrefix:p_"`
	Requester        people.Name `gorm:"embedded;embeddedPrefix:q_"`
	Decider          people.Name `gorm:"embedded;embeddedPrefix:d_"`
	Level            people.Level
	OrganizationName string
}

func filedRequests(tx *gorm.DB, officer people.Actor) *gorm.DB {
	return tx.Table("registrar_requests r").Select(`r.*, o.name AS organization_name, p.level,
			p.given_name p_given_name, p.middle_name p_middle_name, p.family_name p_family_name,
			q.given_name q_given_name, q.middle_name q_middle_name, q.family_name q_family_name,
			d.given_name d_given_name, d.middle_name d_middle_name, d.family_name d_family_name`).
		Joins(`JOIN organizations o ON o.id = r.organization_id JOIN people p ON p.id = r.person_id
			JOIN people q ON q.id = r.requested_by LEFT JOIN people d ON d.id = r.decided_by`).
		Where("r.organization_id IN ?", officer.Where(Supervisors()...))
}

// Request reads one request for an officer of its organization.
func (s *Service) Request(ctx context.Context, officer people.Actor, id uuid.UUID) (Filed, error) {
	return database.One[Filed](filedRequests(s.DB.WithContext(ctx), officer).Where("r.id = ?", id))
}

// Appointee is someone who is or was a registrar.
type Appointee struct {
	audit.About
	people.Name
	Level            people.Level
	OrganizationName string
	Standing         Standing `gorm:"-"`
}

// Roll is an organization's registrars and every request about them, the latest first.
type Roll struct {
	Registrars []Appointee
	Requests   []Filed
}

// Roll reads it for the officer's organizations.
func (s *Service) Roll(ctx context.Context, officer people.Actor) (roll Roll, err error) {
	db := s.DB.WithContext(ctx)
	if err := filedRequests(db, officer).Order("r.id DESC").Scan(&roll.Requests).Error; err != nil {
		return Roll{}, err
	}
	err = db.Raw(`SELECT r.*, given_name, middle_name, family_name, level, o.name AS organization_name
		FROM (SELECT DISTINCT person_id, organization_id FROM staff_roles WHERE role = 'registrar' AND organization_id IN ?) r
		JOIN people p ON p.id = r.person_id JOIN organizations o ON o.id = r.organization_id
		WHERE family_name <> '' ORDER BY o.id, lower(family_name), lower(given_name)`, officer.Where(Supervisors()...)).Scan(&roll.Registrars).Error
	if err != nil {
		return Roll{}, err
	}
	for i, registrar := range roll.Registrars {
		if roll.Registrars[i].Standing, err = standingOf(db, registrar.About); err != nil {
			return Roll{}, err
		}
	}
	return roll, nil
}
