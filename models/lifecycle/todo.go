package lifecycle

import (
	"context"
	"database/sql"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/todo"
)

// QueueLength is the most suspensions that one list shows.
const QueueLength = 100

// Pending is a suspension in force.
type Pending struct {
	Case
	Name people.Name `gorm:"embedded"`
	// Unexplained is true for an emergency whose reason has still to be written (2.1.4a).
	Unexplained bool
}

// Suspensions lists those that the actor can act on, and records whose they were.
func (s *Service) Suspensions(ctx context.Context, actor people.Actor) (pending []Pending, err error) {
	if !actor.Has(Roles()...) {
		return nil, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if pending, err = pendingFor(tx, actor); err != nil || len(pending) == 0 {
			return err
		}
		var event accountsListed
		for _, p := range pending {
			event.Shown = append(event.Shown, p.PersonID)
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: pending[0].OrganizationID}, event)
	})
	return pending, err
}

// pendingFor lists unexplained emergencies, then the latest. Patients suspended for disuse are
// left out. They are many, and the desk deals with each who asks.
func pendingFor(tx *gorm.DB, actor people.Actor) (pending []Pending, err error) {
	err = tx.Raw(`
		SELECT c.*, given_name, middle_name, family_name,
			ground = 'emergency' AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id) AS unexplained
		FROM account_cases c JOIN people p ON p.id = c.person_id JOIN account_facts f USING (person_id)
		WHERE kind = 'suspension' AND closed_at IS NULL AND c.person_id <> @actor AND (f.staff OR ground <> 'inactivity')
			AND (organization_id IN @privacy OR f.staff AND (organization_id IN @oversight OR organization_id IN @registry
				AND NOT EXISTS (SELECT FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL AND role IN @officers)))
		ORDER BY unexplained DESC, c.id DESC LIMIT @limit`,
		sql.Named("actor", actor.ID), sql.Named("privacy", actor.Where(people.PrivacyOfficer)),
		sql.Named("oversight", actor.Where(keyRoles()...)), sql.Named("registry", actor.Where(people.Registrar)),
		sql.Named("officers", append(Governors(), people.SystemAdministrator)), sql.Named("limit", QueueLength),
	).Scan(&pending).Error
	return pending, err
}

// Unwarned is a member of staff about to be suspended for disuse, whom email could not warn.
type Unwarned struct {
	PersonID uuid.UUID
	people.Name
	IdleSince time.Time
	Dormant   time.Time `gorm:"-"`
}

// Unwarned lists those whom the actor should tell some other way, the most pressing first.
func (s *Service) Unwarned(ctx context.Context, actor people.Actor) (unwarned []Unwarned, err error) {
	err = s.DB.WithContext(ctx).Raw(`SELECT a.person_id, given_name, middle_name, family_name, idle_since
		FROM notices n JOIN accounts a ON a.person_id = n.person_id AND a.idle_warning = n.key JOIN people p ON p.id = a.person_id
		WHERE n.organization_id IN ? AND n.message = ? AND n.state IN ('refused', 'no_address', 'no_mail_server')
		ORDER BY idle_since LIMIT ?`, actor.Where(Governors()...), idleWarning, QueueLength).Scan(&unwarned).Error
	for i := range unwarned {
		unwarned[i].Dormant = unwarned[i].IdleSince.Add(policy.Days(s.Policy.StaffIdleDays))
	}
	return unwarned, err
}

// ToDo counts what waits for someone who governs accounts, and the letters that wait for a clerk.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(Roles()...) {
		return nil, nil
	}
	pending, err := pendingFor(s.DB.WithContext(ctx), actor)
	if err != nil {
		return nil, err
	}
	unexplained := todo.Item{Message: "accounts.todo_unexplained", Path: "/admin/accounts", Urgent: true}
	undecided := todo.Item{Message: "accounts.todo_undecided", Path: "/admin/accounts"}
	for _, p := range pending {
		if p.Unexplained {
			unexplained.Count++
		} else if p.Ground.Doubts() {
			undecided.Count++
		}
	}
	unwarned, err := s.Unwarned(ctx, actor)
	if err != nil {
		return nil, err
	}
	letters, err := s.LettersWaiting(s.DB.WithContext(ctx), actor.Where(people.Clerk)...)
	return []todo.Item{
		unexplained, undecided,
		{Message: "accounts.todo_unwarned", Count: len(unwarned), Path: "/admin/accounts"},
		{Message: "letters.waiting", Count: letters, Path: "/desk/letters"},
	}, err
}
