package terms

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// Register keeps the agreements.
type Register struct {
	DB     *gorm.DB
	Clock  calendar.Clock
	Trail  audit.Trail
	Policy policy.Policy
}

// Agreement is one person's acceptance of one text. It is kept for good.
type Agreement struct {
	ID       uuid.UUID
	PersonID uuid.UUID
	Audience Audience
	Version  int
	// RecordedBy is the officer who saw it on paper, with the day it was signed and where it is filed.
	RecordedBy uuid.NullUUID
	SignedOn   calendar.Date
	Reference  string
	RecordedAt time.Time
	// LapsedAt is when the account was revoked, or a paper record withdrawn.
	LapsedAt *time.Time
}

// Accept records, as part of tx, that a person accepted these texts on screen.
func (r Register) Accept(tx *gorm.DB, from audit.Origin, person uuid.UUID, texts Texts) error {
	for _, text := range texts {
		var before int
		err := tx.Raw(`SELECT coalesce(max(version), 0) FROM agreements WHERE person_id = ? AND audience = ? AND lapsed_at IS NULL`,
			person, text.Audience).Scan(&before).Error
		if err != nil {
			return fmt.Errorf("read accepted terms: %w", err)
		}
		if _, err := r.add(tx, Agreement{PersonID: person, Audience: text.Audience, Version: text.Version}); err != nil {
			return err
		}
		if err := r.Trail.RecordFor(tx, from, person, accepted{text.Audience, before, text.Version}); err != nil {
			return err
		}
	}
	return nil
}

// add reports false if the person's agreement to that text is in force already.
func (r Register) add(tx *gorm.DB, agreement Agreement) (added bool, err error) {
	agreement.ID, agreement.RecordedAt = people.NewID(), r.Clock.Now()
	insert := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&agreement)
	if insert.Error != nil {
		return false, fmt.Errorf("store an agreement: %w", insert.Error)
	}
	return insert.RowsAffected == 1, nil
}

// Lapse ends a person's agreements with their account, as part of tx. A later account starts with none (3.8.2b).
func (r Register) Lapse(tx *gorm.DB, person uuid.UUID) error {
	return tx.Exec(`UPDATE agreements SET lapsed_at = ? WHERE person_id = ? AND lapsed_at IS NULL`, r.Clock.Now(), person).Error
}

// Own lists the actor's agreements that have not lapsed, the latest first.
func (r Register) Own(ctx context.Context, actor people.Actor) ([]Agreement, error) {
	return agreementsOf(r.DB.WithContext(ctx).Where("lapsed_at IS NULL"), actor.ID)
}

func agreementsOf(tx *gorm.DB, person uuid.UUID) (agreements []Agreement, err error) {
	if err := tx.Where("person_id = ?", person).Order("recorded_at DESC, id DESC").Find(&agreements).Error; err != nil {
		return nil, fmt.Errorf("list agreements: %w", err)
	}
	return agreements, nil
}
