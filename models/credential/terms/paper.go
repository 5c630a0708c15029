package terms

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// Why a paper agreement cannot be recorded.
var (
	ErrOwn      = fault.Refusal("problem.agreement_own")
	ErrSigned   = fault.Refusal("problem.agreement_signed")
	ErrSignedOn = fault.Field("signed", "problem.agreement_date")
)

// Officers are the roles that may read someone's agreements, and record one from paper.
func Officers() []people.Role {
	return []people.Role{people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer}
}

// File is one person's agreements, as an officer sees them.
type File struct {
	Subject    people.Subject
	Agreements []Agreement
	// Due are the texts that the person has yet to accept.
	Due Texts
	// Names has the officers who recorded agreements from paper.
	Names people.Mentions
	// MayRecord is true if the viewer may record a confidentiality agreement from paper, or withdraw such a record.
	MayRecord bool
}

// Open reads a person's agreements, and records that the officer did. A registrar reaches only staff (10.4a).
func (r Register) Open(ctx context.Context, officer people.Actor, person uuid.UUID) (file File, err error) {
	err = database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		file.Subject, err = people.ReachStaff(tx, officer, person, Officers()...)
		if errors.Is(err, fault.ErrNotFound) {
			file.Subject, err = people.Reach(tx, officer, person, people.PrivacyOfficer)
		}
		if err != nil {
			return err
		}
		file.MayRecord = file.Subject.Capacity == people.AsStaff && officer.ID != person
		standing, err := LoadStanding(tx, person)
		if err != nil {
			return err
		}
		file.Due = standing.Due(r.Policy)
		if file.Agreements, err = agreementsOf(tx, person); err != nil {
			return err
		}
		var recorders []uuid.UUID
		for _, agreement := range file.Agreements {
			recorders = append(recorders, agreement.RecordedBy.UUID)
		}
		if file.Names, err = people.NamesOf(tx, recorders); err != nil {
			return err
		}
		return r.Trail.Record(tx, officer.From, file.Subject.About(), read{})
	})
	return file, err
}

// Paper is a signed confidentiality agreement, as the officer who holds it describes it.
type Paper struct {
	Signed calendar.Typed
	// Reference says where it is filed.
	Reference string
}

// RecordPaper notes that a member of staff signed the current confidentiality agreement on paper (4.3.3b).
func (r Register) RecordPaper(ctx context.Context, officer people.Actor, person uuid.UUID, paper Paper) error {
	return r.forStaff(ctx, officer, person, func(tx *gorm.DB, subject people.Subject) error {
		var misdated error
		signed, ok := paper.Signed.Date()
		if !ok || signed.After(r.Clock.Today()) || signed.Before(subject.BirthDate) {
			misdated = ErrSignedOn
		}
		if err := errors.Join(misdated, people.CheckFilled("reference", paper.Reference, "problem.agreement_reference")); err != nil {
			return err
		}
		version := Confidentiality.Current(r.Policy).Version
		added, err := r.add(tx, Agreement{
			PersonID: person, Audience: Confidentiality, Version: version,
			RecordedBy: uuid.NullUUID{UUID: officer.ID, Valid: true}, SignedOn: signed, Reference: fold.Tidy(paper.Reference),
		})
		if err != nil {
			return err
		}
		if !added {
			return ErrSigned
		}
		return r.Trail.Record(tx, officer.From, subject.About(), paperRecorded{version, signed})
	})
}

// WithdrawPaper takes back a record that was made in error. The person is asked to sign at their next page.
func (r Register) WithdrawPaper(ctx context.Context, officer people.Actor, person, id uuid.UUID) error {
	return r.forStaff(ctx, officer, person, func(tx *gorm.DB, subject people.Subject) error {
		withdrawn, err := database.One[Agreement](tx.Raw(`UPDATE agreements SET lapsed_at = ?
			WHERE id = ? AND person_id = ? AND recorded_by IS NOT NULL AND lapsed_at IS NULL RETURNING *`, r.Clock.Now(), id, person))
		if err != nil {
			return fmt.Errorf("withdraw an agreement: %w", err)
		}
		return r.Trail.Record(tx, officer.From, subject.About(), paperWithdrawn{withdrawn.Version, withdrawn.SignedOn})
	})
}

// forStaff runs change in a transaction, if the officer may act for that member of staff.
func (r Register) forStaff(ctx context.Context, officer people.Actor, person uuid.UUID, change func(*gorm.DB, people.Subject) error) error {
	return database.Transact(ctx, r.DB, func(tx *gorm.DB) error {
		subject, err := people.ReachStaff(tx, officer, person, Officers()...)
		if err != nil {
			return err
		}
		if officer.ID == person {
			return ErrOwn
		}
		return change(tx, subject)
	})
}
