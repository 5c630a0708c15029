package accreditation

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/oversight"
	"vestibule/models/people"
)

// PolicyChange is a change to how people are registered or authenticated (1.4a):
// settings that a server started with, or a practice that someone described.
type PolicyChange struct {
	ID             uuid.UUID         `json:"policy_change"`
	OrganizationID uuid.UUID         `json:"-"`
	Changes        audit.Differences `json:"changes,omitempty" gorm:"serializer:json"`
	Description    string            `json:"description,omitempty"`
	At             time.Time         `json:"-"`
	// ReportedAt is when someone recorded that Ontario Health had been told.
	ReportedAt *time.Time `json:"-"`
	Plan
	// Revision counts the edits.
	Revision int `json:"-"`
}

// Plan is when a change takes effect, and on whose approval.
type Plan struct {
	// EffectiveOn is zero for a change that took effect as it was recorded.
	EffectiveOn   calendar.Date `json:"effective_on,omitzero"`
	NeedsApproval bool          `json:"needs_approval,omitempty"`
	// Approval says who at Ontario Health gave it, and their reference.
	Approval   string        `json:"approval,omitempty"`
	ApprovedOn calendar.Date `json:"approved_on,omitzero"`
}

// EffectiveIn is the day on which the change takes effect, in the clinic's time zone.
func (c PolicyChange) EffectiveIn(zone *time.Location) calendar.Date {
	return cmp.Or(c.EffectiveOn, calendar.DateOf(c.At.In(zone)))
}

// Settled reports whether nothing is left to do about the change.
func (c PolicyChange) Settled() bool {
	return c.ReportedAt != nil && (!c.NeedsApproval || c.Approval != "")
}

// Kind makes a change its own audit event.
func (c PolicyChange) Kind() (audit.Class, string) {
	if c.ReportedAt != nil {
		return audit.Change, "accreditation.change_reported"
	}
	return audit.Change, "accreditation.policy_changed"
}

type recordedSettings struct {
	ID       int64
	At       time.Time
	Settings Settings `gorm:"serializer:json"`
}

func (recordedSettings) TableName() string { return "recorded_settings" }

// LastSettings are those that a server last started with, or nil if none has.
func LastSettings(tx *gorm.DB) (Settings, error) {
	var last recordedSettings
	err := tx.Order("id DESC").Limit(1).Find(&last).Error
	return last.Settings, err
}

type settingsRecorded struct {
	Changes audit.Differences `json:"changes"`
}

func (settingsRecorded) Kind() (audit.Class, string) {
	return audit.Change, "accreditation.settings_recorded"
}

// RecordSettings is called as a server starts. Settings that differ from the last start's, and a new
// release, become a policy change at every organization.
func (s *Service) RecordSettings(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "recorded settings"); err != nil {
			return err
		}
		last, err := LastSettings(tx)
		present := maps.Clone(s.Settings)
		if s.Version != "" {
			present["version"] = s.Version
		}
		var changes audit.Differences
		for _, name := range slices.Sorted(maps.Keys(present)) {
			changes.Note(name, last[name], present[name])
		}
		if err != nil || len(changes) == 0 {
			return err
		}
		now := s.Clock.Now()
		var organizations []uuid.UUID
		err = errors.Join(
			tx.Create(&recordedSettings{At: now, Settings: present}).Error,
			s.Trail.Record(tx, audit.Origin{}, audit.About{}, settingsRecorded{changes}),
			tx.Raw(`SELECT id FROM organizations`).Scan(&organizations).Error)
		if err != nil || last == nil {
			return err
		}
		for _, organization := range organizations {
			change := PolicyChange{ID: people.NewID(), OrganizationID: organization, Changes: changes, At: now}
			if err := errors.Join(tx.Create(&change).Error, s.Trail.Record(tx, audit.Origin{}, audit.About{OrganizationID: organization}, change)); err != nil {
				return err
			}
		}
		return nil
	})
}

// DescribeChange is PlanChange for a change that takes effect today and needs no approval.
func (s *Service) DescribeChange(ctx context.Context, overseer people.Actor, organization uuid.UUID, description string) error {
	return s.PlanChange(ctx, overseer, organization, ChangeEntry{Description: description})
}

// MarkReported records that Ontario Health has been told of a change.
func (s *Service) MarkReported(ctx context.Context, overseer people.Actor, id uuid.UUID) (change PolicyChange, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		change, err = database.One[PolicyChange](tx.Raw(`UPDATE policy_changes SET reported_at = ?
			WHERE id = ? AND organization_id IN ? AND reported_at IS NULL RETURNING *`, s.Clock.Now(), id, overseer.Where(oversight.Overseers()...)))
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: change.OrganizationID}, change)
	})
	return change, err
}

// Unreported counts the changes at an overseer's organizations that Ontario Health has still to be told of.
func Unreported(tx *gorm.DB, overseer people.Actor) (count int, err error) {
	err = tx.Raw(`SELECT count(*) FROM policy_changes WHERE organization_id IN ? AND reported_at IS NULL`,
		overseer.Where(oversight.Overseers()...)).Scan(&count).Error
	return count, err
}
