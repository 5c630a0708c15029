package chart

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart/internal/edition"
	"vestibule/models/fhir"
	"vestibule/models/people"
)

// Incoming is an item from one of the clinic's systems.
type Incoming struct {
	Item
	PatientID uuid.UUID
	// Identity is the same each time the source sends this item, and differs from every other's.
	// One that is only sure within a record starts with the patient's ID.
	Identity       string
	Resource       json.RawMessage
	EnteredInError bool
	// UpdatedAt is when the source last changed it, if the source says.
	UpdatedAt *time.Time
	// Source names the system that sent it, if that is known.
	Source string
	// Import is the same for all the items of one import. Without it, an item is known by its Identity alone.
	Import uuid.UUID
	// Labels are security labels that apply to it from outside Resource, such as those of its Medication.
	Labels []fhir.Coding
}

func (i Incoming) form() (form, error) {
	resource, err := i.parse()
	if err != nil {
		return form{}, err
	}
	f := form{
		Edition: edition.Edition{Resource: resource, Withdrawn: i.EnteredInError, Title: i.Title},
		patient: i.PatientID, item: i.Item, files: edition.Detach(resource),
	}
	if i.UpdatedAt != nil {
		f.UpdatedAt = new(i.UpdatedAt.Truncate(time.Microsecond)) // As the database keeps it, or a tie would not be one.
	}
	return f, nil
}

// Store adds items, or versions of those that it has, as part of tx, and tells what became of each.
// A version that is older than the leading one is kept, and changes nothing.
func (s *Service) Store(tx *gorm.DB, from audit.Origin, organization uuid.UUID, items []Incoming) ([]people.Effect, error) {
	effects, err := s.store(tx, from, organization, items)
	if err != nil {
		return nil, fmt.Errorf("store record items: %w", err)
	}
	return effects, nil
}

func (s *Service) store(tx *gorm.DB, from audit.Origin, organization uuid.UUID, items []Incoming) ([]people.Effect, error) {
	if err := lockRecords(tx, organization); err != nil {
		return nil, err
	}
	arrivals, err := s.arrivalsOf(tx, organization, items)
	if err != nil {
		return nil, err
	}
	known, err := s.recognize(tx, organization, arrivals)
	if err != nil {
		return nil, err
	}
	effects, events := make([]people.Effect, len(items)), recordUpdates{}
	for i, a := range arrivals {
		d := known.draftFor(a, s.Clock.Now())
		was := d.PatientID
		effects[i] = people.Unchanged
		if s.receive(d, a.form) {
			effects[i] = events.note(was, d.PatientID)
		}
		if was == uuid.Nil || was == d.PatientID {
			continue
		}
		if err := moveWithholding(tx, d.ID, was, d.PatientID); err != nil {
			return nil, err
		}
	}
	if err := s.save(tx, known.drafts, events.patients()...); err != nil {
		return nil, err
	}
	return effects, s.recordUpdates(tx, from, organization, events)
}

// receive gives an entry one more form, and reports whether that changes what pages show.
func (s *Service) receive(d *draft, f form) bool {
	before := d.leading
	if before.Resource != nil && before.patient == f.patient {
		f = s.inheriting(f, before)
		if f.Withdrawn == before.Withdrawn && bytes.Equal(f.Sum(), before.Sum()) {
			return d.receiveAgain(f)
		}
	}
	d.received = append(d.received, f)
	if before.Resource == nil || supersedes(f, before) {
		d.lead(f)
		d.startDelay()
		d.news = true
		return true
	}
	if before.patient == f.patient && (before.Withdrawn || len(f.item.Keys) > len(before.item.Keys)) {
		d.leading.item.Keys, d.changed = f.item.Keys, true
	}
	return false
}

// inheriting gives a form what an earlier import lent to the item, and this one did not.
func (s *Service) inheriting(f, before form) form {
	// Whatever pointed at the item by an earlier key is still linked to it.
	f.item.Keys = slices.Compact(slices.Sorted(slices.Values(slices.Concat(before.item.Keys, f.item.Keys))))
	fresh := f.item
	f.item = s.withLoans(f, before.item)
	f.Title = f.item.Title
	var tookFiles bool
	f.Edition, tookFiles = f.Inherit(before.Edition, len(f.item.Lent) > len(fresh.Lent))
	if tookFiles {
		f.item.Files = before.item.Files
	}
	return f
}

func supersedes(f, leading form) bool {
	// How far an item had got with the wrong patient says nothing against its coming for the right one.
	if f.patient != leading.patient && (f.UpdatedAt == nil || leading.UpdatedAt == nil) {
		return !f.Withdrawn
	}
	return f.Supersedes(leading.Edition)
}

// receiveAgain takes the leading version once more. This import may have more to lend it, but that is no news.
func (d *draft) receiveAgain(f form) (changed bool) {
	before := d.leading
	f.Resource = before.Resource
	later := f.UpdatedAt != nil && (before.UpdatedAt == nil || f.UpdatedAt.After(*before.UpdatedAt))
	if later {
		d.received = append(d.received, f)
	} else {
		f.UpdatedAt = before.UpdatedAt
	}
	if later || !sameJSON(f.item, before.item) {
		d.lead(f)
	}
	if !f.item.Reported.IsZero() && before.item.Reported.IsZero() && f.item.Reported.Before(*d.ReportedAt) {
		d.startDelay()
	}
	return !sameJSON(f.item.shown(), before.item.shown())
}

// shown is an item without what only serves to link it or to read it again.
func (i Item) shown() Item {
	i.Keys, i.Lent = nil, nil
	return i
}

func sameJSON(a, b Item) bool {
	first, firstErr := json.Marshal(a)
	second, secondErr := json.Marshal(b)
	return firstErr == nil && secondErr == nil && bytes.Equal(first, second)
}

func (s *Service) recordUpdates(tx *gorm.DB, from audit.Origin, organization uuid.UUID, events recordUpdates) error {
	if len(events) == 0 {
		return nil
	}
	var trail []audit.Entry
	for patient, event := range events {
		written, err := s.Trail.Entry(from, audit.About{OrganizationID: organization, PersonID: patient}, event)
		if err != nil {
			return err
		}
		trail = append(trail, written)
	}
	return s.Trail.Append(tx, trail)
}

// recordUpdates counts what a batch did to each patient's record.
type recordUpdates map[uuid.UUID]recordUpdated

func (u recordUpdates) patients() []uuid.UUID { return slices.Collect(maps.Keys(u)) }

// note counts an item that was in one record, or none, and is now in another or the same.
func (u recordUpdates) note(was, is uuid.UUID) people.Effect {
	event, effect := u[is], people.Changed
	switch was {
	case is:
		event.Changed++
	case uuid.Nil:
		event.Added++
		effect = people.Added
	default:
		event.Added++
		left := u[was]
		left.MovedOut++
		u[was] = left
	}
	u[is] = event
	return effect
}
