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
	"vestibule/models/policy"
)

// A large installation's evidence is counted in the background: daily, and when someone opens a pack
// whose count is no longer fresh. One that is too old to be called evidence is not shown.
const (
	censusFresh = 10 * time.Minute
	censusLasts = 48 * time.Hour
)

// census is the outcome of every measure's query at one moment, by the measure's ID.
type census struct {
	OrganizationID uuid.UUID `gorm:"primaryKey"`
	At             time.Time
	Counts         map[string]int `gorm:"serializer:json"`
}

func (census) TableName() string { return "evidence_counts" }

func queries() (measures []measure) {
	for _, section := range sections() {
		for _, rule := range section.rules {
			for _, m := range rule.measures {
				if m.query != nil {
					measures = append(measures, m)
				}
			}
		}
	}
	return measures
}

func (s *Service) takeCensus(tx *gorm.DB, organization uuid.UUID) (census, error) {
	now := s.Clock.Now()
	ago := func(days int) time.Time { return now.Add(-policy.Days(days)) }
	data := survey{s, tx, parameters{
		Org: organization, Now: now, Zone: s.Clock.Zone.String(), Since: ago(ledger.LeastRetention().OnlineDays),
		StaffExpiry: ago(s.Policy.StaffPasswordDays), PatientExpiry: ago(s.Policy.PatientPasswordDays),
	}}
	taken := census{organization, now, map[string]int{}}
	for _, m := range queries() {
		if _, done := taken.Counts[m.id]; done {
			continue
		}
		count, err := m.query(data)
		if err != nil {
			return census{}, fmt.Errorf("counting %s: %w", m.id, err)
		}
		taken.Counts[m.id] = count
	}
	return taken, nil
}

// storedCensus is the zero census if the last one is too old, or is from a release with other measures.
func (s *Service) storedCensus(tx *gorm.DB, organization uuid.UUID) (stored census, err error) {
	err = tx.Where("organization_id = ? AND at > ?", organization, s.Clock.Now().Add(-censusLasts)).Find(&stored).Error
	for _, m := range queries() {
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
