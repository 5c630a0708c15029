// Package review has each organization confirm, every year, that its staff still need their access (3.8.3a),
// and lists its accounts with who authorized each (3.7.1a).
//
//	opens by itself ─▶ reminder ─▶ due ─▶ escalated, weekly ─▶ closed, as a dated report
//	                                                           when nothing waits, or the next one opens
//
// Nothing is taken away for want of an answer: a sponsor's silence should not lock a clinician out.
// Patients and delegates have no sponsor. Package lifecycle stops their accounts when they go unused.
package review

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/registration"
)

// Service runs reviews.
type Service struct {
	DB            *gorm.DB
	Clock         calendar.Clock
	Trail         audit.Trail
	Policy        policy.Policy
	Outbox        *notice.Outbox
	Lifecycle     *lifecycle.Service
	Entitlements  *entitlement.Registry
	Registrations *registration.Service
}

// A review is due a year after the last one opened, so that even what was decided on its first day is seen within a year.
const (
	DaysToAnswer = 30
	DaysApart    = 365 - DaysToAnswer
)

// Roles lists who may see an organization's reviews.
func Roles() []people.Role {
	return []people.Role{people.Sponsor, people.ResponsiblePerson, people.RegistrationAuthority, people.PrivacyOfficer}
}

// Campaign is one organization's review.
type Campaign struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	OpenedAt       time.Time
	DueAt          time.Time
	// Round is the last round of messages sent.
	Round    int
	ClosedAt *time.Time
}

// TableName tells GORM where campaigns live.
func (Campaign) TableName() string { return "reviews" }

// OverdueAt reports whether the campaign is still open past its date.
func (c Campaign) OverdueAt(now time.Time) bool { return c.ClosedAt == nil && !now.Before(c.DueAt) }

// Path is the address of the campaign's page.
func (c Campaign) Path() string { return "/admin/reviews/" + c.ID.String() }

func (c Campaign) about(person uuid.UUID) audit.About {
	return audit.About{OrganizationID: c.OrganizationID, PersonID: person}
}

// Last is an organization's latest finished review, or fault.ErrNotFound.
func (s *Service) Last(tx *gorm.DB, organization uuid.UUID) (Campaign, error) {
	return database.One[Campaign](tx.Where("organization_id = ? AND closed_at IS NOT NULL", organization).Order("id DESC"))
}

// Late counts an organization's items that are undecided past their date.
func Late(tx *gorm.DB, organization uuid.UUID, now time.Time) (count int, err error) {
	err = tx.Raw(`SELECT count(*) FROM review_items i JOIN reviews r ON r.id = i.review_id
		WHERE r.organization_id = ? AND r.closed_at IS NULL AND r.due_at <= ? AND outcome = 'waiting'`, organization, now).Scan(&count).Error
	return count, err
}

// Schedule is an organization's reviews, the latest first, and when the next one opens.
type Schedule struct {
	Organization people.Organization
	Campaigns    []Campaign
	Next         time.Time
}

// Open reports whether a review is under way.
func (s Schedule) Open() bool { return len(s.Campaigns) > 0 && s.Campaigns[0].ClosedAt == nil }

func loadSchedule(tx *gorm.DB, organization uuid.UUID) (schedule Schedule, err error) {
	if schedule.Organization, err = people.LoadOrganization(tx, organization); err != nil {
		return Schedule{}, err
	}
	err = tx.Where("organization_id = ?", organization).Order("id DESC").Find(&schedule.Campaigns).Error
	since := schedule.Organization.CreatedAt
	if len(schedule.Campaigns) > 0 {
		since = schedule.Campaigns[0].OpenedAt
	}
	schedule.Next = since.Add(policy.Days(DaysApart))
	return schedule, err
}

// Schedules lists those of the actor's organizations.
func (s *Service) Schedules(ctx context.Context, actor people.Actor) (schedules []Schedule, err error) {
	if !actor.Has(Roles()...) {
		return nil, fault.ErrForbidden
	}
	for _, organization := range actor.Where(Roles()...) {
		schedule, err := loadSchedule(s.DB.WithContext(ctx), organization)
		if err != nil {
			return nil, err
		}
		schedules = append(schedules, schedule)
	}
	return schedules, nil
}

// Start opens a review ahead of its time, for the responsible person. If one is open, that is the one returned.
func (s *Service) Start(ctx context.Context, actor people.Actor, organization uuid.UUID) (c Campaign, err error) {
	if !actor.Holds(people.ResponsiblePerson, organization) {
		return Campaign{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		schedule, err := lockSchedule(tx, organization)
		switch {
		case err != nil:
		case schedule.Open():
			c = schedule.Campaigns[0]
		default:
			c, err = s.open(tx, actor.From, organization)
		}
		return err
	})
	return c, err
}

// lockSchedule makes whatever changes an organization's review take turns.
func lockSchedule(tx *gorm.DB, organization uuid.UUID) (Schedule, error) {
	if err := database.Lock(tx, "review "+organization.String()); err != nil {
		return Schedule{}, err
	}
	return loadSchedule(tx, organization)
}

// on runs do on a campaign that is locked and up to date. To another organization it does not exist.
func (s *Service) on(ctx context.Context, actor people.Actor, id uuid.UUID, do func(*gorm.DB, *Campaign) error) error {
	if !actor.Has(Roles()...) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		read := func() (Campaign, error) {
			return database.One[Campaign](tx.Where("id = ? AND organization_id IN ?", id, actor.Where(Roles()...)))
		}
		c, err := read()
		if err == nil {
			_, err = lockSchedule(tx, c.OrganizationID)
		}
		if err == nil {
			c, err = read()
		}
		if err == nil {
			err = s.refresh(tx, &c)
		}
		if err != nil {
			return err
		}
		return do(tx, &c)
	})
}
