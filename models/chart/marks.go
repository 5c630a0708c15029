package chart

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

type markKind string

const (
	private  markKind = "private"
	withheld markKind = "withheld"
)

// mark is a patient's or a privacy officer's decision about one item. It outlasts every version of the item.
type mark struct {
	ID, PatientID, ItemID uuid.UUID
	// Live is true if the item came from a Source.
	Live   bool
	Kind   markKind
	MadeAt time.Time
	Sealed []byte
	Words  markWords `gorm:"-"`
}

type markWords struct {
	// Name is what the source calls the item, by which the mark holds wherever that is read from.
	Name string `json:"name,omitempty"`
	// Stub and Reason are a privacy officer's.
	Stub   Stub   `json:"stub,omitzero"`
	Reason string `json:"reason,omitempty"`
}

func (mark) TableName() string { return "chart_marks" }

func (m mark) label() string { return "chart mark " + m.ID.String() }

// byName reports whether the mark's item must be found by name, because it has another ID there.
func (m mark) byName(live bool) bool { return m.Words.Name != "" && (live || m.Live) }

func (m mark) forGate(tag gate.Tagger, live bool) gate.Mark {
	decided := gate.Mark{ID: m.ItemID, Audience: PatientOnly}
	if m.Kind == withheld {
		decided.Audience = Nobody
	}
	if m.byName(live) {
		decided.Key = gate.Key(tag, m.Words.Name)
	}
	return decided
}

func (s *Service) marksOf(tx *gorm.DB, patient uuid.UUID) (marks []mark, err error) {
	if err := tx.Where("patient_id = ?", patient).Order("id").Find(&marks).Error; err != nil {
		return nil, err
	}
	for i, m := range marks {
		if marks[i].Words, err = keyring.OpenJSON[markWords](s.Keys, m.label(), m.Sealed); err != nil {
			return nil, fmt.Errorf("open mark %s: %w", m.ID, err)
		}
	}
	return marks, nil
}

// marksOn is the marks of one kind that an item has itself.
func (r record) marksOn(item Item, kind markKind, marks []mark) []mark {
	node := gate.Node{ID: item.ID}
	for _, key := range item.Keys {
		node.Links = append(node.Links, gate.Link{Kind: gate.Self, Key: gate.Key(r.tag, key)})
	}
	return slices.DeleteFunc(slices.Clone(marks), func(m mark) bool { return m.Kind != kind || !m.forGate(r.tag, r.live).Covers(node) })
}

// setMark adds or removes a mark, and reports whether that changed anything.
func (s *Service) setMark(tx *gorm.DB, r record, item opened, kind markKind, on bool, reason string) (changed bool, err error) {
	if _, err := lockRecord(tx, r.Patient.ID); err != nil {
		return false, err
	}
	marks, err := s.marksOf(tx, r.Patient.ID)
	if err != nil {
		return false, err
	}
	present := r.marksOn(item.Item, kind, marks)
	switch {
	case on == (len(present) > 0):
		return false, nil
	case on:
		err = s.addMark(tx, r, item, kind, reason)
	default:
		err = tx.Delete(&present).Error
	}
	if err != nil {
		return false, err
	}
	_, err = unsettle(tx, r.Patient.ID)
	return true, err
}

func (s *Service) addMark(tx *gorm.DB, r record, item opened, kind markKind, reason string) error {
	resources, err := r.resources([]opened{item})
	if err != nil {
		return err
	}
	m := mark{ID: people.NewID(), PatientID: r.Patient.ID, ItemID: item.ID, Live: r.live, Kind: kind, MadeAt: r.now}
	words := markWords{Name: gate.Name(resources[item.ID])}
	if kind == withheld {
		words.Stub, words.Reason = stubOf(item.Item, resources[item.ID]), reason
	}
	if m.Sealed, err = keyring.SealJSON(s.Keys, m.label(), words); err != nil {
		return err
	}
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&m).Error
}

// moveMarks leaves behind only what the kept record has already.
func moveMarks(tx *gorm.DB, closed, kept uuid.UUID) error {
	return tx.Exec(`UPDATE chart_marks m SET patient_id = ? WHERE patient_id = ?
		AND NOT EXISTS (SELECT FROM chart_marks WHERE patient_id = ? AND item_id = m.item_id AND kind = m.kind)`, kept, closed, kept).Error
}

// moveWithholding follows an item that its source has given to another patient. The first one's own mark does not.
func moveWithholding(tx *gorm.DB, item, was, is uuid.UUID) error {
	return tx.Exec(`UPDATE chart_marks SET patient_id = ? WHERE patient_id = ? AND item_id = ? AND kind = ?`, is, was, item, withheld).Error
}

// Privacy tells a patient who else may see one of their items.
type Privacy struct {
	Audience Audience
	// Marked is true if the patient marked this very item. One can also be PatientOnly through another that it is linked to.
	Marked bool
}

func (s *Service) privacyOf(tx *gorm.DB, r record, item opened) (Privacy, error) {
	if !r.Own {
		return Privacy{}, nil
	}
	if item.audience != PatientOnly {
		return Privacy{Audience: item.audience}, nil
	}
	marks, err := s.marksOf(tx, r.Patient.ID)
	return Privacy{PatientOnly, len(r.marksOn(item.Item, private, marks)) > 0}, err
}

// SetPrivate keeps one of the actor's own items from all of their delegates, or stops doing so.
func (s *Service) SetPrivate(ctx context.Context, actor people.Actor, part Part, id uuid.UUID, on bool) error {
	return s.read(ctx, actor, query{patient: actor.ID, part: part, item: id, changes: true}, func(tx *gorm.DB, r record) (audit.Event, error) {
		item, err := r.find(part, id)
		if err != nil {
			return nil, err
		}
		changed, err := s.setMark(tx, r, item, private, on, "")
		if err != nil || !changed {
			return nil, err
		}
		if on {
			return markedPrivate{id}, nil
		}
		return unmarkedPrivate{id}, nil
	})
}

// Private lists the items that the actor has marked in their own record, newest first.
func (s *Service) Private(ctx context.Context, actor people.Actor) ([]Item, error) {
	var marked []Item
	err := s.read(ctx, actor, query{patient: actor.ID}, func(tx *gorm.DB, r record) (audit.Event, error) {
		marks, err := s.marksOf(tx, actor.ID)
		if err != nil {
			return nil, err
		}
		items, err := r.candidates(marks)
		if err != nil {
			return nil, err
		}
		marked, err = r.withResults(slices.DeleteFunc(items, func(item opened) bool {
			return item.audience != PatientOnly || len(r.marksOn(item.Item, private, marks)) == 0
		}))
		slices.SortStableFunc(marked, func(a, b Item) int { return b.At.Time.Compare(a.At.Time) })
		return recordOpened{Parts: r.Parts}, err
	})
	return unlessFailed(marked, err)
}

// candidates opens the items that some marks may be on.
func (r record) candidates(marks []mark) ([]opened, error) {
	var ids []uuid.UUID
	for _, m := range marks {
		if m.byName(r.live) {
			return r.everything(r.Parts)
		}
		ids = append(ids, m.ItemID)
	}
	return r.open(distinct(ids))
}
