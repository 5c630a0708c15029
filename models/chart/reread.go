package chart

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/chart/internal/edition"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/database"
	"vestibule/models/fhir"
	"vestibule/models/keyring"
)

// Entries are read again a batch at a time, which ends at whichever limit comes first.
const (
	rereadItems = 200
	rereadBytes = 8 << 20
)

// Sweep reads again the items that an earlier reader stored, and settles the records that people open.
// Each batch commits by itself, so it can stop anywhere. No rule waits for it: opening a record does both.
func (s *Service) Sweep(ctx context.Context) error {
	var due []uuid.UUID
	err := s.DB.WithContext(ctx).Raw(`
		SELECT patient_id FROM chart_entries WHERE reading < ?
		UNION SELECT patient_id FROM chart_records WHERE settled_changes <> changes OR settled_until <= ?`,
		ReaderVersion, s.Clock.Now()).Scan(&due).Error
	if err != nil {
		return fmt.Errorf("find records to settle: %w", err)
	}
	// One record that cannot be opened does not hold up the rest.
	var failures error
	for _, patient := range due {
		if err := s.catchUp(ctx, patient); err != nil {
			failures = errors.Join(failures, fmt.Errorf("settle the record of patient %s: %w", patient, err))
		}
		if ctx.Err() != nil {
			break
		}
	}
	return failures
}

func (s *Service) catchUp(ctx context.Context, patient uuid.UUID) error {
	var record struct {
		OrganizationID uuid.UUID
		Opened         bool
	}
	err := s.DB.WithContext(ctx).Raw(`SELECT p.organization_id, r.settled_changes IS NOT NULL AS opened
		FROM patients p LEFT JOIN chart_records r ON r.patient_id = p.id WHERE p.id = ?`, patient).Scan(&record).Error
	if err != nil {
		return err
	}
	if err := s.rereadRecord(ctx, record.OrganizationID, patient); err != nil || !record.Opened {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		decided, err := policyOf(tx, record.OrganizationID)
		if err != nil {
			return err
		}
		return s.settle(tx, patient, decided)
	})
}

// rereadRecord commits each batch, and takes the organization's lock only if there is work.
func (s *Service) rereadRecord(ctx context.Context, organization, patient uuid.UUID) error {
	theirs := gorm.Expr("patient_id = ?", patient)
	for {
		ids, err := outdated(s.DB.WithContext(ctx), theirs)
		if err != nil || len(ids) == 0 {
			return err
		}
		err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
			if err := lockRecords(tx, organization); err != nil {
				return err
			}
			return s.reread(tx, organization, ids)
		})
		if err != nil {
			return err
		}
	}
}

// rereadAll is for a transaction that holds the organization's lock.
func (s *Service) rereadAll(tx *gorm.DB, organization uuid.UUID, which clause.Expr) error {
	for {
		ids, err := outdated(tx, which)
		if err != nil || len(ids) == 0 {
			return err
		}
		if err := s.reread(tx, organization, ids); err != nil {
			return err
		}
	}
}

// outdated picks the next batch.
func outdated(tx *gorm.DB, which clause.Expr) (ids []uuid.UUID, err error) {
	var rows []struct {
		ID   uuid.UUID
		Size int
	}
	err = tx.Raw(`SELECT id, coalesce(octet_length(sealed_resource), 0) AS size FROM chart_entries
		WHERE reading < ? AND (?) LIMIT ?`, ReaderVersion, which, rereadItems).Scan(&rows).Error
	size := 0
	for _, row := range rows {
		if size >= rereadBytes {
			break
		}
		ids, size = append(ids, row.ID), size+row.Size
	}
	return ids, err
}

// reread is no news: it moves no change counter and restarts no delay.
func (s *Service) reread(tx *gorm.DB, organization uuid.UUID, ids []uuid.UUID) error {
	var rows []entry
	if err := tx.Where("id IN ? AND reading < ?", ids, ReaderVersion).Find(&rows).Error; err != nil {
		return err
	}
	versioned := slices.DeleteFunc(slices.Clone(rows), func(row entry) bool { return row.Reading == 0 })
	drafts, err := s.draftsOf(tx, versioned)
	if err != nil {
		return err
	}
	unversioned := slices.DeleteFunc(rows, func(row entry) bool { return row.Reading != 0 })
	first, err := s.firstVersions(tx, organization, unversioned)
	if err != nil {
		return err
	}
	drafts = append(drafts, first...)
	for _, d := range drafts {
		// An item that today's reader refuses keeps its earlier reading.
		f := d.leading
		if item, err := s.readAgain(f.Resource, f.item); err == nil {
			f.item, f.Title = item, item.Title
		}
		d.lead(f)
	}
	return s.save(tx, drafts)
}

// firstVersions opens entries that still hold their resource, to keep that as a version.
func (s *Service) firstVersions(tx *gorm.DB, organization uuid.UUID, rows []entry) ([]*draft, error) {
	if len(rows) == 0 {
		return nil, nil
	}
	drafts, unsourced := make([]*draft, len(rows)), make([]Incoming, len(rows))
	for i, row := range rows {
		data, err := s.Keys.Open(row.label("resource"), row.SealedResource)
		if err != nil {
			return nil, fmt.Errorf("open item %s: %w", row.ID, err)
		}
		// It is taken as an import would take it today, so that the next import finds it unchanged.
		sent := Incoming{Resource: fhir.EmbedBinaries(data, nil)}
		sent.Attach()
		f, err := sent.form()
		if err != nil {
			return nil, fmt.Errorf("open item %s: %w", row.ID, err)
		}
		d, err := s.draftOf(row, f.Resource)
		if err != nil {
			return nil, err
		}
		d.leading.files, d.leading.item.Files = f.files, sent.Files
		d.received = []form{d.leading}
		d.startDelay()
		drafts[i] = d
		unsourced[i] = Incoming{PatientID: row.PatientID, Identity: row.PatientID.String() + " " + gate.Name(f.Resource)}
	}
	// Their source was not noted, but their identity shows whether they had one.
	identities, err := s.identities(tx, organization, unsourced)
	if err != nil {
		return nil, err
	}
	for i, d := range drafts {
		d.Sourced = !slices.ContainsFunc(identities[i], func(identity keyring.Digest) bool { return identity.Equal(d.Identity) })
	}
	return drafts, nil
}

// withLoans gives a fresh reading whatever an earlier import lent that this one did not.
func (s *Service) withLoans(f form, earlier Item) Item {
	lent := Lent{}
	maps.Copy(lent, earlier.Lent)
	maps.Copy(lent, f.item.Lent)
	// One with no Version is its caller's own reading.
	if f.item.Version == 0 || len(lent) == len(f.item.Lent) {
		return f.item
	}
	richer := f.item
	richer.Lent = lent
	item, err := s.readAgain(f.Resource, richer)
	if err != nil {
		return f.item
	}
	return item
}

// readAgain reads a resource whose files are detached, with what was lent to an earlier reading of it.
func (s *Service) readAgain(resource *tree.Node, earlier Item) (Item, error) {
	bare := resource.Clone()
	edition.Attach(bare, nil)
	return Reader{Zone: s.Clock.Zone}.Reread(bare.JSON(), earlier)
}
