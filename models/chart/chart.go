// Package chart keeps patients' health records and decides who may read them.
//
//	FHIR resource ──Describe──▶ Item ──Store──▶ chart_entries (encrypted) ──┐
//	                              └──────────── or fetched from a Source ───┤
//	                                                                        ▼
//	actor ──▶ readable parts ──▶ Rules ──▶ Overview, Section, Detail, Attachment, Download ──▶ audit event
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
	"vestibule/models/chart/document"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Service stores and reads records.
type Service struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Trail  audit.Trail
	People *people.Directory
	// Granted is what the actor may read now of another person's record, or why there is nothing.
	Granted func(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (Grant, error)
	// Delegated is asked while Granted is nil, and includes no sensitive items.
	Delegated func(tx *gorm.DB, actor people.Actor, patient uuid.UUID) ([]Part, error)
	// Source is nil unless some organization's records are read live.
	Source Source
}

// Grant is what a delegation lets its delegate read.
type Grant struct {
	Parts []Part
	// Sensitive includes the items whose Audience is Sensitive.
	Sensitive bool
}

func (s *Service) grant(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (Grant, error) {
	switch {
	case actor.ID == patient:
		return Grant{Parts: Parts(), Sensitive: true}, nil
	case s.Granted != nil:
		return s.Granted(tx, actor, patient)
	}
	parts, err := s.Delegated(tx, actor, patient)
	return Grant{Parts: parts}, err
}

// Access is whose record is open, and which parts of it the actor may read.
type Access struct {
	Patient people.Patient
	Parts   []Part
	// Own is true when the record is the actor's.
	Own bool
	// Sensitive is true when the actor may see items that are labelled sensitive.
	Sensitive bool
	// Restricted is true when the clinic delays or withholds some results, whether or not this patient has any.
	Restricted bool
	// Incomplete is true when the record's source sent something that could not be read.
	Incomplete bool
}

// access is the one place that decides who may read a record. To anyone else it does not exist.
func (s *Service) access(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (granted Access, err error) {
	grant, err := s.grant(tx, actor, patient)
	if err != nil {
		return Access{}, err
	}
	granted = Access{Parts: grant.Parts, Own: actor.ID == patient, Sensitive: grant.Sensitive}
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

// query is what a read is about: one part, or without one all that the actor may read, and perhaps one item.
type query struct {
	patient uuid.UUID
	part    Part
	item    uuid.UUID
}

// admit adds to access the parts that a query reads, and whether they come from the Source.
func (s *Service) admit(tx *gorm.DB, actor people.Actor, q query) (granted Access, parts []Part, live bool, err error) {
	if granted, err = s.access(tx, actor, q.patient); err != nil {
		return Access{}, nil, false, err
	}
	if granted.Patient.MergedInto.Valid {
		return Access{}, nil, false, ErrMerged
	}
	if s.Source != nil {
		if held := s.Source.Parts(granted.Patient.OrganizationID); len(held) > 0 {
			granted.Parts, live = slices.DeleteFunc(held, func(part Part) bool { return !slices.Contains(granted.Parts, part) }), true
		}
	}
	switch {
	case q.part == "":
		return granted, granted.Parts, live, nil
	case !slices.Contains(granted.Parts, q.part):
		return Access{}, nil, false, fault.ErrNotFound
	}
	return granted, []Part{q.part}, live, nil
}

// read runs look on what the actor may see, and records the event that it returns.
func (s *Service) read(ctx context.Context, actor people.Actor, q query, look func(*gorm.DB, record) (audit.Event, error)) error {
	// The Source is asked outside the transaction, so that a slow one holds no connection.
	var fetched *record
	var asked []Part
	if s.Source != nil {
		granted, parts, live, err := s.admit(s.DB.WithContext(ctx), actor, q)
		if asked = parts; live {
			fetched, err = s.fetchedRecord(ctx, granted.Patient, parts, q.item)
		}
		if err != nil {
			return err
		}
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		granted, parts, _, err := s.admit(tx, actor, q)
		var r record
		switch {
		case err != nil:
		case fetched == nil:
			r, err = s.storedRecord(tx, q.patient, parts, q.item)
		case slices.Equal(parts, asked):
			r = *fetched
		default:
			err = fault.ErrBusy // A delegation changed in the meantime.
		}
		if err != nil {
			return err
		}
		rules, err := rulesOf(tx, granted.Patient.OrganizationID)
		if err != nil {
			return err
		}
		granted.Incomplete, granted.Restricted = r.Incomplete, len(rules) > 0
		r.Access, r.items = granted, released(r.items, rules, s.Clock.Now())
		for i, item := range r.items {
			r.items[i] = item.AsOf(s.Clock.Now())
		}
		r.items = withMembers(r.items)
		event, err := look(tx, r)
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
	err := s.read(ctx, actor, query{patient: patient}, func(_ *gorm.DB, r record) (audit.Event, error) {
		overview.Access = r.Access
		for _, part := range r.Parts {
			overview.Sections = append(overview.Sections, Section{r.Access, part, topicsOf(part, r.items)})
		}
		return recordOpened{Parts: r.Parts}, nil
	})
	return unlessFailed(overview, err)
}

// Section opens one part of a record.
func (s *Service) Section(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part) (Section, error) {
	var section Section
	err := s.read(ctx, actor, query{patient: patient, part: part}, func(_ *gorm.DB, r record) (audit.Event, error) {
		section = Section{r.Access, part, topicsOf(part, r.items)}
		return recordOpened{Parts: []Part{part}}, nil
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
	// Documents has each file as it reads on a page, or nil.
	Documents []*document.Document
}

// Detail opens one item.
func (s *Service) Detail(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID) (Detail, error) {
	var detail Detail
	err := s.read(ctx, actor, query{patient, part, id}, func(_ *gorm.DB, r record) (audit.Event, error) {
		item, err := r.find(id)
		if err != nil {
			return nil, err
		}
		isIt := func(item Item) bool { return item.ID == id }
		topics := topicsOf(item.Part, r.items)
		topic := topics[slices.IndexFunc(topics, func(topic Topic) bool { return slices.ContainsFunc(topic, isIt) })]
		detail = Detail{Access: r.Access, Item: item, Topic: topic, Members: item.Results}
		if part != Documents && len(detail.Item.Files) == 0 {
			return recordOpened{[]Part{part}, id}, nil
		}
		contents, err := r.contents()
		detail.show(contents)
		return documentOpened{id}, err
	})
	return unlessFailed(detail, err)
}

// Attachment opens one of an item's files, counted from 0.
func (s *Service) Attachment(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID, file int) (Content, error) {
	var content Content
	err := s.read(ctx, actor, query{patient, part, id}, func(_ *gorm.DB, r record) (audit.Event, error) {
		if _, err := r.find(id); err != nil {
			return nil, err
		}
		contents, err := r.contents()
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

// unlessFailed keeps what was read from leaving the package when its audit event did not commit.
func unlessFailed[T any](value T, err error) (T, error) {
	if err != nil {
		var nothing T
		return nothing, err
	}
	return value, nil
}
