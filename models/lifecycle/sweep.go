package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/policy"
)

// unstopped and isStaff are conditions on accounts a. The first lets a query use the partial indexes.
const (
	unstopped = ` AND a.suspended_at IS NULL AND a.revoked_at IS NULL`
	isStaff   = ` a.person_id IN (SELECT person_id FROM staff_members)`
)

// chore is one kind of thing that falls due. Doing it takes an ID out of those that query selects.
type chore struct {
	name, query string
	values      []any
	do          func(tx *gorm.DB, id uuid.UUID) error
}

// Sweep does everything that is due, however long ago it last ran. Accounts are stopped
// before anyone is written to, so that nobody is warned of what has already happened.
func (s *Service) Sweep(ctx context.Context) error {
	var failures error
	for _, chore := range s.chores(s.Clock.Now()) {
		if err := s.work(ctx, chore); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", chore.name, err))
		}
	}
	return failures
}

func (s *Service) chores(now time.Time) []chore {
	rules := s.Policy
	ago := func(days int) time.Time { return now.Add(-policy.Days(days)) }
	settle := func(tx *gorm.DB, id uuid.UUID) error {
		_, err := s.settle(tx, id)
		return err
	}
	// A reminder comes no sooner than half-way, however short an operator makes a password's life.
	remindFrom := func(life int) time.Time { return ago(life - min(passwordReminderDays, life/2)) }
	const unreminded = ` a.password_reminded_for IS DISTINCT FROM a.password_set_at AND a.password_set_at <= ?` + unstopped
	return []chore{
		{"deaths", `SELECT a.person_id FROM patients p JOIN accounts a ON a.person_id = p.id
			WHERE p.deceased AND a.revoked_at IS NULL`, nil, settle},
		{"doubts", `SELECT d.person_id` + unenforcedDoubts + ` AND EXISTS (SELECT FROM accounts WHERE person_id = d.person_id AND revoked_at IS NULL)`, nil, settle},
		{"leaves", `SELECT person_id FROM account_cases WHERE returns_at <= ? AND closed_at IS NULL`, []any{now}, settle},
		{"unused staff accounts", `SELECT a.person_id FROM accounts a WHERE a.idle_since <= ? AND` + isStaff + unstopped,
			[]any{ago(rules.StaffIdleDays)}, settle},
		{"unanswered notices", `SELECT a.person_id FROM accounts a JOIN notices n ON n.key = a.idle_notice
			WHERE a.idle_notice IS NOT NULL AND n.sent_at <= ? AND NOT` + isStaff + unstopped, []any{ago(policy.ResponseDays)}, settle},
		{"staff warnings", `SELECT a.person_id FROM accounts a WHERE a.idle_warning IS NULL AND a.idle_since <= ? AND` + isStaff + unstopped,
			[]any{ago(rules.StaffIdleDays - warningDays)}, s.warn},
		{"patient notices", `SELECT a.person_id FROM accounts a WHERE a.idle_notice IS NULL AND a.idle_since <= ? AND NOT` + isStaff + unstopped,
			[]any{ago(rules.PatientIdleDays)}, s.warn},
		{"staff passwords", `SELECT a.person_id FROM accounts a
			WHERE a.person_id IN (SELECT person_id FROM staff_roles WHERE ended_at IS NULL) AND` + unreminded,
			[]any{remindFrom(rules.StaffPasswordDays)}, s.remindOfPassword},
		{"patient passwords", `SELECT a.person_id FROM accounts a
			WHERE NOT EXISTS (SELECT FROM staff_roles WHERE person_id = a.person_id AND ended_at IS NULL) AND` + unreminded,
			[]any{remindFrom(rules.PatientPasswordDays)}, s.remindOfPassword},
		{"PINs", `SELECT id FROM invitations i WHERE state = 'open' AND patient_id IS NOT NULL AND expires_at > ? AND expires_at <= ?
			AND issued_at + (expires_at - issued_at) / 2 <= ?
			AND NOT EXISTS (SELECT FROM notices WHERE key = 'pin ' || i.id)
			AND NOT EXISTS (SELECT FROM patients WHERE id = i.person_id AND deceased)`,
			[]any{now, ago(-PINReminderDays), now}, s.remindOfPIN},
	}
}

// work goes on past an account that fails, so that one cannot hold up the rest.
// Each has a transaction of its own, so a sweep that is cut short loses nothing.
func (s *Service) work(ctx context.Context, c chore) (failure error) {
	var due []uuid.UUID
	if err := s.DB.WithContext(ctx).Raw(c.query, c.values...).Scan(&due).Error; err != nil {
		return err
	}
	for _, id := range due {
		if err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return c.do(tx, id) }); err != nil {
			failure = err
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return failure
}

// Overdue counts an organization's accounts that disuse has stopped and Sweep has not yet recorded.
func (s *Service) Overdue(tx *gorm.DB, organization uuid.UUID) (count int, err error) {
	now := s.Clock.Now()
	err = tx.Raw(`SELECT count(*) FROM account_facts a
		WHERE person_id IN (SELECT person_id FROM account_organizations WHERE organization_id = ?) AND NOT deceased
			AND (idle_since <= ? AND staff OR notified_at <= ? AND NOT staff)`+unstopped,
		organization, now.Add(-policy.Days(s.Policy.StaffIdleDays)), now.Add(-policy.Days(policy.ResponseDays))).Scan(&count).Error
	return count, err
}

// settle locks a person and their account, and writes down what the clock and the roster have
// already made true of it. Every operation starts here, so none depends on Sweep having run.
func (s *Service) settle(tx *gorm.DB, id uuid.UUID) (Subject, error) {
	// The person is locked first, as at the desk, so that the two never wait on each other.
	err := errors.Join(tx.Exec(`SELECT FROM people WHERE id = ? FOR NO KEY UPDATE`, id).Error,
		tx.Exec(`SELECT FROM accounts WHERE person_id = ? FOR NO KEY UPDATE`, id).Error)
	for err == nil {
		var subject Subject
		if subject, err = s.Load(tx, id); err != nil {
			break
		}
		var changed bool
		if changed, err = s.catchUp(tx, subject); !changed {
			return subject, err
		}
	}
	return Subject{}, err
}

// catchUp records one thing that has happened to an account, if there is any.
func (s *Service) catchUp(tx *gorm.DB, subject Subject) (changed bool, err error) {
	var rule audit.Origin
	switch {
	case subject.RevokedAt != nil || subject.UserID == "":
		return false, nil
	case subject.Deceased:
		_, err := s.die(tx, rule, subject, nil)
		return true, err
	}
	if changed, err := s.enforceDoubt(tx, subject); changed || err != nil {
		return changed, err
	}
	switch {
	case subject.SuspendedAt != nil:
		open, err := suspensions(tx, subject.ID)
		for _, c := range open {
			if c.ReturnsAt != nil && !s.Clock.Now().Before(*c.ReturnsAt) {
				return true, s.lift(tx, rule, subject, c, *c.ReturnsAt)
			}
		}
		return false, err
	case subject.State == credential.Suspended:
		c := Case{OrganizationID: subject.Home, Ground: Inactivity, OpenedAt: subject.DormantAt(s.Policy)}
		return true, s.suspend(tx, rule, subject, &c)
	}
	return false, nil
}
