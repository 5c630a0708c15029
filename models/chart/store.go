package chart

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/fhir"
	"vestibule/models/keyring"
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

type entry struct {
	ID              uuid.UUID
	Identity        keyring.Digest
	PatientID       uuid.UUID
	Part            Part
	EnteredInError  bool
	SealedItem      []byte
	SealedResource  []byte
	Digest          keyring.Digest
	SourceUpdatedAt *time.Time
	ImportedAt      time.Time
}

func (entry) TableName() string { return "chart_entries" }

// label ties a ciphertext to its row and patient, so that one moved to another record cannot be read.
func (e entry) label(column string) string {
	return "chart " + column + " " + e.PatientID.String() + " " + e.ID.String()
}

// Store adds or replaces items as part of tx, and tells what became of each.
// An item that is older than the one stored changes nothing.
func (s *Service) Store(tx *gorm.DB, from audit.Origin, organization uuid.UUID, items []Incoming) ([]people.Effect, error) {
	if err := lockRecords(tx, organization); err != nil {
		return nil, err
	}
	identities, err := s.identities(tx, organization, items)
	if err != nil {
		return nil, err
	}
	var found []entry
	if err := tx.Omit("sealed_item", "sealed_resource").Where("identity IN ?", slices.Concat(identities...)).Find(&found).Error; err != nil {
		return nil, err
	}
	stored := map[string]entry{}
	for _, row := range found {
		stored[string(row.Identity)] = row
	}
	effects := make([]people.Effect, len(items))
	writes := map[uuid.UUID]entry{}
	events := recordUpdates{}
	for i, item := range items {
		before := entry{ID: people.NewID(), Identity: identities[i][0]}
		for _, identity := range slices.Backward(identities[i]) {
			if row, known := stored[string(identity)]; known {
				before = row
			}
		}
		after, err := s.revised(before, item)
		if err != nil {
			return nil, err
		}
		stale := before.SourceUpdatedAt != nil && item.UpdatedAt != nil && item.UpdatedAt.Before(*before.SourceUpdatedAt)
		if stale || after.Digest.Equal(before.Digest) {
			effects[i] = people.Unchanged
			continue
		}
		effects[i] = events.note(before.PatientID, after.PatientID)
		stored[string(after.Identity)], writes[after.ID] = after, after
	}
	if len(writes) == 0 {
		return effects, nil
	}
	return effects, s.write(tx, from, organization, writes, events)
}

func (s *Service) revised(row entry, item Incoming) (entry, error) {
	summary, err := json.Marshal(item.Item)
	if err != nil {
		return entry{}, err
	}
	var resource bytes.Buffer
	if err := json.Compact(&resource, item.Resource); err != nil {
		return entry{}, err
	}
	row.PatientID, row.Part, row.EnteredInError = item.PatientID, item.Part, item.EnteredInError
	row.SourceUpdatedAt, row.ImportedAt = item.UpdatedAt, s.Clock.Now()
	row.SealedItem = s.Keys.Seal(row.label("item"), summary)
	row.SealedResource = s.Keys.Seal(row.label("resource"), resource.Bytes())
	row.Digest = s.Keys.Hash(row.label("digest"), string(summary)+resource.String())
	return row, nil
}

func (s *Service) write(tx *gorm.DB, from audit.Origin, organization uuid.UUID, writes map[uuid.UUID]entry, events recordUpdates) error {
	rows := slices.Collect(maps.Values(writes))
	if err := tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(rows).Error; err != nil {
		return err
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
