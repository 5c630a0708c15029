package chart

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// The reasons that a record which the actor may read cannot be shown. None may pass for an empty record.
var (
	ErrSourceDown   = fault.Problem{Kind: fault.Busy, Message: "problem.record_source_down"}
	ErrNotAtSource  = fault.Problem{Kind: fault.Busy, Message: "problem.record_not_at_source"}
	ErrBeingChecked = fault.Problem{Kind: fault.Busy, Message: "problem.record_being_checked"}
	ErrMerged       = fault.Problem{Kind: fault.NotFound, Message: "problem.record_merged"}
)

// Source is an outside system that holds an organization's records, in place of imported ones.
type Source interface {
	// Parts is what it holds for an organization: nothing, if it is not theirs.
	Parts(organization uuid.UUID) []Part
	Fetch(ctx context.Context, request Request) (Fetched, error)
}

// Request asks a Source for some parts of a record.
type Request struct {
	Patient people.Patient
	Parts   []Part
	// Opens picks, by its Identity, the item whose attachments are wanted too.
	Opens func(identity string) bool
}

// Fetched is a Source's answer.
type Fetched struct {
	Items []Incoming
	// Attachments are those of the item that was opened.
	Attachments []fhir.Attachment
	// Incomplete is true when something in the record could not be read.
	Incomplete bool
}

// record is what one read may show, wherever it came from.
type record struct {
	Access
	items []Item
	// attachments reads the files of the item that the read is about, and resources the FHIR behind every item.
	attachments func() ([]fhir.Attachment, error)
	resources   func() (map[uuid.UUID]json.RawMessage, error)
}

func (r record) find(id uuid.UUID) (Item, error) {
	i := slices.IndexFunc(r.items, func(item Item) bool { return item.ID == id })
	if i < 0 {
		return Item{}, fault.ErrNotFound
	}
	return r.items[i], nil
}

func (r record) contents() (contents []Content, err error) {
	attachments, err := r.attachments()
	contents = make([]Content, len(attachments))
	for i := 0; i < len(attachments) && err == nil; i++ {
		contents[i], err = contentOf(attachments[i])
	}
	return contents, err
}

func (s *Service) storedRecord(tx *gorm.DB, patient uuid.UUID, parts []Part, opened uuid.UUID) (record, error) {
	visible := func() *gorm.DB {
		return tx.Model(&entry{}).Where("patient_id = ? AND part IN ? AND NOT entered_in_error", patient, parts)
	}
	resources := func(query *gorm.DB) (map[uuid.UUID]json.RawMessage, error) {
		var rows []entry
		err := query.Omit("sealed_item").Find(&rows).Error
		all := map[uuid.UUID]json.RawMessage{}
		for i := 0; i < len(rows) && err == nil; i++ {
			all[rows[i].ID], err = s.Keys.Open(rows[i].label("resource"), rows[i].SealedResource)
		}
		return all, err
	}
	r := record{
		resources: func() (map[uuid.UUID]json.RawMessage, error) { return resources(visible()) },
		attachments: func() ([]fhir.Attachment, error) {
			var resource fhir.Clinical
			found, err := resources(visible().Where("id = ?", opened))
			if err == nil {
				err = json.Unmarshal(found[opened], &resource)
			}
			return resource.Attachments(), err
		},
	}
	var rows []entry
	if err := visible().Omit("sealed_resource").Order("id").Find(&rows).Error; err != nil {
		return record{}, err
	}
	for _, row := range rows {
		item, err := keyring.OpenJSON[Item](s.Keys, row.label("item"), row.SealedItem)
		if err != nil {
			return record{}, err
		}
		if item.ID, item.Part = row.ID, row.Part; item.Reported.IsZero() {
			item.Reported = row.ImportedAt
		}
		r.items = append(r.items, item)
	}
	return r, nil
}

// fetchedRecord stores nothing. An item's ID comes from its identity, so that its page keeps one address.
func (s *Service) fetchedRecord(ctx context.Context, patient people.Patient, parts []Part, opened uuid.UUID) (*record, error) {
	idOf := func(identity string) uuid.UUID {
		return uuid.NewSHA1(patient.ID, s.Keys.Hash("fetched item", identity))
	}
	fetched, err := s.Source.Fetch(ctx, Request{patient, parts, func(identity string) bool { return idOf(identity) == opened }})
	if err != nil {
		return nil, err
	}
	resources := map[uuid.UUID]json.RawMessage{}
	r := &record{
		Access:      Access{Incomplete: fetched.Incomplete},
		attachments: func() ([]fhir.Attachment, error) { return fetched.Attachments, nil },
		resources:   func() (map[uuid.UUID]json.RawMessage, error) { return resources, nil },
	}
	for _, incoming := range fetched.Items {
		// An item comes twice when a new one pushes it onto the next page.
		if incoming.ID = idOf(incoming.Identity); !incoming.EnteredInError && resources[incoming.ID] == nil {
			r.items, resources[incoming.ID] = append(r.items, incoming.Item), incoming.Resource
		}
	}
	return r, nil
}
