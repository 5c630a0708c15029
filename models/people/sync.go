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

// ErrOtherPerson refuses an update that would hand one patient's file, and account, to another.
var ErrOtherPerson = fault.Field("mrn", "problem.mrn_taken")

// Update is what one of the clinic's systems says about the patient with an MRN.
type Update struct {
	MRN string
	// Apply sets what the system knows and leaves the rest, so that its silence erases nothing.
	Apply func(*File)
}

// Onto is the file after the update, or what is wrong with it. The zero File is a new patient's.
func (u Update) Onto(before File, today calendar.Date) (File, error) {
	after := before
	if after.MRN == "" {
		after.MRN = u.MRN
	}
	u.Apply(&after)
	after = after.Tidied()
	if err := errors.Join(after.Check(today), after.Contact.Check()); err != nil {
		return File{}, err
	}
	if before.MRN != "" && !couldBeSame(before, after) {
		return File{}, ErrOtherPerson
	}
	return after, nil
}

// couldBeSame allows a corrected birth date or a changed name, but not both at once.
func couldBeSame(a, b File) bool {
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
)

// Synced is the outcome of one Update: the file as it now stands, or a refusal.
type Synced struct {
	File    File
	Effect  Effect
	Refusal error
}

// Sync adds or updates an organization's patients as part of tx, and gives an outcome for each
// update in turn. A refused update does not stop the others. No two may have the same MRN.
func (d *Directory) Sync(tx *gorm.DB, from audit.Origin, organization uuid.UUID, updates []Update) ([]Synced, error) {
	alike, err := d.lockAlike(tx, organization, updates)
	if err != nil {
		return nil, err
	}
	today := d.Clock.Today()
	outcomes := make([]Synced, len(updates))
	var added []File
	for i, update := range updates {
		stored := update.among(alike[MRNKey(update.MRN)], today)
		after, refusal := update.Onto(*stored, today)
		switch {
		case refusal != nil:
			outcomes[i].Refusal = refusal
		case stored.ID == uuid.Nil:
			after.OrganizationID = organization
			added, outcomes[i].Effect = append(added, after), Added
		case after == *stored:
			outcomes[i] = Synced{File: after, Effect: Unchanged}
		default:
			if err := d.updateFile(tx, from, *stored, after); err != nil {
				return nil, err
			}
			*stored, outcomes[i] = after, Synced{File: after, Effect: Changed}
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

// lockAlike reads, by MRNKey, the files that the updates could mean.
func (d *Directory) lockAlike(tx *gorm.DB, organization uuid.UUID, updates []Update) (map[string][]*File, error) {
	// Rows that do not exist yet cannot be locked, so imports take turns.
	if err := database.Lock(tx, "sync "+organization.String()); err != nil {
		return nil, err
	}
	keys := make([]string, len(updates))
	for i, update := range updates {
		keys[i] = MRNKey(update.MRN)
	}
	var found []sealedFile
	if err := database.ForUpdate(patients(tx)).Where("mrn_key IN ?", keys).Find(&found).Error; err != nil {
		return nil, err
	}
	alike := map[string][]*File{}
	for _, stored := range found {
		// Filtered here: in SQL, a table that is filling fast tempts the planner to scan by organization.
		if stored.OrganizationID != organization {
			continue
		}
		file, err := d.unseal(stored)
		if err != nil {
			return nil, err
		}
		alike[MRNKey(file.MRN)] = append(alike[MRNKey(file.MRN)], &file)
	}
	return alike, nil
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

// WithExactMRN reads an organization's patient by MRN, ignoring only letter case.
func WithExactMRN(tx *gorm.DB, organization uuid.UUID, mrn string) (Patient, error) {
	return database.One[Patient](patients(tx).Where("organization_id = ? AND lower(mrn) = lower(?)", organization, fold.Tidy(mrn)))
}
