// Package accreditation gathers what a reviewer asks of an identity provider (1.1a): each rule with
// its verdict, the departures from the standard, records to sample, and the organization's own attestation,
// recommendations, exemptions and policy changes. It also hands the records over (3.9a, 9.2c).
//
//	rules_*.go ─▶ measures ─▶ census ─▶ findings ─┐
//	departure.go, system.go ──────────────────────┼─▶ Pack ─▶ page, signed download
//	registers.go ─▶ listings ─────────────────────┘
//
// Nothing here accredits anyone. That is Ontario Health's decision.
package accreditation

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/jobs"
	"vestibule/models/lifecycle"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/policy"
	"vestibule/models/registration"
	"vestibule/models/review"
	"vestibule/models/todo"
)

// Service keeps the records that a review needs, and builds the pack.
type Service struct {
	DB            *gorm.DB
	Clock         calendar.Clock
	Trail         audit.Trail
	Policy        policy.Policy
	Jobs          *jobs.Runner
	Oversight     *oversight.Service
	Lifecycle     *lifecycle.Service
	Reviews       *review.Service
	Registrations *registration.Service
	Phones        *phone.Sender
	// Settings are those in force, in the form of the flags that set them.
	Settings Settings
	// Version names the release that is running.
	Version string
	// NoSupportContact is true if the pages have no phone number or address to give with a refusal.
	NoSupportContact bool
}

// Organization is the one that an overseer asked for, or their first if they named none.
func Organization(overseer people.Actor, asked uuid.UUID) (uuid.UUID, error) {
	switch overseen := overseer.Where(oversight.Overseers()...); {
	case len(overseen) == 0:
		return uuid.Nil, fault.ErrForbidden
	case asked == uuid.Nil:
		return overseen[0], nil
	case slices.Contains(overseen, asked):
		return asked, nil
	}
	return uuid.Nil, fault.ErrNotFound
}

// add stores a record with the event that tells of it.
func add[Row any](ctx context.Context, s *Service, by people.Actor, organization uuid.UUID, row *Row, event audit.Event) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := tx.Create(row).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, by.From, audit.About{OrganizationID: organization}, event)
	})
}

// theirs reads a record that belongs to one of an overseer's organizations.
func theirs[Row any](tx *gorm.DB, overseer people.Actor, id uuid.UUID) (Row, error) {
	return database.One[Row](tx.Where("id = ? AND organization_id IN ?", id, overseer.Where(oversight.Overseers()...)))
}

// ErrRevised keeps one officer's edit from silently undoing another's.
var ErrRevised = fault.Refusal("problem.record_changed")

// ToDo counts what an overseer owes Ontario Health.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	organizations := actor.Where(oversight.Overseers()...)
	if len(organizations) == 0 {
		return nil, nil
	}
	db := s.DB.WithContext(ctx)
	unreported, err := Unreported(db, actor)
	if err != nil {
		return nil, fmt.Errorf("count changes to report: %w", err)
	}
	var unapproved, unanswered int
	err = db.Raw(`SELECT
		(SELECT count(*) FROM policy_changes WHERE organization_id IN ? AND needs_approval AND approved_on IS NULL),
		(SELECT count(*) FROM recommendations WHERE organization_id IN ? AND replied_on IS NULL)`,
		organizations, organizations).Row().Scan(&unapproved, &unanswered)
	if err != nil {
		return nil, fmt.Errorf("count approvals and replies owed: %w", err)
	}
	return []todo.Item{
		{Message: "pack.unreported", Count: unreported, Path: "/admin/accreditation#changes"},
		{Message: "pack.unapproved", Count: unapproved, Path: "/admin/accreditation#changes"},
		{Message: "pack.unanswered", Count: unanswered, Path: "/admin/accreditation#recommendations"},
	}, nil
}
