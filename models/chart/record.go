package chart

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/fault"
	"vestibule/models/fhir"
)

// shelf holds one patient's items and their audiences, in the database or fetched from a Source.
// Only a record reads it.
type shelf interface {
	// all lists the items of some parts, whoever may see them.
	all(parts []Part) ([]uuid.UUID, error)
	// lists gives a stretch of each of the named lists.
	lists(names []string, clearance Audience, from, count int) (map[string]list, error)
	// items opens those that are admitted, and were not entered in error.
	items(ids []uuid.UUID, admits func(Part, Audience) bool) (map[uuid.UUID]shelved, error)
	ties(ids []uuid.UUID) ([]tie, error)
	// resources may lack their files, which attach puts back.
	resources(ids []uuid.UUID) (map[uuid.UUID]*tree.Node, error)
	attach(id uuid.UUID, resource *tree.Node) error
	attachments(id uuid.UUID) ([]fhir.Attachment, error)
}

type shelved struct {
	Item
	audience Audience
}

// tie is a link that has met its target.
type tie struct {
	From, To uuid.UUID
	Kind     gate.Kind
	Key      gate.Tag
	// Audience is the target's.
	Audience Audience
}

// record is one reader's view of a shelf. Every item that leaves the package passes through open.
type record struct {
	Access
	shelf shelf
	tag   gate.Tagger
	now   time.Time
	live  bool
	// gaps are the parts that may be incomplete.
	gaps      []Part
	readAgain func(resource *tree.Node, earlier Item) (Item, error)
}

// opened is an item as its reader may have it.
type opened struct {
	shelved
	members []uuid.UUID
	// keptBack are the keys by which it refers to items that the reader may not see.
	keptBack []gate.Tag
}

// open gives, in order, those of some items that the reader may see, with no trace in them of any other.
func (r record) open(ids []uuid.UUID) (all []opened, err error) {
	for batch := range slices.Chunk(ids, rowsAtOnce) {
		found, err := r.shelf.items(batch, r.admits)
		if err != nil {
			return nil, err
		}
		batch = slices.DeleteFunc(slices.Clone(batch), func(id uuid.UUID) bool { return found[id].Part == "" })
		if len(batch) == 0 {
			continue
		}
		ties, err := r.shelf.ties(batch)
		if err != nil {
			return nil, err
		}
		tiesOf := map[uuid.UUID][]tie{}
		for _, t := range ties {
			tiesOf[t.From] = append(tiesOf[t.From], t)
		}
		items := make([]opened, len(batch))
		for i, id := range batch {
			items[i] = r.tied(found[id], tiesOf[id])
		}
		if err := r.cutTraces(items); err != nil {
			return nil, err
		}
		all = append(all, items...)
	}
	for i := range all {
		all[i].Item = all[i].AsOf(r.now)
	}
	return all, nil
}

func (r record) tied(item shelved, ties []tie) opened {
	o := opened{shelved: item}
	for _, t := range ties {
		switch {
		case t.Audience > r.clearance():
			o.keptBack = append(o.keptBack, t.Key)
		case t.Kind == gate.Member:
			o.members = append(o.members, t.To)
		}
	}
	return o
}

// cutTraces reads an item again without its references to what is kept back: a drug's reason may name a condition.
func (r record) cutTraces(items []opened) error {
	resources, err := r.resources(slices.DeleteFunc(slices.Clone(items), func(item opened) bool { return len(item.keptBack) == 0 }))
	if err != nil {
		return err
	}
	for i, item := range items {
		if len(item.keptBack) == 0 {
			continue
		}
		if items[i].Item, err = r.readAgain(resources[item.ID], item.Item); err != nil {
			items[i].Item, items[i].Reasons = item.Item, nil // An earlier reader made it, and took nothing else from a reference to an item.
		}
	}
	return nil
}

// resources gives those of opened items, without their references to what is kept back.
func (r record) resources(items []opened) (map[uuid.UUID]*tree.Node, error) {
	ids := make([]uuid.UUID, len(items))
	for i, item := range items {
		ids[i] = item.ID
	}
	resources, err := r.shelf.resources(ids)
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		if len(item.keptBack) > 0 {
			gate.Cut(r.tag, resources[item.ID], item.keptBack)
		}
	}
	return resources, nil
}

// find opens one item. One that is kept back is not found, just as one that never was.
func (r record) find(part Part, id uuid.UUID) (opened, error) {
	found, err := r.open([]uuid.UUID{id})
	if err != nil {
		return opened{}, err
	}
	if len(found) == 0 || found[0].Part != part {
		return opened{}, fault.ErrNotFound
	}
	return found[0], nil
}

// everything opens all that the reader may see of some parts.
func (r record) everything(parts []Part) ([]opened, error) {
	ids, err := r.shelf.all(parts)
	if err != nil {
		return nil, err
	}
	return r.open(ids)
}

// withResults gives items with the members that they point at, and those with theirs.
func (r record) withResults(items []opened) ([]Item, error) {
	var all []Item
	seen := map[uuid.UUID]bool{}
	for _, item := range items {
		seen[item.ID] = true
	}
	for next := items; len(next) > 0; {
		var members []uuid.UUID
		for _, item := range next {
			all = append(all, item.Item)
			for _, id := range item.members {
				if !seen[id] {
					seen[id], members = true, append(members, id)
				}
			}
		}
		var err error
		if next, err = r.open(members); err != nil {
			return nil, err
		}
	}
	return withMembers(all)[:len(items)], nil
}

func (r record) contents(id uuid.UUID) ([]Content, error) {
	attachments, err := r.shelf.attachments(id)
	if err != nil {
		return nil, err
	}
	contents := make([]Content, len(attachments))
	for i, attachment := range attachments {
		contents[i] = contentOf(attachment)
	}
	return contents, nil
}

// accessTo is the reader's Access as it bears on some parts.
func (r record) accessTo(parts ...Part) Access {
	access := r.Access
	access.Incomplete = slices.ContainsFunc(parts, func(part Part) bool { return slices.Contains(r.gaps, part) })
	return access
}

func stretch[T any](all []T, from, count int) []T {
	return all[min(from, len(all)):min(from+count, len(all))]
}
