package chart

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/keyring"
)

// rowsAtOnce keeps a statement within PostgreSQL's limit on parameters.
const rowsAtOnce = 2000

// entry is an item's identity, with what is known of its leading version.
type entry struct {
	ID             uuid.UUID
	Identity       keyring.Digest
	PatientID      uuid.UUID
	Part           Part
	EnteredInError bool
	SealedItem     []byte
	// SealedResource is set only while Reading is 0. After that, resources are kept in versions.
	SealedResource  []byte
	Digest          keyring.Digest
	SourceUpdatedAt *time.Time
	// ImportedAt is when the item was first seen.
	ImportedAt time.Time
	Reading    int
	Change     int64
	HappenedAt *time.Time
	ReportedAt *time.Time
	Tags       tags `gorm:"type:bigint[]"`
	SealedCard []byte
	Likeness   keyring.Digest
	Sourced    bool
	ImportID   uuid.NullUUID
}

func (entry) TableName() string { return "chart_entries" }

// label ties a ciphertext to its row and patient, so that one moved to another record cannot be read.
func (e entry) label(column string) string {
	return "chart " + column + " " + e.PatientID.String() + " " + e.ID.String()
}

// tags is an array of bigint.
type tags []gate.Tag

func (t tags) Value() (driver.Value, error) {
	list, err := json.Marshal(append([]gate.Tag{}, t...))
	return "{" + strings.Trim(string(list), "[]") + "}", err
}

func (t *tags) Scan(value any) error {
	return json.Unmarshal(fmt.Appendf(nil, "[%s]", strings.Trim(fmt.Sprintf("%s", value), "{}")), (*[]gate.Tag)(t))
}

// tagger salts tags by patient, so that two records with the same test or label do not show it.
func (s *Service) tagger(patient uuid.UUID) gate.Tagger {
	label := "chart tag " + patient.String()
	return func(words string) gate.Tag { return tagOf(s.Keys.Hash(label, words)) }
}

// nodeOf is what the gate needs to know of an item.
func nodeOf(tag gate.Tagger, item Item, resources ...*tree.Node) gate.Node {
	node := gate.Node{ID: item.ID, Reported: item.Reported, Tags: ruleTags(tag, item)}
	for _, resource := range resources {
		node.Tags = append(node.Tags, labelTags(tag, resource)...)
		node.Links = append(node.Links, gate.LinksOf(tag, resource, item.Keys)...)
	}
	return node
}

type link struct {
	EntryID uuid.UUID
	Kind    gate.Kind
	Key     gate.Tag
}

func (link) TableName() string { return "chart_links" }

type alias struct {
	Identity keyring.Digest
	EntryID  uuid.UUID
}

func (alias) TableName() string { return "chart_aliases" }

// draft is an entry that is open for change.
type draft struct {
	entry
	leading form
	// stored is true if the entry has a row already, and changed if that must be written.
	stored, changed bool
	// news is true when another version has taken the lead.
	news bool
	// received are the forms that are to be kept as versions.
	received []form
	aliases  []alias
}

// lead makes a form the one that pages show.
func (d *draft) lead(f form) {
	d.leading, d.changed = f, true
	d.PatientID, d.Part = f.patient, f.item.Part
}

// draftsOf opens entries that have been read by this release or a later one.
func (s *Service) draftsOf(tx *gorm.DB, rows []entry) ([]*draft, error) {
	ids := make([]uuid.UUID, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
	}
	resources, err := s.leadingResources(tx, ids)
	if err != nil {
		return nil, err
	}
	drafts := make([]*draft, len(rows))
	for i, row := range rows {
		if drafts[i], err = s.draftOf(row, resources[row.ID]); err != nil {
			return nil, err
		}
	}
	return drafts, nil
}

func (s *Service) draftOf(row entry, resource *tree.Node) (*draft, error) {
	item, err := keyring.OpenJSON[Item](s.Keys, row.label("item"), row.SealedItem)
	if err != nil {
		return nil, fmt.Errorf("open item %s: %w", row.ID, err)
	}
	if resource == nil {
		return nil, fmt.Errorf("item %s has no version", row.ID)
	}
	item.Part = row.Part
	return &draft{entry: row, stored: true, leading: form{
		Edition: edition.Edition{Resource: resource, UpdatedAt: row.SourceUpdatedAt, Withdrawn: row.EnteredInError, Title: item.Title},
		patient: row.PatientID, item: item,
	}}, nil
}

// save writes what has changed in drafts, and unsettles the records that they are in or have left.
func (s *Service) save(tx *gorm.DB, drafts []*draft, left ...uuid.UUID) error {
	patients := left
	for _, d := range drafts {
		if d.changed {
			patients = append(patients, d.PatientID)
		}
	}
	counters, err := unsettle(tx, patients...)
	if err != nil {
		return err
	}
	var rows []entry
	var rewritten []uuid.UUID
	var links []link
	var aliases []alias
	for _, d := range drafts {
		aliases = append(aliases, d.aliases...)
		if !d.changed {
			continue
		}
		if d.news {
			d.Change = counters[d.PatientID]
		}
		node, err := s.index(tx, d)
		if err != nil {
			return err
		}
		rows = append(rows, d.entry)
		for _, each := range node.Links {
			links = append(links, link{d.ID, each.Kind, each.Key})
		}
		if d.stored {
			rewritten = append(rewritten, d.ID)
		}
	}
	if len(rewritten) > 0 {
		if err := tx.Where("entry_id IN ?", rewritten).Delete(&link{}).Error; err != nil {
			return err
		}
	}
	if err := insert(tx, rows, clause.OnConflict{UpdateAll: true}); err != nil {
		return err
	}
	if err := insert(tx, links, clause.OnConflict{DoNothing: true}); err != nil {
		return err
	}
	if err := insert(tx, aliases, clause.OnConflict{DoNothing: true}); err != nil {
		return err
	}
	return s.saveVersions(tx, drafts)
}

func insert[Row any](tx *gorm.DB, rows []Row, conflict clause.OnConflict) error {
	for batch := range slices.Chunk(rows, rowsAtOnce) {
		if err := tx.Clauses(conflict).Create(batch).Error; err != nil {
			return err
		}
	}
	return nil
}

// index fills in an entry's columns from its leading form.
func (s *Service) index(tx *gorm.DB, d *draft) (node gate.Node, err error) {
	f, resources := d.leading, []*tree.Node{d.leading.Resource}
	// A withdrawal may be a mere stub. What the item's labels covered must not come into view with it.
	if f.Withdrawn {
		if resources, err = s.everyResource(tx, d); err != nil {
			return gate.Node{}, err
		}
	}
	node = nodeOf(s.tagger(d.PatientID), f.item, resources...)
	d.Tags, d.Digest, d.Likeness = node.Tags, s.digest(d.ID, f), s.likeness(f)
	d.EnteredInError, d.SourceUpdatedAt = f.Withdrawn, f.UpdatedAt
	d.Reading, d.SealedResource = ReaderVersion, nil
	d.HappenedAt = nil
	if !f.item.At.IsZero() {
		d.HappenedAt = &f.item.At.Time
	}
	if d.SealedItem, err = keyring.SealJSON(s.Keys, d.label("item"), f.item); err != nil {
		return gate.Node{}, err
	}
	d.SealedCard, err = keyring.SealJSON(s.Keys, d.label("card"), cardOf(f.item))
	return node, err
}

// startDelay counts a delay from the date that the source gives, or else from when the item was first seen.
func (d *draft) startDelay() {
	start := d.leading.item.Reported
	if start.IsZero() {
		start = d.ImportedAt
	}
	d.ReportedAt = &start
}
