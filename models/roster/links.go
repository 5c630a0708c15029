package roster

import (
	"cmp"
	"context"
	"encoding/hex"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fhir"
	"vestibule/models/internal/importlink"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// origin is where a resource was found. Systems reuse ids such as Patient/1, so a reference is
// looked for close by first: in its Bundle, its file, its directory, and only then anywhere.
type origin struct {
	directory, file string
	bundle          int
	// base names the system that the resource came from, if that is known.
	base string
}

func (r *run) originOf(in input, entry fhir.Entry) origin {
	return origin{filepath.Dir(in.Name), in.Name, entry.Bundle, cmp.Or(fhir.ParseLink(entry.FullURL).Base, r.Source)}
}

// scope is a stretch of the input. The zero scope is all of it.
type scope struct {
	path   string
	bundle int
}

func (o origin) nearby() []scope {
	scopes := []scope{{o.file, o.bundle}, {o.file, 0}, {o.directory, 0}}
	if o.bundle == 0 {
		return scopes[1:]
	}
	return scopes
}

type scopedKey struct {
	scope
	key string
}

// target is what a key leads to: a patient's ID, a rejected patient's mark, a name, an offer or a Binary's digest.
type target struct{ Base, Target string }

// rejectedMark starts the target of a patient who was rejected. They keep their keys,
// or else their records would go to whoever has the same id in another system.
const rejectedMark = "rejected "

// identity is how others may point at a resource.
type identity struct {
	origin
	keys []string
	// name tells a rejected patient from others, so that their mark can go once they are accepted.
	name string
}

type newLink struct {
	key string
	target
	// replaces is the name of an accepted patient.
	replaces string
}

// links follows references.
type links struct {
	targets  map[scopedKey][]target
	earlier  map[string][]target // What the database said, by key.
	accepted map[uuid.UUID]people.File
	// assumed has the MRNs that a dry run takes to be on file.
	assumed map[uuid.UUID]string
	unsaved []newLink
	// damaged marks the directories in which something could not be read.
	damaged map[string]bool
}

func newLinks() links {
	return links{
		targets: map[scopedKey][]target{}, earlier: map[string][]target{}, accepted: map[uuid.UUID]people.File{},
		assumed: map[uuid.UUID]string{}, damaged: map[string]bool{},
	}
}

// add remembers where keys lead, for later imports too.
func (l *links) add(known identity, value string) {
	l.index(known, value)
	for _, key := range known.keys {
		l.unsaved = append(l.unsaved, newLink{key, target{known.base, value}, known.name})
	}
}

// index remembers where keys lead, for this run only.
func (l *links) index(known identity, value string) {
	leadsTo := target{known.base, value}
	for _, key := range known.keys {
		for _, within := range append(known.nearby(), scope{}) {
			at := scopedKey{within, key}
			rivals := slices.DeleteFunc(slices.Clone(l.targets[at]), func(other target) bool { return other.Base != known.base })
			// Two are enough to show that a key is ambiguous.
			if len(rivals) < 2 && !slices.Contains(rivals, leadsTo) {
				l.targets[at] = append(l.targets[at], leadsTo)
			}
		}
	}
}

// addPatient reports whether the run has already accepted the patient just as they are now,
// as happens when each of many Bundles carries its own copy.
func (l *links) addPatient(known identity, outcome people.Synced) (repeated bool) {
	if outcome.Refusal != nil {
		l.add(known, rejectedMark+known.name)
		return false
	}
	l.add(known, outcome.File.ID.String())
	repeated = RowOf(l.accepted[outcome.File.ID]) == RowOf(outcome.File)
	l.accepted[outcome.File.ID] = outcome.File
	return repeated
}

// fitting narrows targets to those of the link's system. Near the reference, a resource whose
// system is unknown will do for a relative link.
func fitting(targets []target, link fhir.Link, from origin, near bool) (values []string) {
	base := cmp.Or(link.Base, from.base)
	fits := func(t target) bool { return t.Base == base }
	if link.IsUniversal() || base == "" && !near {
		fits = func(target) bool { return true }
	} else if near && link.Base == "" && !slices.ContainsFunc(targets, fits) {
		fits = func(t target) bool { return t.Base == "" || base == "" }
	}
	for _, t := range targets {
		if fits(t) && !slices.Contains(values, t.Target) {
			values = append(values, t.Target)
		}
	}
	return values
}

// near lists what a link leads to in the closest scope that has it.
func (l *links) near(link fhir.Link, from origin) []string {
	for _, within := range from.nearby() {
		if values := fitting(l.targets[scopedKey{within, link.Key}], link, from, true); len(values) > 0 {
			return values
		}
	}
	return nil
}

// inThisRun lists what a link leads to close by, or else anywhere in this import.
func (l *links) inThisRun(link fhir.Link, from origin) []string {
	if values := l.near(link, from); len(values) > 0 {
		return values
	}
	return fitting(l.targets[scopedKey{key: link.Key}], link, from, false)
}

func (l *links) mrnOf(patient uuid.UUID) string {
	return cmp.Or(l.accepted[patient].MRN, l.assumed[patient])
}

// follow lists all that a link could lead to, in this import or an earlier one.
func (r *run) follow(ctx context.Context, link fhir.Link, from origin) ([]string, error) {
	if values := r.links.near(link, from); len(values) > 0 {
		return values, nil
	}
	return r.anywhere(ctx, link, from)
}

// anywhere is follow without a preference for what is close by.
func (r *run) anywhere(ctx context.Context, link fhir.Link, from origin) ([]string, error) {
	if r.store == nil {
		return fitting(r.links.targets[scopedKey{key: link.Key}], link, from, false), nil
	}
	// This run's links are saved by the time they are needed, so the database knows them all.
	targets, asked := r.links.earlier[link.Key]
	if !asked {
		err := r.store.People.DB.WithContext(ctx).Model(&importlink.Link{}).
			Where("key_hash = ? AND organization_id = ?", r.store.keyHash(link.Key), r.store.organization).Find(&targets).Error
		if err != nil {
			return nil, err
		}
		r.links.earlier[link.Key] = targets
	}
	return fitting(targets, link, from, false), nil
}

// keyHash hides a key, which may hold a health number.
func (s *store) keyHash(key string) keyring.Digest { return s.People.Keys.Hash("import link", key) }

func (s *store) markOf(name string) string {
	return rejectedMark + hex.EncodeToString(s.People.Keys.Hash("rejected patient", name))
}

func (r *run) saveLinks(ctx context.Context) error {
	unsaved := r.links.unsaved
	r.links.unsaved = nil
	if r.store == nil || len(unsaved) == 0 {
		return nil
	}
	clear(r.links.earlier)
	for batch := range slices.Chunk(unsaved, batchSize) {
		if err := r.store.transact(ctx, func(tx *gorm.DB) error { return r.store.saveLinks(tx, batch) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) saveLinks(tx *gorm.DB, batch []newLink) error {
	var rows []importlink.Link
	var keys []keyring.Digest
	lifted := map[[2]string]bool{}
	for _, link := range batch {
		row := importlink.Link{OrganizationID: s.organization, KeyHash: s.keyHash(link.key), Base: link.Base, Target: link.Target}
		if name, rejected := strings.CutPrefix(link.Target, rejectedMark); rejected {
			row.Target = s.markOf(name)
		} else {
			lifted[[2]string{string(row.KeyHash), s.markOf(link.replaces)}] = true
		}
		rows, keys = append(rows, row), append(keys, row.KeyHash)
	}
	if err := importlink.Add(tx, rows); err != nil {
		return err
	}
	var marks []importlink.Link
	if err := tx.Where("key_hash IN ? AND starts_with(target, ?)", keys, rejectedMark).Find(&marks).Error; err != nil {
		return err
	}
	for _, mark := range marks {
		if lifted[[2]string{string(mark.KeyHash), mark.Target}] {
			if err := importlink.Remove(tx, s.organization, mark.KeyHash, mark.Target); err != nil {
				return err
			}
		}
	}
	return nil
}
