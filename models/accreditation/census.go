package accreditation

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/database"
	"vestibule/models/ledger"
)

// A large installation's evidence is counted in the background: daily, and when someone opens a pack
// whose count is no longer fresh. One that is too old to be called evidence is not shown.
const (
	censusFresh = 10 * time.Minute
	censusLasts = 48 * time.Hour
)

// casesNamed is how many of a check's failures the pack names beside it. A listing has them all.
const casesNamed = 5

// census is the outcome of measures at one moment, by the measure's ID.
type census struct {
	OrganizationID uuid.UUID `gorm:"primaryKey"`
	At             time.Time
	// Counts has each figure, and how many cases failed each check.
	Counts   map[string]int    `gorm:"serializer:json"`
	Examined map[string]int    `gorm:"serializer:json"`
	Cases    map[string][]Case `gorm:"serializer:json"`
}

func (census) TableName() string { return "evidence_counts" }

func (s survey) take(measures []measure) (census, error) {
	taken := census{OrganizationID: s.Org, At: s.Now, Counts: map[string]int{}, Examined: map[string]int{}, Cases: map[string][]Case{}}
	for _, m := range measures {
		if err := taken.add(s, m); err != nil {
			return census{}, fmt.Errorf("count %s: %w", m.id, err)
		}
	}
	return taken, nil
}

func (c census) add(s survey, m measure) error {
	count, err := m.count(s)
	if err != nil || m.find == nil {
		c.Counts[m.id] = count
		return err
	}
	c.Examined[m.id], c.Counts[m.id] = count, 0
	return m.find(s, func(failed Case) {
		c.Counts[m.id]++
		if len(c.Cases[m.id]) < casesNamed {
			c.Cases[m.id] = append(c.Cases[m.id], failed)
		}
	})
}

func (s *Service) takeCensus(tx *gorm.DB, organization uuid.UUID) (census, error) {
	return s.survey(tx, organization).take(measures(isSlow))
}

// storedCensus is the zero census if the last one is too old, or is from a release with other measures.
func (s *Service) storedCensus(tx *gorm.DB, organization uuid.UUID) (stored census, err error) {
	err = tx.Where("organization_id = ? AND at > ? AND examined IS NOT NULL", organization, s.Clock.Now().Add(-censusLasts)).Find(&stored).Error
	for _, m := range measures(isSlow) {
		if _, counted := stored.Counts[m.id]; !counted {
			return census{}, err
		}
	}
	return stored, err
}

func (c census) freshAt(now time.Time) bool { return now.Sub(c.At) < censusFresh }

// Recount is the job that counts one organization's evidence.
type Recount struct {
	Organization uuid.UUID `json:"organization"`
}

// Kind names the job.
func (Recount) Kind() string { return "evidence_count" }

// Count works a Recount, unless the count is fresh or another server is making it.
func (s *Service) Count(ctx context.Context, job Recount) error {
	var taken census
	err := s.Oversight.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		if mine, err := database.TryLock(tx, "evidence of "+job.Organization.String()); !mine {
			return err
		}
		stored, err := s.storedCensus(tx, job.Organization)
		if err == nil && !stored.freshAt(s.Clock.Now()) {
			taken, err = s.takeCensus(tx, job.Organization)
		}
		return err
	})
	if err != nil || taken.Counts == nil {
		return err
	}
	return s.DB.WithContext(ctx).Clauses(clause.OnConflict{UpdateAll: true}).Create(&taken).Error
}

// Sweep queues a count for every organization of a large installation.
func (s *Service) Sweep(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if long, err := ledger.IsLong(tx); !long {
			return err
		}
		var organizations []uuid.UUID
		err := tx.Raw(`SELECT id FROM organizations`).Scan(&organizations).Error
		for _, organization := range organizations {
			err = errors.Join(err, s.Jobs.Enqueue(tx, Recount{organization}))
		}
		return err
	})
}
