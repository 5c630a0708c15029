package chart

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart/document"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Detail is one item, with the rest of its topic.
type Detail struct {
	Access
	Item Item
	// Topic is all of it or, with History.Paging, one page of it.
	Topic Topic
	// Members are the results that a report points at.
	Members []Item
	// Texts has, for each of the item's files, its words if it is text.
	Texts []string
	// Documents has each file as it reads on a page, or nil.
	Documents []*document.Document
	History   History
	// Privacy is set only for the patient.
	Privacy Privacy
}

// History is what one page of a topic needs to know of the whole.
type History struct {
	Paging Paging
	Lead   Item
	Outline
}

// OnPage cuts a whole topic down to one page. A Detail that has its page already stays as it is.
func (d Detail) OnPage(page int) Detail {
	if d.History.Paging == (Paging{}) && len(d.Topic) > 0 {
		d.History = History{pagingOf(page, len(d.Topic)), d.Topic.Lead(), outlineOf(cardsOf(d.Topic)).withoutRuns()}
		d.Topic = stretch(d.Topic, d.History.Paging.start(), PageSize)
	}
	return d
}

// Open opens one item, with one page of its topic. It costs the same however long the record is.
func (s *Service) Open(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID, page int) (Detail, error) {
	return s.detail(ctx, actor, query{patient: patient, part: part, item: id}, func(r record, d *Detail) (err error) {
		d.Topic, d.History, err = r.history(d.Item, page)
		return err
	})
}

// Detail opens one item, with the whole of its topic. Open is for a page.
func (s *Service) Detail(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID) (Detail, error) {
	return s.detail(ctx, actor, query{patient: patient, part: part, item: id}, func(r record, d *Detail) error {
		section, err := r.section(part)
		for _, topic := range section.Topics {
			if slices.ContainsFunc(topic, func(item Item) bool { return item.ID == id }) {
				d.Topic = topic
			}
		}
		return err
	})
}

func (s *Service) detail(ctx context.Context, actor people.Actor, q query, addTopic func(record, *Detail) error) (Detail, error) {
	var detail Detail
	err := s.read(ctx, actor, q, func(tx *gorm.DB, r record) (audit.Event, error) {
		found, err := r.find(q.part, q.item)
		if err != nil {
			return nil, err
		}
		items, err := r.withResults([]opened{found})
		if err != nil {
			return nil, err
		}
		detail = Detail{Access: r.accessTo(q.part), Item: items[0], Members: items[0].Results}
		if err := addTopic(r, &detail); err != nil {
			return nil, err
		}
		if detail.Privacy, err = s.privacyOf(tx, r, found); err != nil {
			return nil, err
		}
		if q.part != Documents && len(detail.Item.Files) == 0 {
			return recordOpened{[]Part{q.part}, q.item}, nil
		}
		contents, err := r.contents(q.item)
		detail.show(contents)
		return documentOpened{q.item}, err
	})
	return unlessFailed(detail, err)
}

// history gives one page of an item's topic.
func (r record) history(item Item, page int) (Topic, History, error) {
	alone := Detail{Topic: Topic{item}}.OnPage(1)
	filing := item.Filing()
	if filing.Topic == "" {
		return alone.Topic, alone.History, nil
	}
	name := topicList(item.Part, filing.Topic)
	rows, paging, err := r.page(name, page)
	if err != nil {
		return nil, History{}, err
	}
	first := rows
	if paging.Page > 1 {
		if first, _, err = r.page(name, 1); err != nil {
			return nil, History{}, err
		}
	}
	// Of several current prescriptions for one drug, only the first has the past ones under it.
	if len(first.ids) == 0 || filing.Alone && first.ids[0] != item.ID {
		return alone.Topic, alone.History, nil
	}
	found, err := r.open(slices.Concat(first.ids[:1], rows.ids))
	if err != nil {
		return nil, History{}, err
	}
	if len(found) != 1+len(rows.ids) {
		return nil, History{}, errors.New("a topic lists items that its reader may not see")
	}
	topic, err := r.withResults(found[1:])
	return topic, History{paging, found[0].Item, rows.outline}, err
}

// Attachment opens one of an item's files, counted from 0.
func (s *Service) Attachment(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID, file int) (Content, error) {
	var content Content
	err := s.read(ctx, actor, query{patient: patient, part: part, item: id}, func(_ *gorm.DB, r record) (audit.Event, error) {
		if _, err := r.find(part, id); err != nil {
			return nil, err
		}
		contents, err := r.contents(id)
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
