package accreditation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/oversight"
	"vestibule/models/people"
)

// Exemption is leave to depart from a rule until a deadline (1.2a). It is a record only: it switches nothing off.
type Exemption struct {
	ID             uuid.UUID     `json:"exemption"`
	OrganizationID uuid.UUID     `json:"-"`
	Rule           string        `json:"rule"`
	Reason         string        `json:"reason"`
	Approval       string        `json:"approval"`
	Conditions     string        `json:"conditions"`
	Deadline       calendar.Date `json:"deadline"`
	RecordedAt     time.Time     `json:"-"`
	EndedAt        *time.Time    `json:"-"`
}

// Kind makes an exemption its own audit event.
func (e Exemption) Kind() (audit.Class, string) {
	if e.EndedAt != nil {
		return audit.Change, "accreditation.exemption_ended"
	}
	return audit.Change, "accreditation.exemption_recorded"
}

// OverdueOn reports whether the exemption is still relied on after its deadline.
func (e Exemption) OverdueOn(day calendar.Date) bool {
	return e.EndedAt == nil && e.Deadline.Before(day)
}

// Exempt records an exemption whose rule, reason, approval, conditions and deadline are filled in.
func (s *Service) Exempt(ctx context.Context, overseer people.Actor, e Exemption) (err error) {
	if e.OrganizationID, err = Organization(overseer, e.OrganizationID); err != nil {
		return err
	}
	var badRule, badDeadline error
	if !slices.Contains(RuleIDs(), e.Rule) {
		badRule = fault.Field("rule", "problem.exemption_rule")
	}
	if e.Deadline.Before(s.Clock.Today()) {
		badDeadline = fault.Field("deadline", "problem.exemption_deadline")
	}
	err = errors.Join(badRule,
		oversight.CheckNote("reason", e.Reason, "problem.exemption_reason"),
		oversight.CheckNote("approval", e.Approval, "problem.exemption_approval"),
		oversight.CheckNote("conditions", e.Conditions, "problem.exemption_conditions"), badDeadline)
	if err != nil {
		return err
	}
	e.ID, e.RecordedAt, e.EndedAt = people.NewID(), s.Clock.Now(), nil
	return add(ctx, s, overseer, e.OrganizationID, &e, e)
}

// EndExemption records that an exemption is no longer relied on.
func (s *Service) EndExemption(ctx context.Context, overseer people.Actor, id uuid.UUID) (ended Exemption, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		ended, err = database.One[Exemption](tx.Raw(`UPDATE exemptions SET ended_at = ?
			WHERE id = ? AND organization_id IN ? AND ended_at IS NULL RETURNING *`, s.Clock.Now(), id, overseer.Where(oversight.Overseers()...)))
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: ended.OrganizationID}, ended)
	})
	return ended, err
}
