package evidence

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

const (
	// StagingTime is how long an upload waits for the rest of its form.
	StagingTime = time.Hour
	// maxStaged is how many uploads one person may have waiting; one more pushes out the oldest.
	maxStaged = 12
)

// ErrGone means that a staged file has expired, or was never the actor's.
var ErrGone = fault.Refusal("problem.file_gone")

type stagedFile struct {
	ID        uuid.UUID
	StagedBy  uuid.UUID
	MediaType MediaType
	ExpiresAt time.Time
	Sealed    []byte
}

func (s stagedFile) label() string { return "staged " + s.ID.String() + " " + s.StagedBy.String() }

// Stage holds a good upload while its form is corrected, since a browser will not refill a file
// field. The form carries the returned ID in its place.
func (v *Vault) Stage(ctx context.Context, actor people.Actor, file File) (uuid.UUID, error) {
	if !actor.IsStaff() {
		return uuid.Nil, fault.ErrForbidden
	}
	staged := stagedFile{ID: people.NewID(), StagedBy: actor.ID, MediaType: file.mediaType, ExpiresAt: v.Clock.Now().Add(StagingTime)}
	staged.Sealed = v.Keys.Seal(staged.label(), file.content)
	return staged.ID, database.Transact(ctx, v.DB, func(tx *gorm.DB) error {
		if err := tx.Create(&staged).Error; err != nil {
			return err
		}
		return tx.Exec(`DELETE FROM staged_files WHERE id IN
			(SELECT id FROM staged_files WHERE staged_by = ? ORDER BY id DESC OFFSET ?)`, actor.ID, maxStaged).Error
	})
}

// Unstage takes back the actor's staged file as part of tx, so it stays staged if tx fails.
// ErrGone is put on field.
func (v *Vault) Unstage(tx *gorm.DB, actor people.Actor, field string, id uuid.UUID) (File, error) {
	var staged stagedFile
	taken := tx.Raw(`DELETE FROM staged_files WHERE id = ? AND staged_by = ? AND expires_at > ? RETURNING *`,
		id, actor.ID, v.Clock.Now()).Scan(&staged)
	if taken.Error != nil {
		return File{}, taken.Error
	}
	if taken.RowsAffected == 0 {
		return File{}, ErrGone.On(field)
	}
	content, err := v.Keys.Open(staged.label(), staged.Sealed)
	return File{staged.MediaType, content}, err
}

// Sweep deletes the staged files that have expired.
func (v *Vault) Sweep(ctx context.Context) error {
	return v.DB.WithContext(ctx).Exec(`DELETE FROM staged_files WHERE expires_at <= ?`, v.Clock.Now()).Error
}
