// Package chart keeps patients' health records and decides who may read them.
//
//	FHIR resource ──Describe──▶ Item ──Store──▶ chart_entries (encrypted)
//	                                                 │
//	actor ──▶ readable parts ──▶ Overview, Section, Detail, Attachment, Download ──▶ audit event
//
// Every read is recorded in its own transaction, so nothing is shown that the trail does not know of (9.1b).
package chart

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fhir"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Service stores and reads records.
type Service struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
	// Delegated is the parts of another person's record that the actor may read now, or why there are none.
	Delegated func(tx *gorm.DB, actor people.Actor, patient uuid.UUID) ([]Part, error)
}

// Access is whose record is open, and which parts of it the actor may read.
type Access struct {
	Patient people.Patient
	Parts   []Part
	// Own is true when the record is the actor's.
	Own bool
}

// access is the one place that decides who may read a record. To anyone else it does not exist.
func (s *Service) access(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (granted Access, err error) {
	granted = Access{Parts: Parts(), Own: actor.ID == patient}
	if !granted.Own {
		if granted.Parts, err = s.Delegated(tx, actor, patient); err != nil {
			return Access{}, err
		}
	}
	if granted.Patient, err = people.LoadPatient(tx, patient); err != nil {
		return Access{}, err
	}
	if actor.Level < people.AL2 {
		return Access{}, fault.ErrForbidden
	}
	if !granted.Own {
		granted.Patient.Email, granted.Patient.Phone = "", "" // They are in no part, and they help to recover an account.
	}
	return granted, nil
}

// read runs look if the actor may read every part in needed, and records the event that it returns.
func (s *Service) read(ctx context.Context, actor people.Actor, patient uuid.UUID, needed []Part,
	look func(*gorm.DB, Access) (audit.Event, error),
) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		granted, err := s.access(tx, actor, patient)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(needed, func(part Part) bool { return !slices.Contains(granted.Parts, part) }) {
			return fault.ErrNotFound
		}
		event, err := look(tx, granted)
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, granted.Patient.About(), event)
	})
}

// Section is one part of a record: its current topics and then the others, each newest first.
type Section struct {
	Access
	Part   Part
	Topics []Topic
}

// Overview is every part of a record that the actor may read.
type Overview struct {
	Access
	Sections []Section
}

// Overview opens a record.
func (s *Service) Overview(ctx context.Context, actor people.Actor, patient uuid.UUID) (Overview, error) {
	var overview Overview
	err := s.read(ctx, actor, patient, nil, func(tx *gorm.DB, granted Access) (audit.Event, error) {
		items, err := s.items(tx, patient, granted.Parts...)
		overview.Access = granted
		for _, part := range granted.Parts {
			overview.Sections = append(overview.Sections, Section{granted, part, topicsOf(part, items)})
		}
		return recordOpened{Parts: granted.Parts}, err
	})
	return unlessFailed(overview, err)
}

// Section opens one part of a record.
func (s *Service) Section(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part) (Section, error) {
	var section Section
	err := s.read(ctx, actor, patient, []Part{part}, func(tx *gorm.DB, granted Access) (audit.Event, error) {
		items, err := s.items(tx, patient, part)
		section = Section{granted, part, topicsOf(part, items)}
		return recordOpened{Parts: []Part{part}}, err
	})
	return unlessFailed(section, err)
}

// Detail is one item, with the rest of its topic.
type Detail struct {
	Access
	Item  Item
	Topic Topic
	// Members are the results that a report points at.
	Members []Item
	// Texts has, for each of the item's files, its words if it is text.
	Texts []string
}

// Detail opens one item.
func (s *Service) Detail(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID) (Detail, error) {
	var detail Detail
	err := s.read(ctx, actor, patient, []Part{part}, func(tx *gorm.DB, granted Access) (audit.Event, error) {
		items, err := s.items(tx, patient, part)
		if err != nil {
			return nil, err
		}
		isIt := func(item Item) bool { return item.ID == id }
		i := slices.IndexFunc(items, isIt)
		if i < 0 {
			return nil, fault.ErrNotFound
		}
		topics := topicsOf(part, items)
		topic := topics[slices.IndexFunc(topics, func(topic Topic) bool { return slices.ContainsFunc(topic, isIt) })]
		detail = Detail{Access: granted, Item: items[i], Topic: topic, Members: membersOf(items[i], items)}
		if part != Documents && len(detail.Item.Files) == 0 {
			return recordOpened{[]Part{part}, id}, nil
		}
		contents, err := s.contents(tx, patient, part, id)
		detail.Texts = make([]string, len(contents))
		for i, content := range contents {
			if content.Format == Text {
				detail.Texts[i] = string(content.Data)
			}
		}
		return documentOpened{id}, err
	})
	return unlessFailed(detail, err)
}

// Attachment opens one of an item's files, counted from 0.
func (s *Service) Attachment(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID, file int) (Content, error) {
	var content Content
	err := s.read(ctx, actor, patient, []Part{part}, func(tx *gorm.DB, _ Access) (audit.Event, error) {
		contents, err := s.contents(tx, patient, part, id)
		if err != nil {
			return nil, err
		}
		if file < 0 || file >= len(contents) || len(contents[file].Data) == 0 {
			return nil, fault.ErrNotFound
		}
		content = contents[file]
		return documentOpened{id}, nil
	})
	return unlessFailed(content, err)
}

func (s *Service) contents(tx *gorm.DB, patient uuid.UUID, part Part, id uuid.UUID) ([]Content, error) {
	row, err := database.One[entry](visible(tx, patient, part).Where("id = ?", id))
	if err != nil {
		return nil, err
	}
	resource, err := keyring.OpenJSON[fhir.Clinical](s.Keys, row.label("resource"), row.SealedResource)
	if err != nil {
		return nil, err
	}
	var contents []Content
	for _, attachment := range resource.Attachments() {
		content, err := contentOf(attachment)
		if err != nil {
			return nil, err
		}
		contents = append(contents, content)
	}
	return contents, nil
}

// unlessFailed keeps what was read from leaving the package when its audit event did not commit.
func unlessFailed[T any](value T, err error) (T, error) {
	if err != nil {
		var nothing T
		return nothing, err
	}
	return value, nil
}
