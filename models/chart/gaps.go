package chart

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/keyring"
)

// GapKind says what will mend a gap.
type GapKind string

// The kinds of gap.
const (
	// ItemGap is a rejected item that has a name. That item mends it.
	ItemGap GapKind = "item"
	// PartGap is for items of one part that cannot be named. An import that brings the part with nothing missing mends it.
	PartGap GapKind = "part"
	// RecordGap is in a part that the source may have held back whole. It is mended as a PartGap is, or with the last of those.
	RecordGap GapKind = "record"
)

// Gap is something that an import should have brought into a part of a record.
type Gap struct {
	PatientID uuid.UUID
	Part      Part
	Kind      GapKind
	// Item names an ItemGap's item within the record, and UpdatedAt is when the source last changed it.
	Item      string
	UpdatedAt *time.Time
	// Rejected is what was sent, if anything was. Its labels and links are kept, to decide who may know of the gap.
	Rejected *Incoming
}

// GapReport is what some of one import did to the gaps in an organization's records.
type GapReport struct {
	Import       uuid.UUID
	Left, Filled []Gap
}

type gapRow struct {
	PatientID       uuid.UUID
	Part            Part
	Kind            GapKind
	Item            keyring.Digest
	SealedSketch    []byte
	Audience        Audience
	SourceUpdatedAt *time.Time
	ImportID        uuid.UUID
}

func (gapRow) TableName() string { return "record_gaps" }

func (g gapRow) label() string { return fmt.Sprintf("record gap %x", []byte(g.Item)) }

// one selects the gap's own row.
func (g gapRow) one(tx *gorm.DB) *gorm.DB {
	return tx.Model(&gapRow{}).Where("patient_id = ? AND part = ? AND kind = ? AND item = ?", g.PatientID, g.Part, g.Kind, g.Item)
}

type gapsChanged struct {
	// Parts is all that may now be incomplete.
	Parts []Part `json:"parts"`
}

func (gapsChanged) Kind() (audit.Class, string) { return audit.System, "record.gaps_changed" }

