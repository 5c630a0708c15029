package chart

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/fhir"
	"vestibule/models/keyring"
)

// storedShelf is a settled record in the database.
type storedShelf struct {
	*Service
	tx      *gorm.DB
	patient uuid.UUID
}

func (s storedShelf) all(parts []Part) (ids []uuid.UUID, err error) {
	err = s.tx.Raw(`SELECT id FROM chart_entries WHERE patient_id = ? AND part IN ? ORDER BY id`, s.patient, parts).Scan(&ids).Error
	return ids, err
}

func (s storedShelf) lists(names []string, clearance Audience, from, count int) (map[string]list, error) {
	const idSize = len(uuid.UUID{})
	tag, named := s.tagger(s.patient), map[gate.Tag]string{}
	var wanted []gate.Tag
	for _, name := range names {
		wanted = append(wanted, tag(name))
		named[wanted[len(wanted)-1]] = name
	}
	var rows []storedList
	err := s.tx.Raw(`SELECT DISTINCT ON (name) patient_id, name, clearance, sealed_outline, substr(entries, ?, ?) AS entries
		FROM chart_lists WHERE patient_id = ? AND name IN ? AND clearance <= ? ORDER BY name DESC, clearance DESC`,
		1+from*idSize, count*idSize, s.patient, wanted, int(clearance)).Scan(&rows).Error
	if err != nil {
		return nil, err
	}
	lists := map[string]list{}
	for _, row := range rows {
		var found list
		if found.outline, err = keyring.OpenJSON[Outline](s.Keys, row.label(), row.SealedOutline); err != nil {
			return nil, fmt.Errorf("open a list: %w", err)
		}
		for id := range slices.Chunk(row.Entries, idSize) {
			found.ids = append(found.ids, uuid.UUID(id))
		}
		lists[named[row.Name]] = found
	}
	return lists, nil
}

func (s storedShelf) items(ids []uuid.UUID, admits func(Part, Audience) bool) (map[uuid.UUID]shelved, error) {
	var rows []struct {
		ID, PatientID  uuid.UUID
		Part           Part
		EnteredInError bool
		ReportedAt     time.Time
		SealedItem     []byte
		Audience       Audience
	}
	// The patient is checked below, so that the database has no reason to go through their whole record.
	err := s.tx.Raw(`SELECT e.id, e.patient_id, e.part, e.entered_in_error, coalesce(e.reported_at, e.imported_at) AS reported_at, e.sealed_item,
			coalesce((SELECT audience FROM chart_restrictions r WHERE r.entry_id = e.id AND r.patient_id = e.patient_id), 0) AS audience
		FROM chart_entries e WHERE e.id IN ?`, ids).Scan(&rows).Error
	if err != nil {
		return nil, err
	}
	found := map[uuid.UUID]shelved{}
	for _, row := range rows {
		if row.PatientID != s.patient || row.EnteredInError || !admits(row.Part, row.Audience) {
			continue
		}
		item, err := keyring.OpenJSON[Item](s.Keys, entry{ID: row.ID, PatientID: s.patient}.label("item"), row.SealedItem)
		if err != nil {
			return nil, fmt.Errorf("open item %s: %w", row.ID, err)
		}
		if item.Reported.IsZero() {
			item.Reported = row.ReportedAt
		}
		item.ID, item.Part = row.ID, row.Part
		found[row.ID] = shelved{item, row.Audience}
	}
	return found, nil
}

func (s storedShelf) ties(ids []uuid.UUID) (ties []tie, err error) {
	// Keys are salted by patient, so they meet only within this record. OFFSET has each one looked up by itself.
	err = s.tx.Raw(`SELECT l.entry_id AS "from", l.kind, l.key, t.entry_id AS "to",
			coalesce((SELECT audience FROM chart_restrictions r WHERE r.entry_id = t.entry_id AND r.patient_id = ?), 0) AS audience
		FROM chart_links l, LATERAL (SELECT entry_id FROM chart_links WHERE kind = 'self' AND key = l.key OFFSET 0) t
		WHERE l.entry_id IN ? AND l.kind <> 'self'`, s.patient, ids).Scan(&ties).Error
	return ties, err
}

func (s storedShelf) resources(ids []uuid.UUID) (map[uuid.UUID]*tree.Node, error) {
	return s.leadingResources(s.tx, ids)
}

func (s storedShelf) attach(id uuid.UUID, resource *tree.Node) error {
	return s.attachFiles(s.tx, id, resource)
}

func (s storedShelf) attachments(id uuid.UUID) ([]fhir.Attachment, error) {
	resources, err := s.resources([]uuid.UUID{id})
	if err != nil {
		return nil, err
	}
	if err := s.attach(id, resources[id]); err != nil {
		return nil, err
	}
	return attachmentsIn(resources[id]), nil
}

func attachmentsIn(resource *tree.Node) []fhir.Attachment {
	var clinical fhir.Clinical
	_ = fhir.Decode(resource.JSON(), &clinical) // A flaw elsewhere in it does not cost its files.
	return clinical.Attachments()
}
