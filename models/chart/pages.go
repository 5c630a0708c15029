package chart

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// PageSize is how many rows a page of a list has.
const PageSize = 20

// The home page has a few rows of each part, after any that are critical.
const (
	frontRows     = 5
	frontCritical = 20
)

// Paging is a place in a long list. Pages count from 1, and the zero Paging is the whole list.
type Paging struct {
	Page, Pages int
}

// pagingOf takes a page that is out of range to mean the nearest one.
func pagingOf(page, rows int) Paging {
	pages := max((rows+PageSize-1)/PageSize, 1)
	return Paging{min(max(page, 1), pages), pages}
}

func (p Paging) start() int { return (p.Page - 1) * PageSize }

// Section is one part of a record: its critical topics, its current ones and then the others, each newest first.
type Section struct {
	Access
	Part Part
	// Topics are all of them or, with Paging, those of one page with only their leads.
	Topics  []Topic
	Paging  Paging
	Outline Outline
}

// OnPage cuts a whole section down to one page. One that is a page already stays as it is.
func (s Section) OnPage(page int) Section {
	if s.Paging != (Paging{}) {
		return s
	}
	leads := make([]card, len(s.Topics))
	for i, topic := range s.Topics {
		leads[i] = cardOf(topic.Lead())
	}
	s.Paging, s.Outline = pagingOf(page, len(leads)), outlineOf(leads)
	s.Topics = stretch(s.Topics, s.Paging.start(), PageSize)
	return s
}

// Overview is every part of a record that the actor may read.
type Overview struct {
	Access
	Sections []Section
}

// Home opens a record with the first few rows of each part. It costs the same however long the record is.
func (s *Service) Home(ctx context.Context, actor people.Actor, patient uuid.UUID) (Overview, error) {
	var overview Overview
	err := s.read(ctx, actor, query{patient: patient}, func(_ *gorm.DB, r record) (audit.Event, error) {
		names := make([]string, len(r.Parts))
		for i, part := range r.Parts {
			names[i] = partList(part)
		}
		lists, err := r.shelf.lists(names, r.clearance(), 0, frontCritical+frontRows)
		if err != nil {
			return nil, err
		}
		var ids []uuid.UUID
		for _, name := range names {
			ids = append(ids, stretch(lists[name].ids, 0, lists[name].outline.Critical+frontRows)...)
		}
		leads, err := r.leads(ids)
		if err != nil {
			return nil, err
		}
		overview.Access = r.accessTo(r.Parts...)
		for i, part := range r.Parts {
			topics := slices.DeleteFunc(slices.Clone(leads), func(topic Topic) bool { return topic.Lead().Part != part })
			outline := lists[names[i]].outline
			overview.Sections = append(overview.Sections, Section{r.accessTo(part), part, topics, pagingOf(1, outline.Rows), outline})
		}
		return recordOpened{Parts: r.Parts}, nil
	})
	return unlessFailed(overview, err)
}

// List opens one page of one part. It costs the same however long the record is.
func (s *Service) List(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, page int) (Section, error) {
	var section Section
	err := s.read(ctx, actor, query{patient: patient, part: part}, func(_ *gorm.DB, r record) (audit.Event, error) {
		rows, paging, err := r.page(partList(part), page)
		if err != nil {
			return nil, err
		}
		leads, err := r.leads(rows.ids)
		section = Section{r.accessTo(part), part, leads, paging, rows.outline}
		return recordOpened{Parts: []Part{part}}, err
	})
	return unlessFailed(section, err)
}

// page gives one page of a list, or the nearest.
func (r record) page(name string, page int) (list, Paging, error) {
	const mostRows = 1 << 24
	paging := pagingOf(page, mostRows)
	lists, err := r.shelf.lists([]string{name}, r.clearance(), paging.start(), PageSize)
	if err != nil {
		return list{}, Paging{}, err
	}
	nearest := pagingOf(page, lists[name].outline.Rows)
	if nearest.Page != paging.Page {
		return r.page(name, nearest.Page)
	}
	return lists[name], nearest, nil
}

// leads makes each item a topic.
func (r record) leads(ids []uuid.UUID) (topics []Topic, err error) {
	found, err := r.open(ids)
	if err != nil {
		return nil, err
	}
	items, err := r.withResults(found)
	for _, item := range items {
		topics = append(topics, Topic{item})
	}
	return topics, err
}

// Overview opens the whole of a record. Home is for a page.
func (s *Service) Overview(ctx context.Context, actor people.Actor, patient uuid.UUID) (Overview, error) {
	var overview Overview
	err := s.read(ctx, actor, query{patient: patient}, func(_ *gorm.DB, r record) (audit.Event, error) {
		overview.Access = r.accessTo(r.Parts...)
		for _, part := range r.Parts {
			section, err := r.section(part)
			if err != nil {
				return nil, err
			}
			overview.Sections = append(overview.Sections, section)
		}
		return recordOpened{Parts: r.Parts}, nil
	})
	return unlessFailed(overview, err)
}

// Section opens the whole of one part. List is for a page.
func (s *Service) Section(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part) (Section, error) {
	var section Section
	err := s.read(ctx, actor, query{patient: patient, part: part}, func(_ *gorm.DB, r record) (_ audit.Event, err error) {
		section, err = r.section(part)
		return recordOpened{Parts: []Part{part}}, err
	})
	return unlessFailed(section, err)
}

func (r record) section(part Part) (Section, error) {
	found, err := r.everything([]Part{part})
	if err != nil {
		return Section{}, err
	}
	items, err := r.withResults(found)
	return Section{Access: r.accessTo(part), Part: part, Topics: topicsOf(part, items)}, err
}
