// Package helpdesk is what an agent may do for someone who telephones (10.1a, 10.5a).
//
//	security questions ─┐                                      ┌─▶ unlock
//	the six questions ──┴─▶ 15 minutes, this agent, this caller ┼─▶ change the phone number
//	                                                           └─▶ send a reset ─(new number)─▶ a second person
//
// The agent types what the caller says and learns only whether it passed. No secret is ever
// returned to them (4.3.4b).
package helpdesk

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/proofing"
	"vestibule/models/recovery"
	"vestibule/models/risk"
	"vestibule/models/session"
	"vestibule/models/throttle"
)

// Service carries out the help desk's work.
type Service struct {
	DB          *gorm.DB
	Clock       calendar.Clock
	Trail       audit.Trail
	Limiter     *throttle.Limiter
	Checks      *proofing.Service
	Credentials *credential.Service
	Sessions    *session.Service
	Recovery    *recovery.Service
}

// Window is how long an agent may act for a caller who has passed.
const Window = 15 * time.Minute

// Why the help desk cannot act.
var (
	ErrNoAccount    = fault.Refusal("problem.help_no_account")
	ErrStopped      = fault.Refusal("problem.help_stopped")
	ErrPrivileged   = fault.Refusal("problem.help_privileged")
	ErrNotPassed    = fault.Refusal("problem.help_not_passed")
	ErrNoQuestions  = fault.Refusal("problem.help_no_questions")
	ErrPatientsOnly = fault.Refusal("problem.help_patients_only")
)

// caller is someone whom the help desk may act for.
type caller struct {
	people.Subject
	account credential.Account
	staff   bool
}

// find reads a caller of the agent's organization, and says why not if the help desk cannot act for them.
func (s *Service) find(tx *gorm.DB, agent people.Actor, id uuid.UUID, roles ...people.Role) (c caller, err error) {
	if !agent.Has(roles...) || agent.Has(people.SystemAdministrator) { // 4.3.4c
		return caller{}, fault.ErrForbidden
	}
	if c.Subject, err = people.Reach(tx, agent, id, roles...); err != nil {
		return caller{}, err
	}
	if c.account, err = credential.Load(database.ForUpdate(tx), id); errors.Is(err, fault.ErrNotFound) {
		return c, ErrNoAccount
	} else if err != nil {
		return caller{}, err
	}
	posts, err := people.LoadPosts(tx, id)
	if err != nil {
		return caller{}, err
	}
	status, err := s.Credentials.Status(tx, id)
	switch c.staff = status.Staff; {
	case err != nil:
		return caller{}, err
	// Staff with no role are nominees and suspended registrars, who may be privileged tomorrow.
	case id == agent.ID || risk.Privileged(posts) || c.staff && !posts.IsStaff():
		return c, ErrPrivileged
	case status.State != credential.Active:
		return c, ErrStopped
	}
	return c, nil
}

// Case is what an agent sees of a caller.
type Case struct {
	Person people.Person
	// Barred says why the help desk cannot act for them at all.
	Barred error
	// Questions are their security questions, and SixBarred says why the six cannot be asked.
	Questions []string
	SixBarred error
	// Until is when the window closes. It is zero, and so is all that follows, until the caller passes.
	Until       time.Time
	UserID      string
	LockedUntil time.Time
	Factors     credential.Methods
	Ending      string
	Channel     phone.Channel
	// UnlockBarred says how long a lock must still last.
	UnlockBarred error
	// MailBarred, PhoneBarred and ChangeBarred say why a reset cannot go that way, or the number be changed.
	MailBarred, PhoneBarred, ChangeBarred error
	// NeedsApproval is true when a reset by phone would wait for a second person, and Held when one does.
	NeedsApproval, Held bool
	// Provisional is true when the number could not finish a reset sent by mail either.
	Provisional bool
}

// Open shows an agent a caller's case, and records that they looked.
func (s *Service) Open(ctx context.Context, agent people.Actor, id uuid.UUID) (opened Case, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		c, barred := s.find(tx, agent, id, people.HelpDesk)
		if barred != nil && fault.KindOf(barred) != fault.Invalid {
			return barred
		}
		if opened = (Case{Person: c.Person, Barred: barred}); barred == nil {
			if err := s.describe(tx, agent, c, &opened); err != nil {
				return err
			}
		}
		return s.Trail.Record(tx, agent.From, c.About(), caseOpened{})
	})
	return opened, err
}

func (s *Service) describe(tx *gorm.DB, agent people.Actor, c caller, opened *Case) (err error) {
	if opened.Until, err = s.windowEnd(tx, agent, c.ID); err != nil {
		return err
	}
	if opened.Until.IsZero() {
		opened.Questions = c.account.Asked()
		_, opened.SixBarred = s.sixQuestions(tx, c)
		return failureIn(opened.SixBarred)
	}
	line, err := s.Credentials.LineOf(c.account)
	if err != nil {
		return err
	}
	opened.UserID, opened.Factors, opened.Ending, opened.Channel = c.account.UserID, c.account.Factors(), line.Number.Ending(), line.Channel
	opened.MailBarred, opened.PhoneBarred, opened.ChangeBarred = s.mayMail(tx, c), s.mayPhone(tx, c), s.mayChangePhone(c)
	opened.NeedsApproval, opened.Provisional = s.needsApproval(c.account.Phone), c.account.Phone.Provisional(s.Clock.Now())
	opened.LockedUntil, err = s.Credentials.LockedUntil(tx, c.ID)
	opened.UnlockBarred = s.Credentials.CheckLockServed(tx, c.ID)
	return errors.Join(err, failureIn(opened.UnlockBarred), failureIn(opened.MailBarred), failureIn(opened.PhoneBarred),
		tx.Raw(`SELECT EXISTS (SELECT FROM held_resets WHERE person_id = ? AND expires_at > ?)`, c.ID, s.Clock.Now()).Scan(&opened.Held).Error)
}

// failureIn is err unless it is only a refusal.
func failureIn(err error) error {
	if fault.KindOf(err) != 0 {
		return nil
	}
	return err
}

// Sweep forgets the windows and held resets that have lapsed.
func (s *Service) Sweep(ctx context.Context) error {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	return errors.Join(
		db.Exec(`DELETE FROM help_calls WHERE expires_at <= ?`, now).Error,
		db.Exec(`DELETE FROM held_resets WHERE expires_at <= ?`, now).Error,
	)
}
