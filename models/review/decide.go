package review

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// itemsPerPage is how many items a reviewer is asked about at once.
const itemsPerPage = 100

// The refusals of a reviewer's answers.
var (
	ErrNothingDecided = fault.Refusal("problem.review_nothing")
	ErrReasonMissing  = fault.Field("reason", "problem.review_reason")
)

// Work is what waits for one reviewer.
type Work struct {
	Campaign
	// Items are the first of Total.
	Items []Item
	Total int
}

// Work lists what the actor has to decide in a campaign.
func (s *Service) Work(ctx context.Context, actor people.Actor, id uuid.UUID) (work Work, err error) {
	err = s.on(ctx, actor, id, func(tx *gorm.DB, c *Campaign) error {
		share, err := s.share(tx, *c, actor.ID)
		work = Work{*c, share[:min(len(share), itemsPerPage)], len(share)}
		return err
	})
	return work, err
}

// Answers are a reviewer's decisions on several items, by ID.
type Answers struct {
	Keep, Remove []uuid.UUID
	// Reason is why anything is removed.
	Reason string
}

// Decide carries out a reviewer's answers, all or none. It passes over items that are
// not theirs to decide, since a colleague may have got to some of them first.
func (s *Service) Decide(ctx context.Context, actor people.Actor, id uuid.UUID, answers Answers) error {
	return s.on(ctx, actor, id, func(tx *gorm.DB, c *Campaign) error {
		share, err := s.share(tx, *c, actor.ID)
		if err != nil {
			return err
		}
		var keep, remove []Item
		for _, item := range share {
			if slices.Contains(answers.Remove, item.ID) {
				remove = append(remove, item)
			} else if slices.Contains(answers.Keep, item.ID) {
				keep = append(keep, item)
			}
		}
		if err := checkAnswers(keep, remove, answers.Reason); err != nil {
			return err
		}
		for _, item := range remove {
			if err := s.remove(tx, actor, *c, item, answers.Reason); err != nil {
				return err
			}
		}
		// What went with an account or a prerequisite has now lapsed, and cannot be reported as kept.
		if err := s.refresh(tx, c); err != nil {
			return err
		}
		for _, item := range keep {
			if err := s.record(tx, actor, *c, item, Kept, ""); err != nil {
				return err
			}
		}
		return s.refresh(tx, c)
	})
}

func checkAnswers(keep, remove []Item, reason string) error {
	switch {
	case len(keep)+len(remove) == 0:
		return ErrNothingDecided
	case len(remove) > 0 && fold.Key(reason) == "":
		return ErrReasonMissing
	}
	return people.CheckLength("reason", reason)
}

func (s *Service) record(tx *gorm.DB, actor people.Actor, c Campaign, item Item, outcome Outcome, reason string) error {
	decided := tx.Exec(`UPDATE review_items SET outcome = ?, reason = ?, decided_by = ?, decided_at = ? WHERE id = ? AND outcome = 'waiting'`,
		outcome, reason, actor.ID, s.Clock.Now(), item.ID)
	if decided.Error != nil || decided.RowsAffected == 0 {
		return decided.Error
	}
	return s.Trail.Record(tx, actor.From, c.about(item.PersonID), itemDecided{outcome, c.ID, item.Service.Name, reason})
}

func (s *Service) remove(tx *gorm.DB, actor people.Actor, c Campaign, item Item, reason string) error {
	if err := s.record(tx, actor, c, item, Removed, reason); err != nil {
		return err
	}
	holder, err := s.Lifecycle.Load(tx, item.PersonID)
	if err != nil {
		return err
	}
	about, ending := c.about(holder.ID), entitlement.Ending{Cause: entitlement.ByReview, Explanation: reason}
	if !item.IsAccount() {
		return errors.Join(s.Entitlements.Revoke(tx, actor.From, item.EntitlementID.UUID, ending), s.Outbox.Queue(tx, notice.Notice{
			To: about, Message: "mail.review_service_removed", Values: notice.Values{Text: item.Service.NameIn(holder.Language)},
		}))
	}
	if err := s.Lifecycle.KeepAnOfficer(tx, holder, c.OrganizationID); err != nil {
		return err
	}
	held, err := entitlement.OfPerson(tx, holder.ID)
	for _, e := range held {
		if err == nil && e.OrganizationID == c.OrganizationID {
			err = s.Entitlements.Revoke(tx, actor.From, e.ID, ending)
		}
	}
	if err != nil {
		return err
	}
	if !holder.WorksBeyond(c.OrganizationID) {
		return s.Lifecycle.SuspendAfterReview(tx, actor.From, about, reason)
	}
	// One organization's review must not stop someone's work for another.
	if err := s.Registrations.Discharge(tx, actor.From, about); err != nil {
		return err
	}
	return s.Outbox.Queue(tx, notice.Notice{To: about, Message: "mail.review_roles_removed"})
}

// ToDo counts what the actor has to decide in each open review.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) (items []todo.Item, err error) {
	if !actor.Has(Roles()...) {
		return nil, nil
	}
	db := s.DB.WithContext(ctx)
	var open []Campaign
	if err := db.Where("organization_id IN ? AND closed_at IS NULL", actor.Where(Roles()...)).Order("id").Find(&open).Error; err != nil {
		return nil, err
	}
	for _, c := range open {
		share, err := s.share(db, c, actor.ID)
		if err != nil {
			return nil, err
		}
		item := todo.Item{Message: "review.todo", Count: len(share), Path: c.Path()}
		if item.Urgent = c.OverdueAt(s.Clock.Now()); item.Urgent {
			item.Message = "review.todo_overdue"
		}
		if item.Urgent && item.Count == 0 && actor.Holds(people.PrivacyOfficer, c.OrganizationID) {
			item.Path += "/report"
			if item.Count, err = Late(db, c.OrganizationID, s.Clock.Now()); err != nil {
				return nil, err
			}
		}
		items = append(items, item)
	}
	return items, nil
}
