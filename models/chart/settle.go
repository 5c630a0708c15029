package chart

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// A record is settled when its restrictions and lists follow from its entries, its marks, its
// organization's policy and the clock as they are now. Only a settled record is read, so a page
// costs the same however long the record is, and nothing waits for a job.

type settlement struct {
	Changes        int64
	SettledChanges *int64
	SettledPolicy  []byte
	SettledUntil   *time.Time
}

func (m settlement) holds(p policy, now time.Time) bool {
	return m.SettledChanges != nil && *m.SettledChanges == m.Changes && bytes.Equal(m.SettledPolicy, p.sum()) &&
		(m.SettledUntil == nil || now.Before(*m.SettledUntil))
}

// unsettle moves on the change counters of some records, and returns them. It waits for their readers.
func unsettle(tx *gorm.DB, patients ...uuid.UUID) (map[uuid.UUID]int64, error) {
	if len(patients) == 0 {
		return map[uuid.UUID]int64{}, nil
	}
	var rows []struct {
		PatientID uuid.UUID
		Changes   int64
	}
	err := tx.Raw(`INSERT INTO chart_records (patient_id, changes) SELECT id, 1 FROM patients WHERE id IN ? ORDER BY id
		ON CONFLICT (patient_id) DO UPDATE SET changes = chart_records.changes + 1 RETURNING patient_id, changes`, distinct(patients)).Scan(&rows).Error
	counters := map[uuid.UUID]int64{}
	for _, row := range rows {
		counters[row.PatientID] = row.Changes
	}
	return counters, err
}

// keepSettled keeps a record settled until tx ends, or returns errUnsettled.
func (s *Service) keepSettled(tx *gorm.DB, patient uuid.UUID, p policy) error {
	var state settlement
	// A server of the first release knows nothing of settling, so its rows are looked for as well.
	err := tx.Raw(`SELECT changes, settled_changes, settled_policy, settled_until FROM chart_records r WHERE patient_id = ?
		AND NOT EXISTS (SELECT FROM chart_entries WHERE reading = 0 AND patient_id = r.patient_id) FOR SHARE`, patient).Scan(&state).Error
	if err == nil && !state.holds(p, s.Clock.Now()) {
		return errUnsettled
	}
	return err
}

// lockRecord keeps out a record's other readers and writers until tx ends.
func lockRecord(tx *gorm.DB, patient uuid.UUID) (state settlement, err error) {
	err = tx.Raw(`INSERT INTO chart_records (patient_id) VALUES (?) ON CONFLICT (patient_id) DO UPDATE SET changes = chart_records.changes
		RETURNING changes, settled_changes, settled_policy, settled_until`, patient).Scan(&state).Error
	return state, err
}

// settle works out a record's restrictions and lists, unless they still hold. It decrypts only cards.
func (s *Service) settle(tx *gorm.DB, patient uuid.UUID, p policy) error {
	now := s.Clock.Now()
	state, err := lockRecord(tx, patient)
	if err != nil || state.holds(p, now) {
		return err
	}
	filed, err := s.filedEntries(tx, patient)
	if err != nil {
		return err
	}
	marks, err := s.marksOf(tx, patient)
	if err != nil {
		return err
	}
	gaps, missing, err := s.missingItems(tx, patient)
	if err != nil {
		return err
	}
	ofMissing, until := filed.decide(p.forRecord(s.tagger(patient), marks, false), now, missing)
	if err := saveGapAudiences(tx, gaps, ofMissing); err != nil {
		return err
	}
	if err := clearSettlement(tx, patient); err != nil {
		return err
	}
	if err := saveRestrictions(tx, patient, filed); err != nil {
		return err
	}
	if err := s.saveLists(tx, patient, filed); err != nil {
		return err
	}
	var end *time.Time
	if !until.IsZero() {
		end = new(until.Truncate(time.Microsecond))
	}
	return tx.Exec(`UPDATE chart_records SET settled_changes = changes, settled_policy = ?, settled_until = ? WHERE patient_id = ?`,
		p.sum(), end, patient).Error
}

func clearSettlement(tx *gorm.DB, patient uuid.UUID) error {
	if err := tx.Where("patient_id = ?", patient).Delete(&restriction{}).Error; err != nil {
		return err
	}
	return tx.Where("patient_id = ?", patient).Delete(&storedList{}).Error
}

// filed is a whole record without its content. Each slice has a place for each item.
type filed struct {
	nodes     []gate.Node
	parts     []Part
	cards     []card
	audiences []Audience
}

func (f *filed) add(node gate.Node, part Part, c card) {
	c.ID = node.ID
	f.nodes, f.parts, f.cards = append(f.nodes, node), append(f.parts, part), append(f.cards, c)
}

