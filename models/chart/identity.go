package chart

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/keyring"
	"vestibule/models/people"
)

// arrival is an Incoming, with everything by which its entry may be found.
type arrival struct {
	form
	// identities are the hash of its identity, and then those that it may have had before a merge.
	identities []keyring.Digest
	likeness   keyring.Digest
	sourced    bool
	importID   uuid.NullUUID
}

func (s *Service) arrivalsOf(tx *gorm.DB, organization uuid.UUID, items []Incoming) ([]arrival, error) {
	identities, err := s.identities(tx, organization, items)
	if err != nil {
		return nil, err
	}
	arrivals := make([]arrival, len(items))
	for i, item := range items {
		f, err := item.form()
		if err != nil {
			return nil, err
		}
		arrivals[i] = arrival{form: f, identities: identities[i], sourced: item.Source != ""}
		if item.Import != uuid.Nil {
			arrivals[i].likeness, arrivals[i].importID = s.likeness(f), uuid.NullUUID{UUID: item.Import, Valid: true}
		}
	}
	return arrivals, nil
}

// identities gives, for each item, the hash of its identity and then those it may have had before a merge.
func (s *Service) identities(tx *gorm.DB, organization uuid.UUID, items []Incoming) ([][]keyring.Digest, error) {
	patients := make([]uuid.UUID, len(items))
	for i, item := range items {
		patients[i] = item.PatientID
	}
	var closed []struct{ ID, MergedInto uuid.UUID }
	err := tx.Raw(`SELECT id, merged_into FROM patients WHERE merged_into IN ? ORDER BY id`, distinct(patients)).Scan(&closed).Error
	all, label := make([][]keyring.Digest, len(items)), "chart identity "+organization.String()
	for i, item := range items {
		all[i] = []keyring.Digest{s.Keys.Hash(label, item.Identity)}
		for _, file := range closed {
			if rest, within := strings.CutPrefix(item.Identity, file.MergedInto.String()); within {
				all[i] = append(all[i], s.Keys.Hash(label, file.ID.String()+rest))
			}
		}
	}
	return all, err
}

func distinct(ids []uuid.UUID) []uuid.UUID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), compareIDs))
}

func compareIDs(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) }

func (s *Service) likeness(f form) keyring.Digest {
	likeness := f.Likeness()
	if likeness == "" {
		return nil
	}
	return s.Keys.Hash("chart likeness "+f.patient.String(), likeness)
}

// register is the entries that some arrivals may be versions of.
type register struct {
	drafts     []*draft
	byIdentity map[string]*draft
	byLikeness map[string][]*draft
}

func (s *Service) recognize(tx *gorm.DB, organization uuid.UUID, arrivals []arrival) (*register, error) {
	var patients []uuid.UUID
	var identities, likenesses []keyring.Digest
	for _, a := range arrivals {
		patients, identities = append(patients, a.patient), append(identities, a.identities...)
		if a.likeness != nil {
			likenesses = append(likenesses, a.likeness)
		}
	}
	// Only an entry that has been read again has a version and a likeness.
	outdated := gorm.Expr("patient_id IN ? OR identity IN ?", distinct(patients), identities)
	if err := s.rereadAll(tx, organization, outdated); err != nil {
		return nil, err
	}
	var aliases []alias
	if err := tx.Where("identity IN ?", identities).Find(&aliases).Error; err != nil {
		return nil, err
	}
	aliased := make([]uuid.UUID, len(aliases))
	for i, each := range aliases {
		aliased[i] = each.EntryID
	}
	var rows []entry
	if err := tx.Where("identity IN ? OR id IN ? OR likeness IN ?", identities, aliased, likenesses).Order("id").Find(&rows).Error; err != nil {
		return nil, err
	}
	drafts, err := s.draftsOf(tx, rows)
	if err != nil {
		return nil, err
	}
	r := registerOf(drafts, aliases)
	// An entry that comes under its own identity is taken, wherever in the batch that is.
	for _, a := range arrivals {
		if d := r.named(a); d != nil {
			d.claim(a)
		}
	}
	return r, nil
}

func registerOf(drafts []*draft, aliases []alias) *register {
	r := &register{byIdentity: map[string]*draft{}, byLikeness: map[string][]*draft{}}
	byID := map[uuid.UUID]*draft{}
	for _, d := range drafts {
		r.add(d)
		byID[d.ID] = d
	}
	for _, each := range aliases {
		r.byIdentity[string(each.Identity)] = byID[each.EntryID]
	}
	return r
}

func (r *register) add(d *draft) {
	r.drafts, r.byIdentity[string(d.Identity)] = append(r.drafts, d), d
	if d.Likeness != nil {
		r.byLikeness[string(d.Likeness)] = append(r.byLikeness[string(d.Likeness)], d)
	}
}

// draftFor finds the entry that an arrival is a version of, or begins one.
func (r *register) draftFor(a arrival, now time.Time) *draft {
	if d := r.named(a); d != nil {
		return d
	}
	d := r.alike(a)
	if d == nil {
		d = &draft{entry: entry{ID: people.NewID(), Identity: a.identities[0], Likeness: a.likeness, ImportedAt: now}}
		r.add(d)
	} else {
		d.aliases, r.byIdentity[string(a.identities[0])] = append(d.aliases, alias{a.identities[0], d.ID}), d
	}
	d.Sourced, d.ImportID, d.changed = d.Sourced || a.sourced, a.importID, true
	return d
}

func (r *register) named(a arrival) *draft {
	for _, identity := range a.identities {
		if d := r.byIdentity[string(identity)]; d != nil {
			return d
		}
	}
	return nil
}

// claim notes that an import has sent an item with no id, so that no other of that import is taken for it.
func (d *draft) claim(a arrival) {
	if a.IsAnonymous() && a.importID.Valid && d.ImportID != a.importID {
		d.ImportID, d.changed = a.importID, true
	}
}

// alike finds the entry of an item that has come under a new identity. In doubt there is none:
// a second row can be withdrawn, but an item that was taken for another would be lost.
func (r *register) alike(a arrival) *draft {
	var same, related []*draft
	for _, d := range r.byLikeness[string(a.likeness)] {
		switch a.kinship(d) {
		case repeats:
			same = append(same, d)
		case revises:
			related = append(related, d)
		case unrelated:
		}
	}
	switch {
	case len(same) > 0:
		return same[0]
	case len(related) == 1:
		return related[0]
	}
	return nil
}

type kinship int

const (
	unrelated kinship = iota
	revises
	repeats
)

// kinship compares an arrival with an entry that has its likeness.
func (a arrival) kinship(d *draft) kinship {
	stored := d.leading.Edition
	if !a.IsAnonymous() {
		switch {
		case bytes.Equal(a.Sum(), stored.Sum()):
			return repeats
		case (!a.sourced || !d.Sourced) && a.Agrees(stored):
			return revises
		}
		return unrelated
	}
	// Two in one import are two items, such as two readings of one day, unless their statuses show otherwise.
	earlier, restaged := d.ImportID != a.importID, a.Restages(stored)
	switch {
	case a.Repeats(stored) && (earlier || restaged):
		return repeats
	case earlier && a.Precedes(stored):
		return revises // Had it come first, the stored one would have taken its place.
	case stored.Withdrawn:
		return unrelated // This is what was sent in its place.
	case a.IsPinned() && (earlier || restaged):
		return revises
	case earlier && (restaged || !a.Recurs()) && a.Supersedes(stored):
		return revises
	}
	return unrelated
}
