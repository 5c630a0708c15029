package review

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// The rounds of messages. Each week past the date is one more.
const (
	opening = iota + 1
	reminder
	overdue
	// stillOverdue brings in the privacy officer.
	stillOverdue = overdue + 2
)

const week = 7 * 24 * time.Hour

func (c Campaign) roundAt(now time.Time) int {
	switch late := now.Sub(c.DueAt); {
	case late >= 0:
		return overdue + int(late/week)
	case late >= -week:
		return reminder
	}
	return opening
}

// Sweep opens, chases and closes each organization's review, however long ago it last ran.
func (s *Service) Sweep(ctx context.Context) error {
	var due []uuid.UUID
	failures := s.DB.WithContext(ctx).Raw(`SELECT o.id FROM organizations o LEFT JOIN reviews r ON r.organization_id = o.id GROUP BY o.id
		HAVING greatest(o.created_at, max(r.opened_at)) <= ? OR count(r.id) > count(r.closed_at)`,
		s.Clock.Now().Add(-policy.Days(DaysApart))).Scan(&due).Error
	for _, organization := range due {
		failures = errors.Join(failures, database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.advance(tx, organization) }))
	}
	return failures
}

func (s *Service) advance(tx *gorm.DB, organization uuid.UUID) error {
	schedule, err := lockSchedule(tx, organization)
	if err != nil {
		return err
	}
	timeForNext := !s.Clock.Now().Before(schedule.Next)
	if schedule.Open() {
		c := &schedule.Campaigns[0]
		switch err = s.refresh(tx, c); {
		case err != nil || c.ClosedAt != nil:
		case timeForNext:
			err = s.close(tx, c)
		default:
			err = s.chase(tx, *c)
		}
	}
	if err == nil && timeForNext {
		_, err = s.open(tx, audit.Origin{}, organization)
	}
	return err
}

func (s *Service) open(tx *gorm.DB, from audit.Origin, organization uuid.UUID) (Campaign, error) {
	now := s.Clock.Now()
	c := Campaign{ID: people.NewID(), OrganizationID: organization, OpenedAt: now, DueAt: now.Add(policy.Days(DaysToAnswer))}
	if err := tx.Create(&c).Error; err != nil {
		return Campaign{}, err
	}
	added := tx.Exec(`INSERT INTO review_items (review_id, person_id, entitlement_id, sponsor_id, roles, last_used_at)
		SELECT ?, person_id, entitlement_id, sponsor_id, roles, last_used_at FROM reviewable_access WHERE organization_id = ?`, c.ID, organization)
	if added.Error != nil {
		return Campaign{}, added.Error
	}
	if err := s.Trail.Record(tx, from, c.about(uuid.Nil), reviewOpened{c.ID, added.RowsAffected, c.DueAt}); err != nil {
		return Campaign{}, err
	}
	return c, s.chase(tx, c)
}

// refresh brings waiting items up to date with the access they are about, and closes a campaign that has none left.
func (s *Service) refresh(tx *gorm.DB, c *Campaign) error {
	if c.ClosedAt != nil {
		return nil
	}
	// LIMIT makes each item one lookup by index. A join is planned badly while a new campaign has no statistics.
	update := tx.Exec(`WITH stale AS MATERIALIZED (
			SELECT w.id, a.person_id IS NULL AS gone, coalesce(a.roles, w.roles) AS roles, coalesce(a.last_used_at, w.last_used_at) AS used
			FROM review_items w LEFT JOIN LATERAL (
				SELECT person_id, roles, last_used_at FROM reviewable_access WHERE organization_id = ?
					AND person_id = w.person_id AND entitlement_id IS NOT DISTINCT FROM w.entitlement_id LIMIT 1) a ON true
			WHERE w.review_id = ? AND w.outcome = 'waiting' AND (a.roles, a.last_used_at) IS DISTINCT FROM (w.roles, w.last_used_at))
		UPDATE review_items i SET roles = stale.roles, last_used_at = used,
			outcome = CASE WHEN gone THEN 'lapsed' ELSE outcome END, decided_at = CASE WHEN gone THEN CAST(? AS timestamptz) END
		FROM stale WHERE i.id = stale.id`, c.OrganizationID, c.ID, s.Clock.Now())
	var waiting bool
	err := errors.Join(update.Error,
		tx.Raw(`SELECT EXISTS (SELECT FROM review_items WHERE review_id = ? AND outcome = 'waiting')`, c.ID).Scan(&waiting).Error)
	if err != nil || waiting {
		return err
	}
	return s.close(tx, c)
}

func (s *Service) close(tx *gorm.DB, c *Campaign) error {
	c.ClosedAt = new(s.Clock.Now())
	left := tx.Exec(`UPDATE review_items SET outcome = 'unreviewed', decided_at = ? WHERE review_id = ? AND outcome = 'waiting'`, c.ClosedAt, c.ID)
	err := errors.Join(left.Error, tx.Model(c).Update("closed_at", c.ClosedAt).Error,
		s.Trail.Record(tx, audit.Origin{}, c.about(uuid.Nil), reviewClosed{c.ID, left.RowsAffected}))
	if err != nil {
		return err
	}
	return s.tellHolders(tx, *c, people.ResponsiblePerson, "mail.review_closed", 0)
}

// chase sends the round of messages that the clock has come to. Rounds missed in downtime are skipped.
func (s *Service) chase(tx *gorm.DB, c Campaign) error {
	round := c.roundAt(s.Clock.Now())
	if round <= c.Round {
		return nil
	}
	waiting, err := s.items(tx, c, Waiting)
	if err != nil {
		return err
	}
	panel, err := s.panelOf(tx, c)
	if err != nil {
		return err
	}
	if c.Round < overdue && round >= overdue {
		err = s.Trail.Record(tx, audit.Origin{}, c.about(uuid.Nil), reviewEscalated{c.ID, len(waiting)})
	}
	shares := map[uuid.UUID]int{}
	for _, item := range waiting {
		for _, reviewer := range panel.reviewers(item) {
			shares[reviewer]++
		}
	}
	message := "mail.review_waiting"
	if round >= overdue {
		message = "mail.review_overdue"
	}
	c.Round = round
	for reviewer, count := range shares {
		err = errors.Join(err, s.tell(tx, c, reviewer, message, count))
	}
	if round >= stillOverdue {
		err = errors.Join(err, s.tellHolders(tx, c, people.PrivacyOfficer, "mail.review_neglected", len(waiting)))
	}
	return errors.Join(err, tx.Model(&c).Update("round", round).Error)
}

func (s *Service) tellHolders(tx *gorm.DB, c Campaign, role people.Role, message string, count int) error {
	holders, err := s.Lifecycle.ActiveHolders(tx, c.OrganizationID, role)
	for _, holder := range holders {
		err = errors.Join(err, s.tell(tx, c, holder, message, count))
	}
	return err
}

func (s *Service) tell(tx *gorm.DB, c Campaign, person uuid.UUID, message string, count int) error {
	told := notice.Notice{
		To: c.about(person), Message: message, Key: fmt.Sprint(message, " ", c.ID, " ", c.Round, " ", person),
		Values: notice.Values{Count: count, Time: c.DueAt, Link: c.Path()},
	}
	if c.ClosedAt == nil {
		// The next round takes this one's place, so that an outage of mail does not end in a heap of reminders.
		told.Deadline = c.DueAt.Add(time.Duration(c.Round+1-overdue) * week)
	}
	return s.Outbox.Queue(tx, told)
}
