package oversight

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// AlarmKind is what an alarm is about.
type AlarmKind string

// The alarms.
const (
	Lockout          AlarmKind = "lockout"
	PINFailures      AlarmKind = "pin_failures"
	PhoneFailures    AlarmKind = "phone_failures"
	UnusualVolume    AlarmKind = "unusual_volume"
	LikelyRelative   AlarmKind = "likely_relative"
	BrokenChain      AlarmKind = "broken_chain"
	StalledForwarder AlarmKind = "stalled_forwarder"
	StalledMail      AlarmKind = "stalled_mail"
	StalledSealing   AlarmKind = "stalled_sealing"
	DoubtLeft        AlarmKind = "doubt_left"
	Lookalike        AlarmKind = "lookalike"
	TrailOutage      AlarmKind = "trail_outage"
)

// Outcome is what a reviewer made of an alarm.
type Outcome string

// The outcomes.
const (
	NoConcern   Outcome = "no_concern"
	ActionTaken Outcome = "action_taken"
)

// Outcomes lists them.
func Outcomes() []Outcome { return []Outcome{NoConcern, ActionTaken} }

// Alarm is something that a person must look into. Its review is final.
type Alarm struct {
	ID             uuid.UUID
	Key            string
	Kind           AlarmKind
	OrganizationID uuid.NullUUID
	// ActorID is the clerk in question, and PersonID the patient or account holder.
	ActorID, PersonID uuid.NullUUID
	// Ground is what makes a relative likely, or the flaw in a chain.
	Ground string
	// Count is how many times something happened, the position of that flaw, or the minutes of an outage.
	Count      int
	RaisedAt   time.Time
	ReviewedBy uuid.NullUUID
	ReviewedAt *time.Time
	Outcome    Outcome
	Note       string
}

// Concerns reports whether the alarm is about a person, who then may not review it.
func (a Alarm) Concerns(person uuid.UUID) bool {
	return slices.Contains([]uuid.NullUUID{a.ActorID, a.PersonID}, uuid.NullUUID{UUID: person, Valid: true})
}

func (a Alarm) about() audit.About {
	return audit.About{OrganizationID: a.OrganizationID.UUID, PersonID: a.PersonID.UUID}
}

type alarmRaised struct {
	Alarm   uuid.UUID `json:"alarm"`
	Concern AlarmKind `json:"concern"`
	Clerk   uuid.UUID `json:"clerk,omitzero"`
	Ground  string    `json:"alarm_ground,omitempty"`
	Count   int       `json:"alarm_count,omitempty"`
}

func (alarmRaised) Kind() (audit.Class, string) { return audit.System, "alarm.raised" }

type alarmReviewed struct {
	Alarm   uuid.UUID `json:"alarm"`
	Concern AlarmKind `json:"concern"`
	Outcome Outcome   `json:"alarm_outcome"`
	Note    string    `json:"note"`
}

func (alarmReviewed) Kind() (audit.Class, string) { return audit.System, "alarm.reviewed" }

// raise does nothing if the occasion has had its alarm.
func (s *Service) raise(tx *gorm.DB, occasion string, alarm Alarm) error {
	alarm.ID, alarm.Key, alarm.RaisedAt = people.NewID(), string(alarm.Kind)+" "+occasion, s.Clock.Now()
	created := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&alarm)
	if created.RowsAffected == 0 {
		return created.Error
	}
	return s.Trail.Record(tx, audit.Origin{}, alarm.about(), alarmRaised{alarm.ID, alarm.Kind, alarm.ActorID.UUID, alarm.Ground, alarm.Count})
}

// The most alarms of each sort that the queue shows at once.
const (
	openShown     = 100
	reviewedShown = 20
)

// Queue is the alarms that wait, oldest first, and those last reviewed.
type Queue struct {
	Open, Reviewed []Alarm
	// Waiting counts all that are open, shown or not.
	Waiting int
	Names   people.Mentions
}

