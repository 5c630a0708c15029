package proofing

import (
	"database/sql"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// What keeps a person from a credential, or an officer from giving one, however good the proof.
var (
	ErrInDoubt            = fault.Refusal("problem.in_doubt")
	ErrDocumentsDue       = fault.Refusal("problem.documents_due")
	ErrRegistrarSuspended = fault.Refusal("problem.registrar_suspended")
	ErrAppointee          = fault.Field("family_name", "problem.appointee_barred")
)

// Bars is what a person's past cases mean for their next credential.
type Bars struct {
	// InDoubt is true from a suspension for likely false information until its facts are confirmed (2.1.3a).
	InDoubt bool
	// NoWaiver is true for good after a revocation for fraud or compromise (3.2d).
	NoWaiver bool
	// DocumentsDue is true from such a revocation until the person next shows documents.
	DocumentsDue bool
}

// BarsOn reads a person's bars, with those of any record that was found to be theirs too.
func BarsOn(tx *gorm.DB, person uuid.UUID) (bars Bars, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM doubts WHERE person_id = @person) AS in_doubt,
			count(*) > 0 AS no_waiver, count(*) FILTER (WHERE NOT documents_seen_since) > 0 AS documents_due
		FROM voiding_revocations WHERE person_id = @person`, sql.Named("person", person)).Scan(&bars).Error
	return bars, err
}

// Err is why the person may be given no code at present, or nil.
func (b Bars) Err() error {
	switch {
	case b.InDoubt:
		return ErrInDoubt
	case b.DocumentsDue:
		return ErrDocumentsDue
	}
	return nil
}

// CheckNotDelegateInDoubt refuses a delegate with the name and birth date of a patient or delegate who is in doubt.
// Someone whose account was revoked comes to the desk as a new person, with no MRN to be known by.
func CheckNotDelegateInDoubt(tx *gorm.DB, delegate uuid.UUID) error {
	person, err := people.LoadPerson(tx, delegate)
	if err != nil {
		return err
	}
	var doubted []people.Name
	err = tx.Raw(`SELECT given_name, middle_name, family_name FROM doubts d JOIN people p ON p.id = d.person_id
		WHERE p.birth_date = @born AND CASE
			WHEN EXISTS (SELECT FROM patients WHERE id = p.id) THEN NOT EXISTS (SELECT FROM patients WHERE id = @delegate)
			ELSE EXISTS (SELECT FROM delegations WHERE delegate_id = p.id) END`,
		sql.Named("born", person.BirthDate), sql.Named("delegate", delegate)).Scan(&doubted).Error
	if slices.ContainsFunc(doubted, person.SameAs) {
		return ErrInDoubt
	}
	return err
}

// CheckAppointee refuses, to an officer whom the operator appoints, the name of a member of staff who is
// in doubt or suspended as a registrar. The appointment would give them a clean record.
func CheckAppointee(tx *gorm.DB, name people.Name) error {
	var barred []people.Name
	err := tx.Raw(`SELECT given_name, middle_name, family_name FROM people
		WHERE id IN (SELECT person_id FROM doubts JOIN affiliations USING (person_id) UNION SELECT person_id FROM registrar_suspensions)`).Scan(&barred).Error
	if slices.ContainsFunc(barred, name.SameAs) {
		return ErrAppointee
	}
	return err
}

// MayRegister refuses an officer whose suspension as a registrar, at any organization, was never lifted,
// whatever other role they hold (3.1.1a).
func MayRegister(tx *gorm.DB, officer uuid.UUID) error {
	return refuseIfAny(tx.Table("registrar_suspensions").Where("person_id = ?", officer))
}

// MayEnrol is MayRegister for patients and delegates. It ends once the role is revoked, so that
// a former registrar can still work at the desk.
func MayEnrol(tx *gorm.DB, clerk uuid.UUID) error {
	return refuseIfAny(tx.Table("registrar_suspensions").Where("person_id = ? AND in_force", clerk))
}

func refuseIfAny(suspensions *gorm.DB) error {
	var count int64
	if err := suspensions.Count(&count).Error; err != nil || count == 0 {
		return err
	}
	return ErrRegistrarSuspended
}
