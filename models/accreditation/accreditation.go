// Package accreditation gathers what a reviewer asks of an identity provider (1.1a): each rule with
// its evidence, the attestation, exemptions and policy changes. It also hands the records over (3.9a, 9.2c).
//
// Nothing here accredits anyone. That is Ontario Health's decision.
package accreditation

import (
	"context"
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
	"vestibule/models/policy"
	"vestibule/models/review"
)

// Service keeps the records that a review needs, and builds the pack.
type Service struct {
	DB        *gorm.DB
	Clock     calendar.Clock
	Trail     audit.Trail
	Policy    policy.Policy
	Jobs      *jobs.Runner
	Oversight *oversight.Service
	Lifecycle *lifecycle.Service
	Reviews   *review.Service
	// Settings are those in force, in the form of the flags that set them.
	Settings Settings
}

// Organization is the one that an overseer asked for, or their first if they named none.
func Organization(overseer people.Actor, asked uuid.UUID) (uuid.UUID, error) {
	switch theirs := overseer.Where(oversight.Overseers()...); {
	case len(theirs) == 0:
		return uuid.Nil, fault.ErrForbidden
	case asked == uuid.Nil:
		return theirs[0], nil
	case slices.Contains(theirs, asked):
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