type alarmsRead struct {
	Alarms int `json:"alarms"`
}

func (alarmsRead) Kind() (audit.Class, string) { return audit.System, "alarm.read" }

// Waiting counts the alarms that wait for review at an overseer's organizations.
func (s *Service) Waiting(tx *gorm.DB, overseer people.Actor) (int, error) {
	in, err := scopeOf(tx, overseer, Overseers()...)
	if err != nil {
		return 0, err
	}
	var count int64
	err = in.limit(tx.Model(&Alarm{})).Where("reviewed_at IS NULL").Count(&count).Error
	return int(count), err
}

// Alarms is an overseer's review queue.
func (s *Service) Alarms(ctx context.Context, overseer people.Actor) (queue Queue, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		in, err := scopeOf(tx, overseer, Overseers()...)
		if err != nil {
			return err
		}
		queue.Waiting, err = s.Waiting(tx, overseer)
		err = errors.Join(err,
			in.limit(tx).Where("reviewed_at IS NULL").Order("organization_id IS NOT NULL, id").Limit(openShown).Find(&queue.Open).Error,
			in.limit(tx).Where("reviewed_at IS NOT NULL").Order("reviewed_at DESC").Limit(reviewedShown).Find(&queue.Reviewed).Error)
		if err != nil {
			return err
		}
		queue.Names, err = s.show(tx, overseer, in, slices.Concat(queue.Open, queue.Reviewed)...)
		return err
	})
	return queue, err
}

// Alarm is one alarm, with the names that it mentions.
func (s *Service) Alarm(ctx context.Context, overseer people.Actor, id uuid.UUID) (alarm Alarm, names people.Mentions, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		in, err := scopeOf(tx, overseer, Overseers()...)
		if err != nil {
			return err
		}
		if alarm, err = database.One[Alarm](in.limit(tx).Where("id = ?", id)); err != nil {
			return err
		}
		names, err = s.show(tx, overseer, in, alarm)
		return err
	})
	return alarm, names, err
}

func (s *Service) show(tx *gorm.DB, overseer people.Actor, in scope, alarms ...Alarm) (people.Mentions, error) {
	if err := s.Trail.Record(tx, overseer.From, audit.About{OrganizationID: in.organizations[0]}, alarmsRead{len(alarms)}); err != nil {
		return nil, err
	}
	var anchors []uuid.UUID
	for _, alarm := range alarms {
		anchors = append(anchors, alarm.ActorID.UUID, alarm.PersonID.UUID, alarm.ReviewedBy.UUID)
	}
	return people.NamesOf(tx, anchors)
}

// Review closes an alarm with what was found.
func (s *Service) Review(ctx context.Context, overseer people.Actor, id uuid.UUID, outcome Outcome, note string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		in, err := scopeOf(tx, overseer, Overseers()...)
		if err != nil {
			return err
		}
		alarm, err := database.One[Alarm](database.ForUpdate(in.limit(tx)).Where("id = ?", id))
		switch {
		case err != nil:
			return err
		case alarm.ReviewedAt != nil:
			return fault.Refusal("problem.alarm_reviewed")
		case alarm.Concerns(overseer.ID):
			return fault.Refusal("problem.alarm_own")
		}
		var unchosen error
		if !slices.Contains(Outcomes(), outcome) {
			unchosen = fault.Field("outcome", "problem.alarm_outcome")
		}
		if err := errors.Join(unchosen, CheckNote("note", note, "problem.alarm_note")); err != nil {
			return err
		}
		err = tx.Exec(`UPDATE alarms SET reviewed_by = ?, reviewed_at = ?, outcome = ?, note = ? WHERE id = ?`,
			overseer.ID, s.Clock.Now(), outcome, note, id).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, overseer.From, alarm.about(), alarmReviewed{id, alarm.Kind, outcome, note})
	})
}
