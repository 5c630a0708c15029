package accreditation

import (
	"context"
	"errors"
	"fmt"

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

// Recommendation is what a review asked the organization to put right, and its reply (1.1a).
type Recommendation struct {
	ID             uuid.UUID `json:"recommendation"`
	OrganizationID uuid.UUID `json:"-"`
	// MadeBy says who made it, and their reference.
	MadeBy      string        `json:"made_by"`
	Description string        `json:"description"`
	ReceivedOn  calendar.Date `json:"received_on"`
	DueOn       calendar.Date `json:"due_on"`
	Reply       string        `json:"reply,omitempty"`
	RepliedOn   calendar.Date `json:"replied_on,omitzero"`
	// Revision counts the edits.
	Revision int `json:"-"`
}

// Kind makes a recommendation its own audit event.
func (Recommendation) Kind() (audit.Class, string) {
	return audit.Change, "accreditation.recommendation_recorded"
}

// OverdueOn reports whether the reply is still owed after its date.
func (r Recommendation) OverdueOn(day calendar.Date) bool {
	return r.Reply == "" && r.DueOn.Before(day)
}

// RecommendationEntry is what an officer types about one. The reply and its date stay blank until it is sent.
type RecommendationEntry struct {
	MadeBy, Description string
	Received, Due       calendar.Typed
	Reply               string
	Replied             calendar.Typed
}

func (e RecommendationEntry) applyTo(r *Recommendation, today calendar.Date) error {
	r.MadeBy, r.Description, r.Reply, r.RepliedOn = fold.Tidy(e.MadeBy), e.Description, e.Reply, calendar.Date{}
	var badReceipt, badDue, badReply, badReplyDate error
	r.ReceivedOn, badReceipt = pastDate("received", e.Received, today)
	due, isDate := e.Due.Date()
	if !isDate || due.Before(r.ReceivedOn) {
		badDue = fault.Field("due", "problem.recommendation_due")
	}
	r.DueOn = due
	if e.Reply != "" || !e.Replied.IsBlank() {
		badReply = oversight.CheckNote("reply", e.Reply, "problem.recommendation_reply")
		r.RepliedOn, badReplyDate = pastDate("replied", e.Replied, today)
		if badReplyDate == nil && r.RepliedOn.Before(r.ReceivedOn) {
			badReplyDate = fault.Field("replied", "problem.recommendation_due")
		}
	}
	return errors.Join(
		people.CheckFilled("made_by", r.MadeBy, "problem.recommendation_source"),
		oversight.CheckNote("description", e.Description, "problem.recommendation_description"),
		badReceipt, badDue, badReply, badReplyDate)
}

// Recommend records a recommendation that the organization has received.
func (s *Service) Recommend(ctx context.Context, overseer people.Actor, organization uuid.UUID, entry RecommendationEntry) error {
	organization, err := Organization(overseer, organization)
	if err != nil {
		return err
	}
	recommendation := Recommendation{ID: people.NewID(), OrganizationID: organization}
	if err := entry.applyTo(&recommendation, s.Clock.Today()); err != nil {
		return err
	}
	return add(ctx, s, overseer, organization, &recommendation, recommendation)
}

// Recommendation reads one for an overseer to reply to.
func (s *Service) Recommendation(ctx context.Context, overseer people.Actor, id uuid.UUID) (Recommendation, error) {
	return theirs[Recommendation](s.DB.WithContext(ctx), overseer, id)
}

type recommendationAmended struct {
	Recommendation uuid.UUID         `json:"recommendation"`
	Changes        audit.Differences `json:"changes"`
}

func (recommendationAmended) Kind() (audit.Class, string) {
	return audit.Change, "accreditation.recommendation_amended"
}

// AmendRecommendation records a reply or a correction, in place of the revision that the overseer saw.
func (s *Service) AmendRecommendation(ctx context.Context, overseer people.Actor, id uuid.UUID, seen int, entry RecommendationEntry) (after Recommendation, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		before, err := theirs[Recommendation](database.ForUpdate(tx), overseer, id)
		if err != nil {
			return err
		}
		after = before
		if err := entry.applyTo(&after, s.Clock.Today()); err != nil || after == before {
			return err
		}
		if seen != before.Revision {
			return ErrRevised
		}
		after.Revision++
		err = tx.Model(&after).Select("made_by", "description", "received_on", "due_on", "reply", "replied_on", "revision").Updates(&after).Error
		if err != nil {
			return fmt.Errorf("amend recommendation: %w", err)
		}
		event := recommendationAmended{Recommendation: id}
		event.Changes.Note("made_by", before.MadeBy, after.MadeBy)
		event.Changes.Note("description", before.Description, after.Description)
		event.Changes.Note("received_on", before.ReceivedOn.String(), after.ReceivedOn.String())
		event.Changes.Note("due_on", before.DueOn.String(), after.DueOn.String())
		event.Changes.Note("reply", before.Reply, after.Reply)
		event.Changes.Note("replied_on", before.RepliedOn.String(), after.RepliedOn.String())
		return s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: after.OrganizationID}, event)
	})
	return after, err
}