// decide brings the audiences and the cards up to now, and returns when either next changes.
// Items that are missing from the record are decided with it, since labels pass to and from them.
func (f *filed) decide(p gate.Policy, now time.Time, missing []gate.Node) (ofMissing []Audience, until time.Time) {
	all, until := p.Decide(slices.Concat(f.nodes, missing), now)
	f.audiences, ofMissing = all[:len(f.nodes)], all[len(f.nodes):]
	for i := range f.cards {
		var lapses time.Time
		f.cards[i], lapses = f.cards[i].asOf(now)
		if !lapses.IsZero() && (until.IsZero() || lapses.Before(until)) {
			until = lapses
		}
	}
	return ofMissing, until
}

// lists are those of a part for a reader with some clearance.
func (f *filed) lists(part Part, clearance Audience) map[string]list {
	var cards []card
	for i, c := range f.cards {
		if f.parts[i] == part && f.audiences[i] <= clearance && !f.nodes[i].Withdrawn {
			cards = append(cards, c)
		}
	}
	return listsOf(part, cards)
}

func (f *filed) has(part Part, audience Audience) bool {
	for i := range f.nodes {
		if f.parts[i] == part && f.audiences[i] == audience {
			return true
		}
	}
	return false
}

func (s *Service) filedEntries(tx *gorm.DB, patient uuid.UUID) (*filed, error) {
	rows, err := tx.Raw(`SELECT e.id, e.part, e.entered_in_error, e.reading, e.reported_at, e.tags, e.sealed_card,
			(SELECT json_agg(json_build_object('Kind', l.kind, 'Key', l.key)) FROM chart_links l WHERE l.entry_id = e.id AND l.kind <> 'mentions')
		FROM chart_entries e WHERE e.patient_id = ?`, patient).Rows()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := &filed{}
	for rows.Next() {
		row, links := entry{PatientID: patient}, []byte(nil)
		if err := rows.Scan(&row.ID, &row.Part, &row.EnteredInError, &row.Reading, &row.ReportedAt, &row.Tags, &row.SealedCard, &links); err != nil {
			return nil, err
		}
		// Until an item has been read again, its labels are not known.
		if row.Reading < ReaderVersion {
			return nil, fault.ErrBusy
		}
		c, err := keyring.OpenJSON[card](s.Keys, row.label("card"), row.SealedCard)
		if err != nil {
			return nil, fmt.Errorf("open item %s: %w", row.ID, err)
		}
		node := gate.Node{ID: row.ID, Tags: row.Tags, Reported: *row.ReportedAt, Withdrawn: row.EnteredInError}
		if links != nil {
			if err := json.Unmarshal(links, &node.Links); err != nil {
				return nil, err
			}
		}
		all.add(node, row.Part, c)
	}
	return all, rows.Err()
}

type restriction struct {
	PatientID, EntryID uuid.UUID
	Audience           int
}

func (restriction) TableName() string { return "chart_restrictions" }

func saveRestrictions(tx *gorm.DB, patient uuid.UUID, f *filed) error {
	var rows []restriction
	for i, audience := range f.audiences {
		if audience != Everyone {
			rows = append(rows, restriction{patient, f.nodes[i].ID, int(audience)})
		}
	}
	return insert(tx, rows, clause.OnConflict{DoNothing: true})
}

type storedList struct {
	PatientID     uuid.UUID
	Name          gate.Tag
	Clearance     int
	Entries       []byte
	SealedOutline []byte
}

func (storedList) TableName() string { return "chart_lists" }

func (l storedList) label() string {
	return fmt.Sprintf("chart list %s %d %d", l.PatientID, l.Name, l.Clearance)
}

// saveLists writes a list for a clearance only where it differs from that of the one below.
func (s *Service) saveLists(tx *gorm.DB, patient uuid.UUID, f *filed) (err error) {
	var rows []storedList
	tag := s.tagger(patient)
	for _, part := range Parts() {
		below := map[string]list{}
		for clearance := Everyone; clearance < Nobody; clearance++ {
			if !f.has(part, clearance) {
				continue
			}
			lists := f.lists(part, clearance)
			for name, each := range lists {
				if reflect.DeepEqual(each, below[name]) {
					continue
				}
				row := storedList{PatientID: patient, Name: tag(name), Clearance: int(clearance)}
				for _, id := range each.ids {
					row.Entries = append(row.Entries, id[:]...)
				}
				if row.SealedOutline, err = keyring.SealJSON(s.Keys, row.label(), each.outline); err != nil {
					return err
				}
				rows = append(rows, row)
			}
			below = lists
		}
	}
	return insert(tx, rows, clause.OnConflict{DoNothing: true})
}
