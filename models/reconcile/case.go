package reconcile

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Party is a file that a change touches, and who can open its record.
type Party struct {
	people.Patient
	// UserID is that of the patient's own account, unless there is none or it was revoked.
	UserID    string
	Delegates int
	// stake is true if the actor is this patient, or one of their delegates.
	stake bool
}

// Case is all that a decision needs.
type Case struct {
	people.HeldChange
	// Parties is the patient and then, in a merge, the retired file if there is one.
	Parties []Party
	// SameHealthNumber is nil unless both files have one. Staff are not shown the numbers.
	SameHealthNumber *bool
	// Changes are those that come with a new birth date. They say nothing of the phone check's answers.
	Changes audit.Differences
	Decider people.Name
}

// IsDecidable reports whether the change can still be accepted. One that was declined can.
func (c Case) IsDecidable() bool { return c.State == people.HoldOpen || c.State == people.HoldDeclined }

// HasTwoAccounts reports whether accepting means choosing the account that stays.
func (c Case) HasTwoAccounts() bool {
	return len(c.Parties) == 2 && c.Parties[0].UserID != "" && c.Parties[1].UserID != ""
}

// Outcome says which of a merge's two files stays: the one whose account was chosen,
// else the one with an account, else the one with delegates, else the hospital's survivor.
func (c Case) Outcome(chosen uuid.UUID) (kept, closed Party) {
	survivor, retired := c.Parties[0], c.Parties[1]
	if c.HasTwoAccounts() && chosen == retired.ID ||
		survivor.UserID == "" && (retired.UserID != "" || survivor.Delegates == 0 && retired.Delegates > 0) {
		return retired, survivor
	}
	return survivor, retired
}

type caseOpened struct {
	ID uuid.UUID `json:"id"`
}

func (caseOpened) Kind() (audit.Class, string) { return audit.Access, "held_change.opened" }

// Open shows one change, and records that the actor looked.
func (s *Service) Open(ctx context.Context, actor people.Actor, id uuid.UUID) (c Case, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if c, _, err = s.load(tx, actor, id); err != nil {
			return err
		}
		return s.recordForEach(tx, actor, c, caseOpened{id})
	})
	return c, err
}

func (s *Service) recordForEach(tx *gorm.DB, actor people.Actor, c Case, event audit.Event) error {
	for _, party := range c.Parties {
		if err := s.Trail.Record(tx, actor.From, party.About(), event); err != nil {
			return err
		}
	}
	return nil
}

// load locks a change and the files of its parties.
func (s *Service) load(tx *gorm.DB, actor people.Actor, id uuid.UUID) (c Case, files []people.File, err error) {
	if !actor.Has(Deciders()...) {
		return Case{}, nil, fault.ErrForbidden
	}
	read := func() (err error) {
		c.HeldChange, err = database.One[people.HeldChange](within(tx, actor).Where("id = ?", id))
		return err
	}
	if err := read(); err != nil {
		return Case{}, nil, err
	}
	// It may change while this waits its turn.
	if err := errors.Join(people.LockRoster(tx, c.OrganizationID), read()); err != nil {
		return Case{}, nil, err
	}
	if files, err = s.filesOf(tx, c.HeldChange); err != nil {
		return Case{}, nil, err
	}
	for _, file := range files {
		party, err := partyOf(tx, actor, file.Patient)
		if err != nil {
			return Case{}, nil, err
		}
		c.Parties = append(c.Parties, party)
	}
	if len(files) == 2 && files[0].HealthNumber != "" && files[1].HealthNumber != "" {
		c.SameHealthNumber = new(files[0].HealthNumber == files[1].HealthNumber)
	}
	if c.Kind == people.NewBirthDate && c.IsDecidable() {
		outcome, err := s.People.WithBirthDate(c.HeldChange, files[0])
		if err != nil {
			return Case{}, nil, err
		}
		c.Changes = outcome.Differences()
	}
	if c.DecidedBy.Valid {
		var decider people.Person
		decider, err = people.LoadPerson(tx, c.DecidedBy.UUID)
		c.Decider = decider.Name
	}
	return c, files, err
}

func partyOf(tx *gorm.DB, actor people.Actor, patient people.Patient) (Party, error) {
	party := Party{Patient: patient}
	err := tx.Raw(`SELECT coalesce((SELECT user_id FROM accounts WHERE person_id = ? AND revoked_at IS NULL), ''),
		count(*), coalesce(bool_or(delegate_id = ?), false) FROM delegations WHERE patient_id = ? AND closed_on IS NULL`,
		patient.ID, actor.ID, patient.ID).Row().Scan(&party.UserID, &party.Delegates, &party.stake)
	party.stake = party.stake || actor.ID == patient.ID
	return party, err
}

// filesOf looks the retired MRN up afresh if it must, since its file may have arrived after the merge did.
func (s *Service) filesOf(tx *gorm.DB, change people.HeldChange) ([]people.File, error) {
	patient, err := s.current(tx, change.PatientID)
	if err != nil || change.Kind != people.Merger {
		return []people.File{patient}, err
	}
	var other people.File
	if change.OtherID.Valid {
		other, err = s.current(tx, change.OtherID.UUID)
	} else {
		other, _, err = s.retired(tx, patient, change.Subject)
	}
	if other.ID == uuid.Nil || other.ID == patient.ID {
		return []people.File{patient}, err
	}
	return []people.File{patient, other}, err
}
