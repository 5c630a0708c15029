package chart

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/keyring"
)

// chunkSize is the most bytes of an attachment that one row holds.
const chunkSize = 256 << 10

// form is an edition of an item, with whose it is and how it reads.
type form struct {
	edition.Edition
	patient uuid.UUID
	item    Item
	// files are those that came with it. One that was loaded has none.
	files map[string][]byte
}

// version is a form as it is kept. Like a chunk, it is tied to its entry, which is tied to a patient:
// so a merge seals neither again.
type version struct {
	EntryID         uuid.UUID
	Digest          keyring.Digest
	PatientID       uuid.UUID
	SourceUpdatedAt *time.Time
	FirstSeenAt     time.Time
	SealedResource  []byte
	SealedItem      []byte
}

func (version) TableName() string { return "chart_versions" }

func (v version) label(column string) string {
	return fmt.Sprintf("chart version %s %s %x", column, v.EntryID, []byte(v.Digest))
}

type chunk struct {
	EntryID  uuid.UUID
	File     keyring.Digest
	Position int
	Sealed   []byte
}

func (chunk) TableName() string { return "chart_chunks" }

func (c chunk) label() string {
	return fmt.Sprintf("chart chunk %s %x %d", c.EntryID, []byte(c.File), c.Position)
}

// digest is of the resource alone, so that a better reading of it is no new version.
func (s *Service) digest(entry uuid.UUID, f form) keyring.Digest {
	return s.Keys.Hash("chart version "+entry.String(), string(f.Sum()))
}

func (s *Service) fileKey(entry uuid.UUID, name string) keyring.Digest {
	return s.Keys.Hash("chart file "+entry.String(), name)
}

// saveVersions appends the forms that drafts have received. One that is there already keeps when it was first seen.
func (s *Service) saveVersions(tx *gorm.DB, drafts []*draft) error {
	var versions []version
	var chunks []chunk
	for _, d := range drafts {
		kept := map[string]bool{}
		for _, f := range slices.Backward(d.received) {
			v, err := s.versionOf(d, f)
			if err != nil {
				return err
			}
			if !kept[string(v.Digest)] {
				versions = append(versions, v)
			}
			kept[string(v.Digest)] = true
			chunks = append(chunks, s.chunksOf(d.ID, f.files)...)
		}
	}
	err := insert(tx, versions, clause.OnConflict{
		Columns: []clause.Column{{Name: "entry_id"}, {Name: "digest"}},
		DoUpdates: clause.Set{
			{Column: clause.Column{Name: "patient_id"}, Value: gorm.Expr("excluded.patient_id")},
			{Column: clause.Column{Name: "source_updated_at"}, Value: gorm.Expr("greatest(chart_versions.source_updated_at, excluded.source_updated_at)")},
		},
	})
	if err != nil {
		return err
	}
	return insert(tx, chunks, clause.OnConflict{DoNothing: true})
}

func (s *Service) versionOf(d *draft, f form) (v version, err error) {
	v = version{EntryID: d.ID, Digest: s.digest(d.ID, f), PatientID: f.patient, SourceUpdatedAt: f.UpdatedAt, FirstSeenAt: s.Clock.Now()}
	if !d.news && v.Digest.Equal(d.Digest) {
		v.FirstSeenAt = d.ImportedAt // It is being moved here from its entry.
	}
	v.SealedResource = s.Keys.Seal(v.label("resource"), f.Resource.JSON())
	v.SealedItem, err = keyring.SealJSON(s.Keys, v.label("item"), f.item)
	return v, err
}

func (s *Service) chunksOf(entry uuid.UUID, files map[string][]byte) (chunks []chunk) {
	for name, data := range files {
		next := chunk{EntryID: entry, File: s.fileKey(entry, name)}
		for piece := range slices.Chunk(data, chunkSize) {
			next.Sealed = s.Keys.Seal(next.label(), piece)
			chunks = append(chunks, next)
			next.Position++
		}
	}
	return chunks
}

func (s *Service) resourceOf(v version) (*tree.Node, error) {
	resource, err := s.Keys.Open(v.label("resource"), v.SealedResource)
	if err != nil {
		return nil, fmt.Errorf("open a version of item %s: %w", v.EntryID, err)
	}
	return tree.Parse(resource)
}

// leadingResources have their files detached.
func (s *Service) leadingResources(tx *gorm.DB, entries []uuid.UUID) (map[uuid.UUID]*tree.Node, error) {
	resources := map[uuid.UUID]*tree.Node{}
	for batch := range slices.Chunk(entries, rowsAtOnce) {
		var versions []version
		err := tx.Raw(`SELECT v.entry_id, v.digest, v.sealed_resource FROM chart_entries e
			JOIN chart_versions v ON v.entry_id = e.id AND v.digest = e.digest WHERE e.id IN ?`, batch).Scan(&versions).Error
		if err != nil {
			return nil, err
		}
		for _, v := range versions {
			if resources[v.EntryID], err = s.resourceOf(v); err != nil {
				return nil, err
			}
		}
	}
	return resources, nil
}

// everyResource gives those of all of an item's versions, saved or not.
func (s *Service) everyResource(tx *gorm.DB, d *draft) (resources []*tree.Node, err error) {
	var versions []version
	if err := tx.Omit("sealed_item").Where("entry_id = ?", d.ID).Find(&versions).Error; err != nil {
		return nil, err
	}
	for _, v := range versions {
		resource, err := s.resourceOf(v)
		if err != nil {
			return nil, err
		}
		resources = append(resources, resource)
	}
	for _, f := range d.received {
		resources = append(resources, f.Resource)
	}
	return resources, nil
}

// attachFiles puts an entry's files back in its resource.
func (s *Service) attachFiles(tx *gorm.DB, entry uuid.UUID, resource *tree.Node) error {
	files := map[string][]byte{}
	for _, name := range edition.Files(resource) {
		data, err := s.readFile(tx, entry, name)
		if err != nil {
			return fmt.Errorf("open a file of item %s: %w", entry, err)
		}
		files[name] = data
	}
	edition.Attach(resource, files)
	return nil
}

func (s *Service) readFile(tx *gorm.DB, entry uuid.UUID, name string) (data []byte, err error) {
	next := chunk{EntryID: entry, File: s.fileKey(entry, name)}
	rows, err := tx.Raw(`SELECT sealed FROM chart_chunks WHERE entry_id = ? AND file = ? ORDER BY position`, entry, next.File).Rows()
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for ; rows.Next(); next.Position++ {
		if err := rows.Scan(&next.Sealed); err != nil {
			return nil, err
		}
		piece, err := s.Keys.Open(next.label(), next.Sealed)
		if err != nil {
			return nil, err
		}
		data = append(data, piece...)
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	// A file that lacks its last pieces must not pass for the whole.
	if edition.FileName(data) != name {
		return nil, keyring.ErrUnreadable
	}
	return data, nil
}
