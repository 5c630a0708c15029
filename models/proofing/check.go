// Package proofing checks that people are who they say, and keeps the record that it was done.
//
// Its operations run inside the transaction of whatever the check is for, such as issuing a PIN.
// That caller has made sure the verifier may act for this person.
package proofing

import (
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// Service carries out identity checks.
type Service struct {
	Clock  calendar.Clock
	Trail  audit.Trail
	Policy policy.Policy
	People *people.Directory
}

// Method is how a check was made.
type Method string

// The methods.
const (
	InPerson      Method = "in_person"
	Video         Method = "video"
	Phone         Method = "phone"
	EarlierRecord Method = "earlier_record"
)

// Reason is why someone could not come in (P1, P2).
type Reason string

// The special circumstances.
const (
	Abroad     Reason = "abroad"
	GravelyIll Reason = "gravely_ill"
	TooFar     Reason = "too_far"
	Other      Reason = "other"
)

// Reasons lists the special circumstances.
func Reasons() []Reason { return []Reason{Abroad, GravelyIll, TooFar, Other} }

// Circumstance is a reason, with the words that Other needs.
type Circumstance struct {
	Reason Reason `json:"reason,omitempty"`
	Note   string `json:"-"`
}

// Validate refuses a circumstance that explains nothing.
func (c Circumstance) Validate() error {
	switch {
	case !slices.Contains(Reasons(), c.Reason):
		return fault.Field("reason", "problem.reason_missing")
	case c.Reason == Other && fold.Tidy(c.Note) == "":
		return fault.Field("note", "problem.reason_note_missing")
	}
	return people.CheckLength("note", c.Note)
}

// Check is the record of one identity check. It is never changed.
type Check struct {
	ID             uuid.UUID  `json:"check"`
	OrganizationID uuid.UUID  `json:"-"`
	PersonID       uuid.UUID  `json:"-"`
	VerifierID     uuid.UUID  `json:"-"`
	Method         Method     `json:"method"`
	Passed         bool       `json:"passed"`
	Documents      []Document `json:"documents,omitempty" gorm:"serializer:json"`
	Circumstance
	Reference string    `json:"reference,omitempty"`
	At        time.Time `json:"-"`
}

// TableName tells GORM where checks live.
func (Check) TableName() string { return "identity_checks" }

// Kind makes a check its own audit event.
func (c Check) Kind() (audit.Class, string) {
	if c.Passed {
		return audit.Change, "identity.verified"
	}
	return audit.Authentication, "identity.not_verified"
}

// PatientStandard is what a patient's documents are held to today.
func (s *Service) PatientStandard() Standard {
	return Standard{Today: s.Clock.Today(), Patient: true, EveryPhoto: s.Policy.PhotoOnEveryDocument}
}

// ByDocuments verifies a patient who is at the desk (P1).
func (s *Service) ByDocuments(tx *gorm.DB, clerk people.Actor, patient people.Patient, pair [2]Shown) (Check, error) {
	documents, err := s.PatientStandard().Examine(pair)
	if err != nil {
		return Check{}, err
	}
	return s.Record(tx, clerk, patient.About(), Check{Method: InPerson, Passed: true, Documents: documents})
}

// ByEarlierRecord waives documents for someone verified face to face before, as a record proves (3.2d).
func (s *Service) ByEarlierRecord(tx *gorm.DB, verifier people.Actor, about audit.About, reference string) (Check, error) {
	return s.Record(tx, verifier, about, Check{Method: EarlierRecord, Passed: true, Reference: reference})
}

func (s *Service) mayWaive(tx *gorm.DB, person uuid.UUID, reference string) error {
	bars, err := BarsOn(tx, person)
	if err != nil {
		return err
	}
	if bars.NoWaiver {
		return ErrDocumentsDue
	}
	if err := CheckReference(reference); err != nil {
		return err
	}
	return s.checkNotOwnHealthNumber(tx, person, reference)
}

// Record keeps a check whose method and findings are filled in. A pass brings the person up to AL2 (3.4a).
func (s *Service) Record(tx *gorm.DB, verifier people.Actor, about audit.About, check Check) (Check, error) {
	if verifier.ID == about.PersonID || verifier.Level < people.AL2 {
		return Check{}, fault.ErrForbidden
	}
	if check.Method == EarlierRecord {
		check.Reference = fold.Tidy(check.Reference)
		if err := s.mayWaive(tx, about.PersonID, check.Reference); err != nil {
			return Check{}, err
		}
	}
	check.ID, check.At, check.Note = people.NewID(), s.Clock.Now(), fold.Tidy(check.Note)
	check.OrganizationID, check.PersonID, check.VerifierID = about.OrganizationID, about.PersonID, verifier.ID
	check.Documents = append([]Document{}, check.Documents...) // Stored as a list even when empty.
	err := errors.Join(tx.Create(&check).Error, s.Trail.Record(tx, verifier.From, about, check))
	if err != nil || !check.Passed {
		return check, err
	}
	return check, s.People.ChangePerson(tx, verifier.From, about, func(person *people.Person) {
		person.Level = max(person.Level, people.AL2)
	})
}

// Load reads one check.
func Load(tx *gorm.DB, id uuid.UUID) (Check, error) {
	return database.One[Check](tx.Where("id = ?", id))
}

// Past is a check with the name of its verifier.
type Past struct {
	Check
	Verifier people.Name `gorm:"embedded"`
	// Ground and Detail are why a check by video was refused. Only HistoryOfFile reads them.
	Ground, Detail string
}

// HistoryOfFile is History with the checks of the files that were merged into this one, and with their grounds.
func HistoryOfFile(tx *gorm.DB, patient uuid.UUID) ([]Past, error) {
	var past []Past
	err := tx.Raw(`SELECT c.*, v.given_name, v.middle_name, v.family_name, coalesce(g.ground, '') AS ground, coalesce(g.detail, '') AS detail
		FROM identity_checks c JOIN people v ON v.id = c.verifier_id LEFT JOIN check_grounds g ON g.check_id = c.id
		WHERE c.person_id IN (SELECT id FROM patients WHERE id = ? OR merged_into = ?) ORDER BY c.sequence DESC`, patient, patient).Scan(&past).Error
	return past, err
}

// History lists the checks of a person, the latest first.
func History(tx *gorm.DB, person uuid.UUID) ([]Past, error) {
	var past []Past
	err := tx.Raw(`SELECT c.*, v.given_name, v.middle_name, v.family_name
		FROM identity_checks c JOIN people v ON v.id = c.verifier_id
		WHERE c.person_id = ? ORDER BY c.sequence DESC`, person).Scan(&past).Error
	return past, err
}
