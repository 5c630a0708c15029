package people

import (
	"errors"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

var (
	// ErrOtherPerson refuses an update that would hand one patient's file, and account, to another.
	ErrOtherPerson = fault.Field("mrn", "problem.mrn_taken")
	// Some systems write 9999-12-31 for the living, and a death revokes an account for good.
	errDeathAhead = fault.Refusal("problem.import_death_ahead")
)

// Update is what one of the clinic's systems says about the patient with an MRN.
type Update struct {
	MRN string
	// Apply sets what the system knows and leaves the rest, so that its silence erases nothing.
	Apply  func(*File)
	Source Source
}

// stated is only what the update itself says.
func (u Update) stated() (file File) {
	u.Apply(&file)
	return file
}

// Onto is the file after the update, or what is wrong with it. The zero File is a new patient's.
func (u Update) Onto(before File, today calendar.Date) (File, error) {
	after := before
	if after.MRN == "" {
		after.MRN = u.MRN
	}
	u.Apply(&after)
	after = after.Tidied().keepingDeathOf(before)
	if err := errors.Join(after.Check(today), after.Contact.Check()); err != nil {
		return File{}, err
	}
	if after.DeceasedOn.After(today.AddDays(1)) { // It may be tomorrow where they died.
		return File{}, errDeathAhead
	}
	if before.MRN != "" && !CouldBeSame(before, after) {
		return File{}, ErrOtherPerson
	}
	return after, nil
}

// CouldBeSame allows a corrected birth date or a changed name, but not both at once.
func CouldBeSame(a, b File) bool {
	return a.BirthDate == b.BirthDate || sameName(a.Name, b.Name)
}

func sameName(a, b Name) bool {
	first := func(name Name) string {
		given, _, _ := strings.Cut(name.Given, " ")
		return fold.Key(given)
	}
	return fold.Key(a.Family) == fold.Key(b.Family) && first(a) == first(b)
}

// Effect is what storing something did.
type Effect int

// The effects.
const (
	Added Effect = iota + 1
	Changed
	Unchanged
	// Held means that nothing changes until a person decides.
	Held
)

// Synced is the outcome of one Update: the file before and after it, or a refusal.
// With ErrRetired, File has the ID and MRN of the patient who was meant.
type Synced struct {
	Before, File File
	Effect       Effect
	Refusal      error
}

// Differences lists what the update changes, except for the phone check's answers. Even to say whether those differ would confirm a guess.
func (s Synced) Differences() audit.Differences { return s.File.Patient.differences(s.Before.Patient) }

// Sync adds or updates an organization's patients as part of tx, and gives an outcome for each
// update in turn. A refused update does not stop the others. No two may have the same MRN.
// An update that changes the birth date of an enrolled patient is held for a person to decide.
func (d *Directory) Sync(tx *gorm.DB, from audit.Origin, organization uuid.UUID, updates []Update) ([]Synced, error) {
	known, outcomes, err := d.judge(tx, organization, updates)
	if err != nil {
		return nil, err
	}
	var added []File
	for i, outcome := range outcomes {
		switch outcome.Effect {
		case Added:
			added = append(added, outcome.File)
		case Changed, Unchanged, Held:
			err = d.settleBirthDate(tx, from, updates[i], outcome, known.birthDates[outcome.Before.ID])
		}
		if err == nil && outcome.Effect == Changed {
			err = d.updateFile(tx, from, outcome.Before, outcome.File)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(added) == 0 {
		return outcomes, nil
	}
	if err := d.insertFiles(tx, from, added); err != nil {
		return nil, err
	}
	for i := range outcomes {
		if outcomes[i].Effect == Added {
			outcomes[i].File, added = added[0], added[1:]
		}
	}
	return outcomes, nil
}

// Preview gives the outcomes that Sync would, and changes nothing.
func (d *Directory) Preview(tx *gorm.DB, organization uuid.UUID, updates []Update) ([]Synced, error) {
	_, outcomes, err := d.judge(tx, organization, updates)
	return outcomes, err
}

// onFile is what the directory knows that bears on some updates.
type onFile struct {
	alike      map[string][]*File // By MRNKey.
	former     []formerOwner
	birthDates map[uuid.UUID][]HeldChange // Open and declined.
}

func (d *Directory) judge(tx *gorm.DB, organization uuid.UUID, updates []Update) (onFile, []Synced, error) {
	known, err := d.lockAlike(tx, organization, updates)
	outcomes := make([]Synced, len(updates))
	for i := 0; i < len(updates) && err == nil; i++ {
		outcomes[i], err = d.judgeOne(tx, organization, known, updates[i])
	}
	return known, outcomes, err
}

func (d *Directory) judgeOne(tx *gorm.DB, organization uuid.UUID, known onFile, update Update) (Synced, error) {
	today, key := d.Clock.Today(), MRNKey(update.MRN)
	stored := update.among(known.alike[key], today)
	before := *stored
	after, refusal := update.Onto(before, today)
	after.OrganizationID = organization
	switch {
	case refusal != nil:
		return Synced{Refusal: refusal}, nil //nolint:nilerr // One row's refusal is an outcome, and must not fail its batch.
	case before.MergedInto.Valid:
		kept, err := LoadPatient(tx, before.MergedInto.UUID)
		return Synced{File: File{Patient: kept}, Refusal: ErrRetired.With(kept.MRN)}, err
	case before.ID == uuid.Nil:
		// A number given up may go to someone else, who is then a new patient.
		for _, owner := range known.former {
			if owner.FormerKey == key && owner.BirthDate == after.BirthDate {
				return Synced{File: File{Patient: owner.Patient}, Refusal: ErrRetired.With(owner.MRN)}, nil
			}
		}
		return Synced{File: after, Effect: Added}, nil
	case after == before:
		return Synced{Before: before, File: after, Effect: Unchanged}, nil
	case after.BirthDate != before.BirthDate:
		for _, change := range known.birthDates[before.ID] {
			if change.State == HoldDeclined && change.Subject == after.BirthDate.String() {
				return Synced{Refusal: ErrDeclined}, nil
			}
		}
		if enrolled, err := d.IsEnrolled(tx, before.ID); enrolled || err != nil {
			return Synced{Before: before, File: after, Effect: Held}, err
		}
	}
	*stored = after
	return Synced{Before: before, File: after, Effect: Changed}, nil
}

// lockAlike reads the files that the updates could mean.
func (d *Directory) lockAlike(tx *gorm.DB, organization uuid.UUID, updates []Update) (known onFile, err error) {
	if err := LockRoster(tx, organization); err != nil {
		return onFile{}, err
	}
	keys := make([]string, len(updates))
	for i, update := range updates {
		keys[i] = MRNKey(update.MRN)
	}
	var found []sealedFile
	if err := database.ForUpdate(patients(tx)).Where("mrn_key IN ?", keys).Find(&found).Error; err != nil {
		return onFile{}, err
	}
	known = onFile{alike: map[string][]*File{}, birthDates: map[uuid.UUID][]HeldChange{}}
	var ids []uuid.UUID
	for _, stored := range found {
		// Filtered here: in SQL, a table that is filling fast tempts the planner to scan by organization.
		if stored.OrganizationID != organization {
			continue
		}
		file, err := d.unseal(stored)
		if err != nil {
			return onFile{}, err
		}
		known.alike[MRNKey(file.MRN)], ids = append(known.alike[MRNKey(file.MRN)], &file), append(ids, file.ID)
	}
	if known.former, err = formerOwners(tx, organization, keys); err != nil || ids == nil {
		return known, err
	}
	var changes []HeldChange
	err = tx.Where("patient_id IN ? AND kind = 'birth_date' AND state IN ('open', 'declined')", ids).Find(&changes).Error
	for _, change := range changes {
		known.birthDates[change.PatientID] = append(known.birthDates[change.PatientID], change)
	}
	return known, err
}

// among picks the file that the update means, or an empty one. Spreadsheets drop leading zeros,
// so an MRN spelled another way still counts when the name and birth date agree.
func (u Update) among(alike []*File, today calendar.Date) *File {
	for _, file := range alike {
		if strings.EqualFold(file.MRN, fold.Tidy(u.MRN)) {
			return file
		}
	}
	for _, file := range alike {
		if given, err := u.Onto(File{}, today); err == nil && given.BirthDate == file.BirthDate && sameName(given.Name, file.Name) {
			return file
		}
	}
	return &File{}
}

// WithExactMRN reads an organization's patient by MRN, ignoring only letter case. The file may be a merged one.
func WithExactMRN(tx *gorm.DB, organization uuid.UUID, mrn string) (Patient, error) {
	return database.One[Patient](patients(tx).Where("organization_id = ? AND lower(mrn) = lower(?)", organization, fold.Tidy(mrn)))
}
