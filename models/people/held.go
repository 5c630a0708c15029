package people

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// ErrDeclined refuses a change that a person has already turned down.
var ErrDeclined = fault.Refusal("problem.import_declined")

// Source is the kind of system that an update came from.
type Source string

// The sources.
const (
	FromRoster Source = "roster"
	FromHL7    Source = "hl7"
	FromFHIR   Source = "fhir"
)

// HoldKind is what a held change would do.
type HoldKind string

// The kinds.
const (
	NewBirthDate HoldKind = "birth_date"
	Merger       HoldKind = "merge"
)

// HoldState is where a held change stands.
type HoldState string

// The states. A change is withdrawn when its source takes it back or something else settles it.
const (
	HoldOpen      HoldState = "open"
	HoldAccepted  HoldState = "accepted"
	HoldDeclined  HoldState = "declined"
	HoldWithdrawn HoldState = "withdrawn"
)

// HeldChange waits for a person, because it could show an account someone else's record.
type HeldChange struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	Kind           HoldKind
	Source         Source
	// In a merger, PatientID is the file that the hospital keeps, and OtherID the one it retires if that is on file.
	PatientID uuid.UUID
	OtherID   uuid.NullUUID
	// Subject is the new birth date, or the retired MRN.
	Subject      string
	SealedUpdate []byte
	RaisedAt     time.Time
	State        HoldState
	DecidedBy    uuid.NullUUID
	DecidedAt    *time.Time
	Note         string
}

// About names the patient in the audit trail.
func (h HeldChange) About() audit.About {
	return audit.About{OrganizationID: h.OrganizationID, PersonID: h.PatientID}
}

// IsEnrolled reports whether anyone has, or has been promised, a way into a patient's record:
// the patient's own account, a delegate's, or a PIN that still works.
func (d *Directory) IsEnrolled(tx *gorm.DB, patient uuid.UUID) (enrolled bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM accounts WHERE person_id = ? AND revoked_at IS NULL)
		OR EXISTS (SELECT FROM delegations WHERE patient_id = ? AND closed_on IS NULL)
		OR EXISTS (SELECT FROM invitations WHERE patient_id = ? AND state = 'open' AND expires_at > ?)`,
		patient, patient, patient, d.Clock.Now()).Scan(&enrolled).Error
	return enrolled, err
}

// IsHeld reports whether a change to a patient waits for a decision. Until then their record takes in nothing new.
func IsHeld(tx *gorm.DB, patient uuid.UUID) (held bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM held_changes WHERE state = 'open' AND (patient_id = ? OR other_id = ?))`,
		patient, patient).Scan(&held).Error
	return held, err
}

// Hold puts a change before a person, as part of tx.
func (d *Directory) Hold(tx *gorm.DB, from audit.Origin, change HeldChange) error {
	change.ID, change.State, change.RaisedAt = NewID(), HoldOpen, d.Clock.Now()
	if err := tx.Create(&change).Error; err != nil {
		return err
	}
	return d.Trail.Record(tx, from, change.About(), changeHeld{change.ID, change.Kind, change.Source, change.Subject})
}

// DecideHeld stores a person's answer to a held change, as part of tx. The caller records the event, and carries the change out.
func (d *Directory) DecideHeld(tx *gorm.DB, by Actor, id uuid.UUID, state HoldState, note string) error {
	return tx.Exec(`UPDATE held_changes SET state = ?, decided_by = ?, decided_at = ?, note = ? WHERE id = ?`,
		state, by.ID, d.Clock.Now(), note, id).Error
}

func (d *Directory) withdraw(tx *gorm.DB, from audit.Origin, change HeldChange) error {
	err := tx.Exec(`UPDATE held_changes SET state = 'withdrawn', decided_at = ?, sealed_update = NULL WHERE id = ?`, d.Clock.Now(), change.ID).Error
	if err != nil {
		return err
	}
	return d.Trail.Record(tx, from, change.About(), holdWithdrawn{change.ID})
}

// heldUpdate is all that came with a new birth date. None of it is used before the date is, since it may be someone else's.
type heldUpdate struct{ Before, After File }

func heldLabel(patient uuid.UUID) string { return "held update " + patient.String() }

// settleBirthDate keeps a patient's one open change of birth date in step with what its source last said.
// Another source that still has the old date takes nothing back.
func (d *Directory) settleBirthDate(tx *gorm.DB, from audit.Origin, update Update, outcome Synced, earlier []HeldChange) (err error) {
	var sealed []byte
	if outcome.Effect == Held {
		if sealed, err = keyring.SealJSON(d.Keys, heldLabel(outcome.Before.ID), heldUpdate{outcome.Before, outcome.File}); err != nil {
			return err
		}
	}
	for _, change := range earlier {
		if change.State != HoldOpen {
			continue
		}
		switch stated := update.stated().BirthDate; {
		case sealed != nil && stated.String() == change.Subject:
			return tx.Model(&change).Update("sealed_update", sealed).Error
		case sealed != nil || !stated.IsZero() && update.Source == change.Source:
			err = d.withdraw(tx, from, change)
		}
	}
	if err != nil || sealed == nil {
		return err
	}
	return d.Hold(tx, from, HeldChange{
		OrganizationID: outcome.Before.OrganizationID, Kind: NewBirthDate, Source: update.Source,
		PatientID: outcome.Before.ID, Subject: outcome.File.BirthDate.String(), SealedUpdate: sealed,
	})
}

// WithBirthDate is what a held change of birth date would make of a file. The details that came
// with it follow, except those that have changed on file since.
func (d *Directory) WithBirthDate(change HeldChange, before File) (Synced, error) {
	held, err := keyring.OpenJSON[heldUpdate](d.Keys, heldLabel(change.PatientID), change.SealedUpdate)
	after := before.following(held.Before, held.After)
	if after.BirthDate = held.After.BirthDate; before.Deceased == held.Before.Deceased && before.DeceasedOn == held.Before.DeceasedOn {
		after.Deceased, after.DeceasedOn = held.After.Deceased, held.After.DeceasedOn
	}
	return Synced{Before: before, File: after.keepingDeathOf(before), Effect: Changed}, err
}

// ApplyBirthDate makes that change to a locked file, as part of tx.
func (d *Directory) ApplyBirthDate(tx *gorm.DB, from audit.Origin, change HeldChange, before File) error {
	outcome, err := d.WithBirthDate(change, before)
	if err != nil {
		return err
	}
	return d.updateFile(tx, from, before, outcome.File)
}

// following is the file with each detail that is as in was changed to that in is.
func (f File) following(was, is File) File {
	old, next := was.details(), is.details()
	for i, detail := range f.details() {
		if *detail == *old[i] {
			*detail = *next[i]
		}
	}
	return f
}

func (f *File) details() []*string {
	details := []*string{&f.Given, &f.Middle, &f.Family, &f.Email, &f.Phone, (*string)(&f.Language)}
	for _, fact := range f.each() {
		details = append(details, fact.value)
	}
	return details
}
