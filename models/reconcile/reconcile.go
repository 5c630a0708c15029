// Package reconcile carries out the merges that hospital systems announce, and keeps the queue of
// changes that need a person.
//
//	merge, or new birth date ─┬─ nobody can open the record ──▶ done at once
//	                          └─ someone can ──▶ held ──▶ a person accepts or declines
//
// While a change is held, the records that it touches take in nothing new.
package reconcile

import (
	"errors"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/internal/importlink"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
)

// Service merges files and takes decisions.
type Service struct {
	DB        *gorm.DB
	Trail     audit.Trail
	People    *people.Directory
	Chart     *chart.Service
	Lifecycle *lifecycle.Service
}

// Merge is a system's word that an MRN was a duplicate of a patient who is on file.
type Merge struct {
	Survivor   people.Patient
	RetiredMRN string
	Source     people.Source
	// Doubtful sends a merge of two files to a person even if neither patient is enrolled.
	Doubtful bool
}

// Merge carries out or holds a merge, as part of tx. Hearing of the same one again changes nothing,
// and one that a person declined is people.ErrDeclined.
func (s *Service) Merge(tx *gorm.DB, from audit.Origin, merge Merge) (people.Effect, error) {
	organization, mrn := merge.Survivor.OrganizationID, fold.Tidy(merge.RetiredMRN)
	if err := people.LockRoster(tx, organization); err != nil {
		return 0, err
	}
	survivor, err := s.current(tx, merge.Survivor.ID)
	if err != nil {
		return 0, err
	}
	retired, done, err := s.retired(tx, survivor, mrn)
	if done || err != nil {
		return people.Unchanged, err
	}
	earlier, err := database.One[people.HeldChange](tx.Where(
		"patient_id = ? AND kind = 'merge' AND lower(subject) = lower(?) AND state IN ('open', 'declined')", survivor.ID, mrn))
	switch {
	case earlier.State == people.HoldDeclined:
		return 0, people.ErrDeclined
	case !errors.Is(err, fault.ErrNotFound):
		return people.Held, err
	}
	onFile := retired.ID != uuid.Nil
	// The MRN may have been merged into a third file already, and the hospital may have typed a stranger's.
	doubtful := onFile && (merge.Doubtful || !strings.EqualFold(retired.MRN, mrn) || !people.CouldBeSame(survivor, retired))
	enrolled, err := s.anyEnrolled(tx, survivor.ID, retired.ID)
	switch {
	case err != nil:
		return 0, err
	case enrolled || doubtful:
		return people.Held, s.People.Hold(tx, from, people.HeldChange{
			OrganizationID: organization, Kind: people.Merger, Source: merge.Source,
			PatientID: survivor.ID, OtherID: uuid.NullUUID{UUID: retired.ID, Valid: onFile}, Subject: mrn,
		})
	case onFile:
		return people.Changed, s.join(tx, from, merger{survivor: survivor, retired: retired, keep: survivor.ID})
	}
	return people.Changed, s.People.Retire(tx, from, survivor.Patient, mrn)
}

// current locks a file or, if it was merged, the one that took its place.
func (s *Service) current(tx *gorm.DB, id uuid.UUID) (people.File, error) {
	file, err := s.People.LockFile(tx, id)
	if err == nil && file.MergedInto.Valid {
		return s.People.LockFile(tx, file.MergedInto.UUID)
	}
	return file, err
}

// retired finds the file behind an MRN, if there is one, and reports whether the MRN already leads to the survivor.
func (s *Service) retired(tx *gorm.DB, survivor people.File, mrn string) (file people.File, done bool, err error) {
	patient, err := people.WithExactMRN(tx, survivor.OrganizationID, mrn)
	if errors.Is(err, fault.ErrNotFound) {
		done, err = people.HadMRN(tx, survivor.ID, mrn)
		return people.File{}, done, err
	} else if err != nil {
		return people.File{}, false, err
	}
	file, err = s.current(tx, patient.ID)
	return file, file.ID == survivor.ID, err
}

func (s *Service) anyEnrolled(tx *gorm.DB, patients ...uuid.UUID) (bool, error) {
	for _, patient := range patients {
		if enrolled, err := s.People.IsEnrolled(tx, patient); enrolled || err != nil {
			return enrolled, err
		}
	}
	return false, nil
}

// merger is two locked files that are to become one, under the ID keep.
type merger struct {
	survivor, retired people.File
	keep              uuid.UUID
	// decider is nil when nobody could open either record, so that no person had to decide.
	decider *people.Actor
	note    string
}

// join is all that a merge does, as part of tx.
func (s *Service) join(tx *gorm.DB, from audit.Origin, m merger) error {
	closed := m.retired.ID
	if m.keep == closed {
		closed = m.survivor.ID
	}
	if m.decider != nil {
		if err := s.Lifecycle.RevokeDuplicate(tx, *m.decider, closed, m.note); err != nil {
			return err
		}
	}
	if err := s.People.Join(tx, from, m.survivor, m.retired, m.keep); err != nil {
		return err
	}
	if err := s.Lifecycle.CarryDoubts(tx, closed); err != nil {
		return err
	}
	if err := importlink.Redirect(tx, closed, m.keep); err != nil {
		return err
	}
	return s.Chart.Move(tx, from, m.survivor.OrganizationID, closed, m.keep)
}
