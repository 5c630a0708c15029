package people

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// ErrRetired refuses an update under an MRN that was merged or changed. Its value is the patient's MRN now.
var ErrRetired = fault.Refusal("problem.import_mrn_retired")

// LockRoster makes changes from an organization's systems take turns, since rows that do not exist yet cannot be locked.
func LockRoster(tx *gorm.DB, organization uuid.UUID) error {
	return database.Lock(tx, "sync "+organization.String())
}

// LockFile is LoadFile for a file that tx may change.
func (d *Directory) LockFile(tx *gorm.DB, id uuid.UUID) (File, error) {
	return d.LoadFile(database.ForUpdate(tx), id)
}

// StartingFrom makes an update fill in a new patient from another file, since a merge may name its survivor by MRN alone.
func (u Update) StartingFrom(prior File) Update {
	apply := u.Apply
	u.Apply = func(file *File) {
		if file.ID == uuid.Nil {
			file.Name, file.BirthDate, file.Contact, file.Facts = prior.Name, prior.BirthDate, prior.Contact, prior.Facts
			file.Deceased, file.DeceasedOn = prior.Deceased, prior.DeceasedOn
		}
		apply(file)
	}
	return u
}

// Renumber gives a locked file an MRN that no other has, as part of tx.
func (d *Directory) Renumber(tx *gorm.DB, from audit.Origin, before File, mrn string) error {
	after := before
	after.MRN = fold.Tidy(mrn)
	if err := d.updateFile(tx, from, before, after); err != nil {
		return err
	}
	return d.Retire(tx, from, after.Patient, before.MRN)
}

// Retire notes that an MRN which no file has was once this patient's.
func (d *Directory) Retire(tx *gorm.DB, from audit.Origin, patient Patient, mrn string) error {
	added := tx.Exec(`INSERT INTO former_mrns VALUES (?, ?) ON CONFLICT DO NOTHING`, MRNKey(mrn), patient.ID)
	if added.RowsAffected == 0 {
		return added.Error
	}
	return d.Trail.Record(tx, from, patient.About(), mrnRetired{mrn})
}

// HadMRN reports whether Retire has noted an MRN as this patient's.
func HadMRN(tx *gorm.DB, patient uuid.UUID, mrn string) (had bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM former_mrns WHERE mrn_key = ? AND patient_id = ?)`, MRNKey(mrn), patient).Scan(&had).Error
	return had, err
}

// Join makes two locked files one, as part of tx. It has the survivor's MRN and details, with
// blanks filled from the retired file. An account belongs to a file's ID, so either ID may be kept.
func (d *Directory) Join(tx *gorm.DB, from audit.Origin, survivor, retired File, keep uuid.UUID) error {
	kept, closed := survivor, retired
	if keep == retired.ID {
		kept, closed = retired, survivor
	}
	joined := survivor.following(File{}, retired).keepingDeathOf(retired)
	joined.Name, joined.ID, joined.Level, joined.CreatedAt = survivor.Name, kept.ID, kept.Level, kept.CreatedAt
	if survivor.HealthNumber != "" {
		joined.VersionCode = survivor.VersionCode
	}
	left := closed
	left.MRN = retired.MRN
	// The two may trade MRNs, and the unique index is checked row by row.
	if left != closed {
		if err := tx.Exec(`UPDATE patients SET mrn = id WHERE id = ?`, closed.ID).Error; err != nil {
			return err
		}
	}
	for _, change := range [][2]File{{kept, joined}, {closed, left}} {
		if err := d.updateFile(tx, from, change[0], change[1]); err != nil {
			return err
		}
		if err := d.Trail.Record(tx, from, change[0].About(), filesMerged{kept.ID, closed.ID, retired.MRN}); err != nil {
			return err
		}
	}
	return d.redirect(tx, from, closed.ID, kept.ID)
}

// redirect points what named a closed file at the kept one, and withdraws the changes that no longer make sense.
func (d *Directory) redirect(tx *gorm.DB, from audit.Origin, closed, kept uuid.UUID) error {
	const undecided = ` AND kind = 'merge' AND state IN ('open', 'declined')`
	for _, statement := range []string{
		`UPDATE patients SET merged_into = ? WHERE id = ?`,
		`UPDATE patients SET merged_into = ? WHERE merged_into = ?`,
		`INSERT INTO former_mrns SELECT mrn_key, ? FROM former_mrns WHERE patient_id = ? ON CONFLICT DO NOTHING`,
		`UPDATE held_changes SET patient_id = ? WHERE patient_id = ?` + undecided,
		`UPDATE held_changes SET other_id = ? WHERE other_id = ?` + undecided,
	} {
		if err := tx.Exec(statement, kept, closed).Error; err != nil {
			return err
		}
	}
	var moot []HeldChange
	err := tx.Where("state = 'open' AND (patient_id = ? OR patient_id = ? AND other_id = patient_id)", closed, kept).Find(&moot).Error
	for _, change := range moot {
		if err := d.withdraw(tx, from, change); err != nil {
			return err
		}
	}
	return err
}

// formerOwner is a patient who once had an MRN.
type formerOwner struct {
	Patient
	FormerKey string
}

func formerOwners(tx *gorm.DB, organization uuid.UUID, keys []string) (owners []formerOwner, err error) {
	// OFFSET keeps the join from starting with every patient, as it would during a first import, before any statistics.
	err = tx.Raw(`SELECT p.*, f.mrn_key AS former_key FROM former_mrns f, LATERAL (
			SELECT id, birth_date, mrn FROM patients JOIN people USING (id)
			WHERE id = f.patient_id AND organization_id = ? AND merged_into IS NULL OFFSET 0) p
		WHERE f.mrn_key IN ?`, organization, keys).Scan(&owners).Error
	return owners, err
}
