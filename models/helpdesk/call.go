package helpdesk

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// ByQuestions authenticates a caller by their security questions.
func (s *Service) ByQuestions(ctx context.Context, agent people.Actor, id uuid.UUID, answers credential.Answers) error {
	c, err := s.find(s.DB.WithContext(ctx), agent, id, people.HelpDesk)
	if err != nil {
		return err
	}
	if !c.account.HasQuestions() {
		return ErrNoQuestions
	}
	attempt := credential.Attempt{From: agent.From, Purpose: credential.Calling, Person: id}
	return s.Credentials.ProveAnswers(ctx, attempt, answers, func(tx *gorm.DB) error {
		return s.openWindow(tx, agent, c, string(credential.Questions))
	})
}

// BySixQuestions authenticates a patient as the desk would by phone, and under the same limit on failures (P2).
func (s *Service) BySixQuestions(ctx context.Context, agent people.Actor, id uuid.UUID, answers proofing.Answers) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		// The person is locked before the account, as at the desk.
		if _, err := people.LoadPerson(database.ForUpdate(tx), id); err != nil {
			return err
		}
		c, err := s.find(tx, agent, id, people.HelpDesk)
		if err != nil {
			return err
		}
		patient, err := s.sixQuestions(tx, c)
		if err != nil {
			return err
		}
		check, err := s.Checks.ByPhone(tx, agent, patient, proofing.Circumstance{Reason: proofing.Other, Note: callNote}, answers)
		switch {
		case check.ID != uuid.Nil && !check.Passed:
			return cmp.Or(s.Credentials.Raise(tx, agent.From, id, credential.CallerFailed), err)
		case err != nil:
			return err
		}
		return s.openWindow(tx, agent, c, "six_questions")
	})
}

// callNote is kept with the check, where clerks of either language read it.
const callNote = "Help desk / Service de dépannage"

// sixQuestions reads the caller as a patient, or says why the six questions cannot be asked of them.
func (s *Service) sixQuestions(tx *gorm.DB, c caller) (people.Patient, error) {
	if c.Capacity != people.AsPatient || c.staff {
		return people.Patient{}, ErrPatientsOnly
	}
	patient, err := people.LoadPatient(tx, c.ID)
	if err != nil {
		return people.Patient{}, err
	}
	return patient, s.Checks.PhoneRoute(tx, patient)
}

// openWindow closes any that the agent had for someone else.
func (s *Service) openWindow(tx *gorm.DB, agent people.Actor, c caller, method string) error {
	until := s.Clock.Now().Add(Window)
	return errors.Join(
		tx.Exec(`INSERT INTO help_calls VALUES (?, ?, ?) ON CONFLICT (agent_id)
			DO UPDATE SET person_id = excluded.person_id, expires_at = excluded.expires_at`, agent.ID, c.ID, until).Error,
		s.Trail.Record(tx, agent.From, c.About(), callerPassed{method, until}),
	)
}

func (s *Service) windowEnd(tx *gorm.DB, agent people.Actor, person uuid.UUID) (time.Time, error) {
	var call struct{ ExpiresAt time.Time }
	err := tx.Raw(`SELECT expires_at FROM help_calls WHERE agent_id = ? AND person_id = ? AND expires_at > ?`,
		agent.ID, person, s.Clock.Now()).Scan(&call).Error
	return call.ExpiresAt, err
}

// onCall reads a caller for whom the agent has an open window.
func (s *Service) onCall(tx *gorm.DB, agent people.Actor, id uuid.UUID) (caller, error) {
	c, err := s.find(tx, agent, id, people.HelpDesk)
	if err != nil {
		return caller{}, err
	}
	until, err := s.windowEnd(tx, agent, id)
	if err == nil && until.IsZero() {
		err = ErrNotPassed
	}
	return c, err
}

// during does something for a caller inside the window, in one transaction.
func (s *Service) during(ctx context.Context, agent people.Actor, id uuid.UUID, act func(*gorm.DB, caller) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		c, err := s.onCall(tx, agent, id)
		if err != nil {
			return err
		}
		return act(tx, c)
	})
}

// EndCall closes the window early.
func (s *Service) EndCall(ctx context.Context, agent people.Actor, id uuid.UUID) error {
	err := s.during(ctx, agent, id, func(tx *gorm.DB, c caller) error {
		return errors.Join(
			tx.Exec(`DELETE FROM help_calls WHERE agent_id = ?`, agent.ID).Error,
			s.Trail.Record(tx, agent.From, c.About(), callEnded{}),
		)
	})
	if errors.Is(err, ErrNotPassed) {
		return nil
	}
	return err
}
