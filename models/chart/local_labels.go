package chart

import (
	"context"
	"errors"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// LocalLabel says what one of an organization's own security labels or tags means.
type LocalLabel struct {
	ID, OrganizationID uuid.UUID
	// System is empty for the code in any system.
	System, Code string
	// Audience is Sensitive or Nobody.
	Audience Audience
}

// TableName tells GORM where local labels live.
func (LocalLabel) TableName() string { return "local_labels" }

func (l LocalLabel) event() labelMapped { return labelMapped{l.System, l.Code, l.Audience.String()} }

func (l LocalLabel) check() error {
	const maxCode, maxSystem = 100, 300
	problems := []error{fault.CheckLength("code", l.Code, maxCode), fault.CheckLength("system", l.System, maxSystem)}
	if l.Code == "" {
		problems = append(problems, fault.Field("code", "problem.label_code"))
	}
	// A system that no resource can have would hide nothing, and say that it did.
	if strings.ContainsAny(l.System, " |") {
		problems = append(problems, fault.Field("system", "problem.label_system"))
	}
	if strings.Contains(l.Code, "|") {
		problems = append(problems, fault.Field("code", "problem.label_code_alone"))
	}
	if l.Audience != Sensitive && l.Audience != Nobody {
		problems = append(problems, fault.Field("audience", "problem.label_audience"))
	}
	return errors.Join(problems...)
}

func localLabelsOf(tx *gorm.DB, organizations ...uuid.UUID) (labels []LocalLabel, err error) {
	err = tx.Where("organization_id IN ?", organizations).Order("organization_id, code, system").Find(&labels).Error
	return labels, err
}

// LocalLabels lists those of the actor's organizations.
func (s *Service) LocalLabels(ctx context.Context, actor people.Actor) ([]LocalLabel, error) {
	if !actor.Has(RuleMakers()...) {
		return nil, fault.ErrForbidden
	}
	return localLabelsOf(s.DB.WithContext(ctx), actor.Where(RuleMakers()...)...)
}

// SetLocalLabel gives a code a meaning, in place of any that it had. It applies from the next page that
// anyone opens, to stored items too. It can narrow what HL7's labels allow, and never widen it.
func (s *Service) SetLocalLabel(ctx context.Context, actor people.Actor, label LocalLabel) error {
	if !actor.Has(RuleMakers()...) {
		return fault.ErrForbidden
	}
	if !actor.HoldsAny(label.OrganizationID, RuleMakers()...) {
		return fault.Field("organization", "problem.upload_organization")
	}
	label.ID, label.Code = people.NewID(), strings.ToUpper(strings.TrimSpace(label.Code))
	if err := label.check(); err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		err := tx.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "organization_id"}, {Name: "system"}, {Name: "code"}},
			DoUpdates: clause.AssignmentColumns([]string{"audience"}),
		}).Create(&label).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: label.OrganizationID}, label.event())
	})
}

// RemoveLocalLabel shows the items that a code kept back.
func (s *Service) RemoveLocalLabel(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		label, err := database.One[LocalLabel](tx.Raw(`DELETE FROM local_labels WHERE id = ? AND organization_id IN ? RETURNING *`,
			id, actor.Where(RuleMakers()...)))
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: label.OrganizationID}, labelUnmapped(label.event()))
	})
}
