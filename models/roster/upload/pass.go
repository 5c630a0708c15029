package upload

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/roster"
)

const batchSize = 500

// Pass is the job that goes through an upload's rows, to check them or to import them.
type Pass struct {
	Upload uuid.UUID `json:"upload"`
}

// Kind names the job.
func (Pass) Kind() string { return "upload_pass" }

// Work carries a pass on from the last row that was committed. Each batch commits with its outcomes,
// so a pass that is interrupted, or worked twice at once, still counts each row once.
func (s *Service) Work(ctx context.Context, job Pass) error {
	err := s.work(ctx, job.Upload)
	if errors.Is(err, fault.ErrNotFound) { // It was discarded, or has gone on to another stage.
		return nil
	}
	return err
}

func (s *Service) work(ctx context.Context, id uuid.UUID) error {
	u, err := s.load(s.DB.WithContext(ctx).Where("stage IN ?", []Stage{Checking, Importing}), id)
	if err != nil {
		return err
	}
	opened, err := s.open(u, u.Plan.Reading)
	if err != nil {
		return err
	}
	var batch []roster.Entry
	for entry := range opened.Entries {
		if batch = append(batch, entry); len(batch) < batchSize {
			continue
		}
		if err := s.during(ctx, u, func(tx *gorm.DB) error { return s.store(tx, u, opened, batch) }); err != nil {
			return err
		}
		batch = nil
	}
	return s.during(ctx, u, func(tx *gorm.DB) error {
		if err := s.store(tx, u, opened, batch); err != nil {
			return err
		}
		return s.finish(tx, u)
	})
}

// during runs do if the upload is still in the same pass.
func (s *Service) during(ctx context.Context, u Upload, do func(*gorm.DB) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		_, err := database.One[Upload](database.ForUpdate(tx).Select("id").Where("id = ? AND pass = ? AND stage = ?", u.ID, u.Pass, u.Stage))
		if err != nil {
			return err
		}
		return do(tx)
	})
}

func (s *Service) store(tx *gorm.DB, u Upload, opened roster.Roster, batch []roster.Entry) (err error) {
	var done int
	if err := tx.Raw(`SELECT coalesce(max(line), 0) FROM upload_rows WHERE upload_id = ?`, u.ID).Scan(&done).Error; err != nil {
		return err
	}
	if batch = slices.DeleteFunc(batch, func(entry roster.Entry) bool { return entry.Line <= done }); len(batch) == 0 {
		return nil
	}
	var updates []people.Update
	for _, entry := range batch {
		if entry.Refusal == nil {
			updates = append(updates, entry.Update)
		}
	}
	var outcomes []people.Synced
	if u.Stage == Importing {
		outcomes, err = s.People.Sync(tx, u.Plan.From, u.OrganizationID, updates)
	} else {
		outcomes, err = s.People.Preview(tx, u.OrganizationID, updates)
	}
	if err != nil {
		return err
	}
	rows := make([]storedRow, len(batch))
	for i, entry := range batch {
		synced := people.Synced{Refusal: entry.Refusal}
		if entry.Refusal == nil {
			synced, outcomes = outcomes[0], outcomes[1:]
		}
		rows[i] = storedRow{UploadID: u.ID, Line: entry.Line, Outcome: outcomeOf(entry, synced), Short: entry.Short && synced.Refusal == nil}
		if !rows[i].Outcome.IsListed() {
			continue
		}
		if rows[i].Sealed, err = keyring.SealJSON(s.Keys, u.label("row"), rowOf(opened, entry, synced)); err != nil {
			return err
		}
	}
	return tx.Create(rows).Error
}

func (s *Service) finish(tx *gorm.DB, u Upload) error {
	if u.Stage == Checking {
		return tx.Exec(`UPDATE uploads SET stage = ? WHERE id = ?`, Checked, u.ID).Error
	}
	counts, uncounted := countRows(tx, u.ID)
	short, err := shortRows(tx, u.ID)
	if err := errors.Join(uncounted, err); err != nil {
		return err
	}
	if err := tx.Exec(`UPDATE uploads SET stage = ?, sealed_file = NULL WHERE id = ?`, Imported, u.ID).Error; err != nil {
		return err
	}
	return s.Trail.Record(tx, u.Plan.From, u.about(), finished{u.ID, counts, short.Count})
}