// NoteGaps marks parts of records as possibly incomplete, and unmarks them, as part of tx.
func (s *Service) NoteGaps(tx *gorm.DB, from audit.Origin, organization uuid.UUID, report GapReport) error {
	if err := lockRecords(tx, organization); err != nil {
		return err
	}
	changed := map[uuid.UUID]bool{}
	for _, gap := range report.Left {
		changed[gap.PatientID] = true
	}
	if _, err := unsettle(tx, slices.Collect(maps.Keys(changed))...); err != nil {
		return err
	}
	for _, gap := range report.Left {
		if err := s.leaveGap(tx, report.Import, gap); err != nil {
			return fmt.Errorf("note a gap: %w", err)
		}
	}
	mended, err := s.mendGaps(tx, report)
	if err != nil {
		return fmt.Errorf("mend gaps: %w", err)
	}
	for _, patient := range mended {
		changed[patient] = true
	}
	for patient := range changed {
		parts, err := gapsOf(tx, patient, Nobody)
		if err != nil {
			return err
		}
		if err := s.Trail.Record(tx, from, audit.About{OrganizationID: organization, PersonID: patient}, gapsChanged{parts}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) gapItem(gap Gap) keyring.Digest { return s.Keys.Hash("record gap", gap.Item) }

func (s *Service) leaveGap(tx *gorm.DB, importID uuid.UUID, gap Gap) error {
	sketch, err := json.Marshal(gap.sketch())
	if err != nil {
		return err
	}
	if gap.Kind != ItemGap {
		gap.Item = string(sketch) // Items with no name share a gap only if the same people may know of them.
	}
	row := gapRow{Item: s.gapItem(gap)}
	return tx.Exec(`INSERT INTO record_gaps (patient_id, part, kind, item, sealed_sketch, source_updated_at, import_id)
		VALUES (?, ?, ?, ?, ?, ?, ?)
		ON CONFLICT (patient_id, part, kind, item) DO UPDATE
		SET import_id = excluded.import_id, sealed_sketch = excluded.sealed_sketch,
			source_updated_at = greatest(record_gaps.source_updated_at, excluded.source_updated_at)`,
		gap.PatientID, gap.Part, gap.Kind, row.Item, s.Keys.Seal(row.label(), sketch), gap.UpdatedAt, importID).Error
}

func (g Gap) sketch() gate.Sketch {
	if g.Rejected == nil {
		return gate.Sketch{}
	}
	resource, err := g.Rejected.parse()
	if err != nil {
		return gate.Sketch{} // Nothing can be told of it, so everyone may know that it is missing.
	}
	edition.Detach(resource)
	return gate.SketchOf(resource, g.Rejected.Keys)
}

// missingItems gives a record's gaps, and the node that stands for each at the gate.
func (s *Service) missingItems(tx *gorm.DB, patient uuid.UUID) (rows []gapRow, nodes []gate.Node, err error) {
	if err := tx.Where("patient_id = ? AND sealed_sketch IS NOT NULL", patient).Find(&rows).Error; err != nil {
		return nil, nil, err
	}
	tag := s.tagger(patient)
	for _, row := range rows {
		sketch, err := keyring.OpenJSON[gate.Sketch](s.Keys, row.label(), row.SealedSketch)
		if err != nil {
			return nil, nil, fmt.Errorf("open a gap: %w", err)
		}
		nodes = append(nodes, sketch.Node(tag))
	}
	return rows, nodes, nil
}

func saveGapAudiences(tx *gorm.DB, rows []gapRow, audiences []Audience) error {
	for i, row := range rows {
		if row.Audience == audiences[i] {
			continue
		}
		if err := row.one(tx).Update("audience", int(audiences[i])).Error; err != nil {
			return err
		}
	}
	return nil
}

// mendGaps gives the patients who now have fewer.
func (s *Service) mendGaps(tx *gorm.DB, report GapReport) (mended []uuid.UUID, err error) {
	var patients []uuid.UUID
	for _, gap := range report.Filled {
		patients = append(patients, gap.PatientID)
	}
	var open []gapRow
	err = tx.Where("patient_id IN ? AND import_id <> ?", slices.Compact(patients), report.Import).Find(&open).Error
	if err != nil {
		return nil, err
	}
	for _, row := range open {
		if !slices.ContainsFunc(report.Filled, func(gap Gap) bool { return s.fills(gap, row) }) {
			continue
		}
		if _, err := unsettle(tx, row.PatientID); err != nil {
			return nil, err
		}
		if err := row.one(tx).Delete(&gapRow{}).Error; err != nil {
			return nil, err
		}
		mended = append(mended, row.PatientID)
		if row.Kind == ItemGap {
			continue
		}
		err = tx.Exec(`DELETE FROM record_gaps WHERE patient_id = @patient AND kind = 'record' AND import_id <> @import
			AND NOT EXISTS (SELECT FROM record_gaps WHERE patient_id = @patient AND kind = 'part')`,
			sql.Named("patient", row.PatientID), sql.Named("import", report.Import)).Error
		if err != nil {
			return nil, err
		}
	}
	return mended, nil
}

// fills does not let an older version of an item stand in for the one that was rejected.
func (s *Service) fills(gap Gap, row gapRow) bool {
	if gap.PatientID != row.PatientID || gap.Part != row.Part || (gap.Kind == ItemGap) != (row.Kind == ItemGap) {
		return false
	}
	older := gap.UpdatedAt != nil && row.SourceUpdatedAt != nil && gap.UpdatedAt.Before(*row.SourceUpdatedAt)
	return !older && (row.Kind != ItemGap || row.Item.Equal(s.gapItem(gap)))
}

// gapsOf lists the parts of a settled record that may be incomplete for a reader.
func gapsOf(tx *gorm.DB, patient uuid.UUID, clearance Audience) (parts []Part, err error) {
	err = tx.Raw(`SELECT DISTINCT part FROM record_gaps WHERE patient_id = ? AND audience <= ? ORDER BY part`, patient, int(clearance)).
		Scan(&parts).Error
	if err != nil {
		return nil, fmt.Errorf("read gaps: %w", err)
	}
	return parts, nil
}

// moveGaps follows a merge.
func moveGaps(tx *gorm.DB, closed, kept uuid.UUID) error {
	err := tx.Exec(`INSERT INTO record_gaps (patient_id, part, kind, item, sealed_sketch, source_updated_at, import_id)
		SELECT ?, part, kind, item, sealed_sketch, source_updated_at, import_id FROM record_gaps WHERE patient_id = ?
		ON CONFLICT DO NOTHING`, kept, closed).Error
	if err != nil {
		return fmt.Errorf("move gaps: %w", err)
	}
	return tx.Exec(`DELETE FROM record_gaps WHERE patient_id = ?`, closed).Error
}
