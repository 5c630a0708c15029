package accreditation

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/oversight"
	"vestibule/models/people"
)

// ChangeEntry is what an officer types about a policy change.
type ChangeEntry struct {
	Description string
	// Effective is left blank for a change that takes effect as it is recorded.
	Effective     calendar.Typed
	NeedsApproval bool
	Approval      string
	Approved      calendar.Typed
}

// applyTo fills in a change. One of settings took effect when its server started, and needs no description.
func (e ChangeEntry) applyTo(change *PolicyChange, today calendar.Date) error {
	problems := []error{fault.CheckLength("description", e.Description, oversight.MaxNote)}
	change.Description = e.Description
	change.Plan = Plan{NeedsApproval: e.NeedsApproval, Approval: fold.Tidy(e.Approval)}
	if len(change.Changes) == 0 {
		problems[0] = oversight.CheckNote("description", e.Description, "problem.change_description")
		effective, isDate := e.Effective.Date()
		if !isDate && !e.Effective.IsBlank() {
			problems = append(problems, fault.Field("effective", "problem.pack_date"))
		}
		change.EffectiveOn = effective
	}
	if change.Approval != "" || !e.Approved.IsBlank() {
		var notPast error
		change.ApprovedOn, notPast = pastDate("approved", e.Approved, today)
		change.NeedsApproval = true
		problems = append(problems, people.CheckFilled("approval", change.Approval, "problem.exemption_approval"), notPast)
	}
	return errors.Join(problems...)
}

func pastDate(field string, typed calendar.Typed, today calendar.Date) (calendar.Date, error) {
	date, isDate := typed.Date()
	if !isDate || date.After(today) {
		return date, fault.Field(field, "problem.pack_past_date")
	}
	return date, nil
}

// PlanChange records a change of practice that no setting shows. It may lie in the future,
// so that Ontario Health can be told, and can approve, beforehand (1.4a).
func (s *Service) PlanChange(ctx context.Context, overseer people.Actor, organization uuid.UUID, entry ChangeEntry) error {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return err
	}
	change := PolicyChange{ID: people.NewID(), OrganizationID: organization, At: s.Clock.Now()}
	if err := entry.applyTo(&change, s.Clock.Today()); err != nil {
		return err
	}
	return add(ctx, s, overseer, organization, &change, change)
}

// Change reads one for an overseer to edit.
func (s *Service) Change(ctx context.Context, overseer people.Actor, id uuid.UUID) (PolicyChange, error) {
	return theirs[PolicyChange](s.DB.WithContext(ctx), overseer, id)
}

type changeAmended struct {
	Change  uuid.UUID         `json:"policy_change"`
	Changes audit.Differences `json:"changes"`
}

func (changeAmended) Kind() (audit.Class, string) {
	return audit.Change, "accreditation.change_amended"
}

// AmendChange records an approval, a new date or a correction, in place of the revision that the overseer saw.
func (s *Service) AmendChange(ctx context.Context, overseer people.Actor, id uuid.UUID, seen int, entry ChangeEntry) (after PolicyChange, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		before, err := theirs[PolicyChange](database.ForUpdate(tx), overseer, id)
		if err != nil {
			return err
		}
		after = before
		if err := entry.applyTo(&after, s.Clock.Today()); err != nil {
			return err
		}
		event := changeAmended{Change: id}
		event.Changes.Note("description", before.Description, after.Description)
		event.Changes.Note("effective_on", before.EffectiveIn(s.Clock.Zone).String(), after.EffectiveIn(s.Clock.Zone).String())
		event.Changes.Note("needs_approval", strconv.FormatBool(before.NeedsApproval), strconv.FormatBool(after.NeedsApproval))
		event.Changes.Note("approval", before.Approval, after.Approval)
		event.Changes.Note("approved_on", before.ApprovedOn.String(), after.ApprovedOn.String())
		if len(event.Changes) == 0 {
			return nil
		}
		if seen != before.Revision {
			return ErrRevised
		}
		after.Revision++
		err = tx.Model(&after).Select("description", "effective_on", "needs_approval", "approval", "approved_on", "revision").Updates(&after).Error
		if err != nil {
			return fmt.Errorf("amend policy change: %w", err)
		}
		return s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: after.OrganizationID}, event)
	})
	return after, err
}
