package helpdesk

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// Reviewers are the roles that work the queue. Only a privacy officer sees privileged staff in it.
func Reviewers() []people.Role { return []people.Role{people.HelpDesk, people.PrivacyOfficer} }

const alertsShown = 100

// The refusals of an approval.
var (
	ErrNotSecondPerson = fault.Refusal("problem.help_second_person")
	ErrNumberChanged   = fault.Refusal("problem.help_number_changed")
)

type heldReset struct {
	ID          uuid.UUID
	PersonID    uuid.UUID
	RequestedBy uuid.UUID
	PhoneHash   keyring.Digest
	ExpiresAt   time.Time
}

// Held is a reset that waits for a second person.
type Held struct {
	ID, PersonID uuid.UUID
	people.Name
	Agent people.Name `gorm:"embedded;embeddedPrefix:agent_"`
	// SetAt is when the number was given. Own is true if the viewer gave it, or asked for the reset.
	SetAt  time.Time
	Own    bool
	Ending string `gorm:"-"`
}

// Alert is trouble with one account that nobody has reviewed yet.
type Alert struct {
	ID, PersonID uuid.UUID
	people.Name
	Kind    credential.Alert
	Times   int
	LastAt  time.Time
	Address string
}

// Queue is what waits for a reviewer, the oldest first.
type Queue struct {
	Held   []Held
	Alerts []Alert
	// Total counts the alerts, shown or not.
	Total int64
}

// mine selects the rows of a table, called t, that concern people whom the reviewer looks after.
// Nobody reviews themselves.
func mine(tx *gorm.DB, table string, reviewer people.Actor) *gorm.DB {
	return tx.Table(table+" t").Where(`t.person_id <> @me AND EXISTS (
		SELECT FROM ties WHERE person_id = t.person_id AND (organization_id IN @overseen OR organization_id IN @helped AND NOT EXISTS (
			SELECT FROM staff_roles WHERE person_id = t.person_id AND ended_at IS NULL AND role <> 'clinician')))`,
		sql.Named("me", reviewer.ID), sql.Named("overseen", reviewer.Where(people.PrivacyOfficer)), sql.Named("helped", reviewer.Where(people.HelpDesk)))
}

func (s *Service) held(tx *gorm.DB, reviewer people.Actor) *gorm.DB {
	return mine(tx, "held_resets", reviewer).Where("t.expires_at > ?", s.Clock.Now())
}

// Queue shows a reviewer the held resets, lockouts and failed phone authentications, and records whose they were.
func (s *Service) Queue(ctx context.Context, reviewer people.Actor) (queue Queue, err error) {
	if !reviewer.Has(Reviewers()...) {
		return Queue{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		const named = "JOIN people p ON p.id = t.person_id"
		err := errors.Join(
			s.held(tx, reviewer).Joins(named).Joins("JOIN people g ON g.id = t.requested_by JOIN accounts a ON a.person_id = t.person_id").
				Select(`t.id, t.person_id, p.given_name, p.family_name, g.given_name agent_given_name, g.family_name agent_family_name,
					a.phone_set_at set_at, coalesce(? IN (t.requested_by, a.phone_set_by), false) own`, reviewer.ID).Order("t.id").Scan(&queue.Held).Error,
			mine(tx, "alerts", reviewer).Count(&queue.Total).Error,
			mine(tx, "alerts", reviewer).Joins(named).Select("t.*, p.given_name, p.family_name").Order("t.id").Limit(alertsShown).Scan(&queue.Alerts).Error,
		)
		var seen queueSeen
		for _, alert := range queue.Alerts {
			seen.Shown = append(seen.Shown, alert.PersonID)
		}
		for i, held := range queue.Held {
			account, unread := credential.Load(tx, held.PersonID)
			line, unopened := s.Credentials.LineOf(account)
			err, queue.Held[i].Ending = errors.Join(err, unread, unopened), line.Number.Ending()
			seen.Shown = append(seen.Shown, held.PersonID)
		}
		if err != nil || seen.Shown == nil {
			return err
		}
		return s.Trail.Record(tx, reviewer.From, audit.About{OrganizationID: reviewer.Where(Reviewers()...)[0]}, seen)
	})
	return queue, err
}

// ToDo counts the queue for the staff home page.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(Reviewers()...) {
		return nil, nil
	}
	db := s.DB.WithContext(ctx)
	var held, alerts int64
	err := errors.Join(s.held(db, actor).Where("t.requested_by <> ?", actor.ID).Count(&held).Error, mine(db, "alerts", actor).Count(&alerts).Error)
	return []todo.Item{
		{Message: "help.todo_held", Count: int(held), Path: "/admin/help", Urgent: true},
		{Message: "help.todo_alerts", Count: int(alerts), Path: "/admin/help"},
	}, err
}

// Review takes an alert out of the queue, and keeps the reviewer's note in the trail (4.3.4e).
func (s *Service) Review(ctx context.Context, reviewer people.Actor, id uuid.UUID, note string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		alert, err := database.One[Alert](mine(tx, "alerts", reviewer).Select("t.*").Where("t.id = ?", id))
		if err := cmp.Or(err, people.CheckLength("", note)); err != nil {
			return err
		}
		subject, err := people.Reach(tx, reviewer, alert.PersonID, Reviewers()...)
		if err != nil {
			return err
		}
		if err := credential.DismissAlert(tx, id); err != nil {
			return err
		}
		return s.Trail.Record(tx, reviewer.From, subject.About(), alertReviewed{alert.Kind, alert.Times, fold.Tidy(note)})
	})
}

// Approve sends a held reset, and lets its number finish it. The approver is neither who asked for it nor who gave the number.
func (s *Service) Approve(ctx context.Context, approver people.Actor, id uuid.UUID) error {
	db := s.DB.WithContext(ctx)
	held, err := database.One[heldReset](s.held(db, approver).Where("t.id = ?", id))
	if err != nil {
		return err
	}
	c, err := s.find(db, approver, held.PersonID, Reviewers()...)
	switch {
	case err != nil:
		return err
	case approver.ID == held.RequestedBy || approver.ID == c.account.Phone.SetBy.UUID:
		return ErrNotSecondPerson
	case !held.PhoneHash.Equal(c.account.Phone.Hash):
		return ErrNumberChanged
	}
	return s.Recovery.PhoneCode(ctx, approver.From, c.account, c.Person, func(tx *gorm.DB) error {
		sent := resetSent{Channel: string(c.account.Phone.Channel), RequestedBy: &held.RequestedBy}
		return errors.Join(credential.ApprovePhone(tx, c.account), s.release(tx, approver, c.About(), id, sent))
	})
}

// Decline drops a held reset. Whoever asked for it may do that too.
func (s *Service) Decline(ctx context.Context, reviewer people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		held, err := database.One[heldReset](s.held(tx, reviewer).Where("t.id = ?", id))
		if err != nil {
			return err
		}
		subject, err := people.Reach(tx, reviewer, held.PersonID, Reviewers()...)
		if err != nil {
			return err
		}
		return s.release(tx, reviewer, subject.About(), id, resetDeclined{})
	})
}

// release decides a held reset, once.
func (s *Service) release(tx *gorm.DB, reviewer people.Actor, about audit.About, id uuid.UUID, decision audit.Event) error {
	if removal := tx.Exec(`DELETE FROM held_resets WHERE id = ?`, id); removal.RowsAffected == 0 {
		return cmp.Or(removal.Error, error(fault.ErrNotFound))
	}
	return s.Trail.Record(tx, reviewer.From, about, decision)
}
