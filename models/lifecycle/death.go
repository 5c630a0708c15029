package lifecycle

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// The refusals of recording a death, or of taking one back.
var (
	ErrDeathDate        = fault.Field("died", "problem.death_date")
	ErrDeathUnexplained = fault.Field("note", "problem.death_note_missing")
	ErrDeathUnconfirmed = fault.Field("confirm", "problem.death_unconfirmed")
	ErrDeathOfStaff     = fault.Refusal("problem.death_of_staff")
)

// DeathReport is what a clerk has learned of a patient's death.
type DeathReport struct {
	// On is blank when the date is not known.
	On calendar.Typed
	// Note says how the clinic knows.
	Note string
	// Confirmed is the clerk's word that this is the right patient. A change of date needs none.
	Confirmed bool
}

func (r DeathReport) check(patient people.Patient, today calendar.Date) error {
	var undated, unconfirmed error
	if on, isDate := r.On.Date(); !r.On.IsBlank() && (!isDate || on.Before(patient.BirthDate) || on.After(today)) {
		undated = ErrDeathDate
	}
	if !r.Confirmed && !patient.Deceased {
		unconfirmed = ErrDeathUnconfirmed
	}
	return errors.Join(undated, checkDeathNote(r.Note), unconfirmed)
}

func checkDeathNote(note string) error {
	if fold.Key(note) == "" {
		return ErrDeathUnexplained
	}
	return people.CheckLength("note", note)
}

// RecordDeath puts a death on a patient's file, or corrects its date. As when an import brings one,
// their account is revoked (2.2.1a), and only an estate trustee can then open their record.
func (s *Service) RecordDeath(ctx context.Context, clerk people.Actor, id uuid.UUID, report DeathReport) error {
	return s.onDeath(ctx, clerk, id, func(tx *gorm.DB, patient people.Patient, subject Subject) error {
		if subject.hasAccount() && subject.Capacity == people.AsStaff {
			return ErrDeathOfStaff // A clerk has no power over such an account.
		}
		if err := (Authority{Desk, patient.OrganizationID}).checkNoInvestigation(tx, id); err != nil {
			return err
		}
		if err := report.check(patient, s.Clock.Today()); err != nil {
			return err
		}
		on, _ := report.On.Date()
		c, err := s.die(tx, clerk.From, subject, &deathEntry{on: on, note: fold.Tidy(report.Note), organization: patient.OrganizationID})
		if err != nil || !subject.hasAccount() {
			return err
		}
		return s.note(tx, clerk.From, c, Reason, report.Note)
	})
}

// WithdrawDeath takes back a death that was recorded in error, which ends any estate trustee's access.
// What the death ended stays ended: the patient enrols again, and so do their delegates.
func (s *Service) WithdrawDeath(ctx context.Context, clerk people.Actor, id uuid.UUID, note string) error {
	return s.onDeath(ctx, clerk, id, func(tx *gorm.DB, patient people.Patient, _ Subject) error {
		if err := checkDeathNote(note); err != nil || !patient.Deceased {
			return err
		}
		if err := s.People.RemoveDeath(tx, clerk.From, id); err != nil {
			return err
		}
		if err := s.Trail.Record(tx, clerk.From, patient.About(), deathWithdrawn{fold.Tidy(note)}); err != nil {
			return err
		}
		return s.Delegations.CloseEnded(tx, id)
	})
}

// onDeath runs change for a clerk of the patient's organization. Endings are made final
// first, so that what a correction leaves behind does not depend on when a sweep last ran.
func (s *Service) onDeath(ctx context.Context, clerk people.Actor, id uuid.UUID, change func(*gorm.DB, people.Patient, Subject) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		patient, err := people.PatientAtDesk(tx, clerk, id)
		if err != nil {
			return err
		}
		subject, err := s.settle(tx, id)
		if err != nil {
			return err
		}
		if err := s.Delegations.CloseEnded(tx, id); err != nil {
			return err
		}
		return change(tx, patient, subject)
	})
}
