package evidence

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrMissing means that no file was chosen.
var ErrMissing = fault.Refusal("problem.file_missing")

// Upload is what a form holds for one file field: a staged file, the reason one was unfit, or nothing.
// An operation checks it along with the rest of its input, so that every problem is told at once.
type Upload struct {
	Field  string
	Staged uuid.UUID
	Unfit  error
}

// IsBlank reports whether the field was left alone.
func (u Upload) IsBlank() bool { return u.Staged == uuid.Nil && u.Unfit == nil }

// Required refuses an upload that is unfit or blank. For an optional one, Unfit says it all.
func (u Upload) Required() error {
	if u.IsBlank() {
		return ErrMissing.On(u.Field)
	}
	return u.Unfit
}

// Keep stores an upload for good, as part of tx. It does nothing with a blank one.
func (v *Vault) Keep(tx *gorm.DB, actor people.Actor, filing Filing, upload Upload) error {
	if upload.Staged == uuid.Nil {
		return upload.Unfit
	}
	file, err := v.Unstage(tx, actor, upload.Field, upload.Staged)
	if err == nil {
		_, err = v.Store(tx, actor, filing, file)
	}
	return err
}

// Filed is a document with the name of whoever verified and stored it.
type Filed struct {
	Document
	Verifier people.Name
}

// Filed is List, for showing.
func (v *Vault) Filed(ctx context.Context, actor people.Actor, matter uuid.UUID) (filed []Filed, err error) {
	documents, err := v.List(ctx, actor, matter)
	if err != nil {
		return nil, err
	}
	for _, document := range documents {
		verifier, err := people.LoadPerson(v.DB.WithContext(ctx), document.StoredBy)
		if err != nil {
			return nil, err
		}
		filed = append(filed, Filed{document, verifier.Name})
	}
	return filed, nil
}
