package people

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/keyring"
)

// patientRow is the part of a file that the patients table holds.
type patientRow struct {
	ID               uuid.UUID
	OrganizationID   uuid.UUID
	MRN              string
	Deceased         bool
	DeceasedOn       calendar.Date
	DeathByHand      bool
	SealedFacts      []byte
	MRNKey           string `gorm:"column:mrn_key"`
	HealthNumberHash keyring.Digest
	NameWords        string
}

func (patientRow) TableName() string { return "patients" }

func (d *Directory) rowOf(file File) (patientRow, error) {
	sealed, err := keyring.SealJSON(d.Keys, factsLabel(file.ID), file.Facts)
	return patientRow{
		ID: file.ID, OrganizationID: file.OrganizationID, MRN: file.MRN,
		Deceased: file.Deceased, DeceasedOn: file.DeceasedOn, DeathByHand: file.DeathByHand, SealedFacts: sealed,
		MRNKey: MRNKey(file.MRN), HealthNumberHash: d.healthNumberHash(file.HealthNumber), NameWords: nameWords(file.Name),
	}, err
}

func factsLabel(patient uuid.UUID) string { return "facts " + patient.String() }

func (d *Directory) healthNumberHash(number string) keyring.Digest {
	if number == "" {
		return nil
	}
	return d.Keys.Hash("health number", number)
}

func patients(tx *gorm.DB) *gorm.DB {
	return tx.Table("patients").Joins("JOIN people USING (id)").
		Select("people.*, organization_id, mrn, deceased, deceased_on, death_by_hand, merged_into, sealed_facts")
}

// LoadPatient reads a patient for an operation that has already checked its actor's right.
func LoadPatient(tx *gorm.DB, id uuid.UUID) (Patient, error) {
	return database.One[Patient](patients(tx).Where("id = ?", id))
}

type sealedFile struct {
	Patient
	SealedFacts []byte
}

// LoadFile is LoadPatient with the facts decrypted.
func (d *Directory) LoadFile(tx *gorm.DB, id uuid.UUID) (File, error) {
	stored, err := database.One[sealedFile](patients(tx).Where("id = ?", id))
	if err != nil {
		return File{}, err
	}
	return d.unseal(stored)
}

func (d *Directory) unseal(stored sealedFile) (File, error) {
	facts, err := keyring.OpenJSON[Facts](d.Keys, factsLabel(stored.ID), stored.SealedFacts)
	return File{stored.Patient, facts}, err
}

// insertFiles stores new patients, giving each its ID.
func (d *Directory) insertFiles(tx *gorm.DB, from audit.Origin, files []File) error {
	var (
		persons []Person
		rows    []patientRow
		entries []audit.Entry
	)
	for i := range files {
		file := &files[i]
		file.ID, file.CreatedAt = NewID(), d.Clock.Now()
		row, err := d.rowOf(*file)
		if err != nil {
			return err
		}
		changes, err := d.revisionOf(File{}, *file)
		if err != nil {
			return err
		}
		entry, err := d.Trail.Entry(from, file.About(), personAdded(changes))
		if err != nil {
			return err
		}
		persons, rows, entries = append(persons, file.Person), append(rows, row), append(entries, entry)
	}
	if err := tx.Create(persons).Error; err != nil {
		return err
	}
	if err := tx.Create(rows).Error; err != nil {
		return err
	}
	return d.Trail.Append(tx, entries)
}

// updateFile stores after in place of before, which tx must have locked.
func (d *Directory) updateFile(tx *gorm.DB, from audit.Origin, before, after File) error {
	if after == before {
		return nil
	}
	row, err := d.rowOf(after)
	if err != nil {
		return err
	}
	changes, err := d.revisionOf(before, after)
	if err != nil {
		return err
	}
	if err := savePerson(tx, after.Person); err != nil {
		return err
	}
	if err := tx.Model(&row).Select("*").Omit("id").Updates(row).Error; err != nil {
		return err
	}
	return d.Trail.Record(tx, from, after.About(), personChanged(changes))
}

func (d *Directory) revisionOf(before, after File) (changes revision, err error) {
	changes.Changes = after.Patient.differences(before.Patient)
	hidden := after.Facts.differences(before.Facts)
	for _, difference := range hidden {
		changes.SealedFields = append(changes.SealedFields, difference.Field)
	}
	if len(hidden) > 0 {
		changes.SealedChanges, err = d.SealChanges(after.ID, hidden)
	}
	return changes, err
}

// SealChanges encrypts old and new values for an event about a person.
func (d *Directory) SealChanges(person uuid.UUID, changes audit.Differences) ([]byte, error) {
	return keyring.SealJSON(d.Keys, changesLabel(person), changes)
}

// OpenChanges reverses SealChanges.
func (d *Directory) OpenChanges(patient uuid.UUID, sealed []byte) (audit.Differences, error) {
	return keyring.OpenJSON[audit.Differences](d.Keys, changesLabel(patient), sealed)
}

func changesLabel(patient uuid.UUID) string { return "history " + patient.String() }
