package lifecycle

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// NoteKind is what a note records (2.1.4a, 2.2.2a).
type NoteKind string

// The kinds of note.
const (
	Reason        NoteKind = "reason"
	Action        NoteKind = "action"
	Investigation NoteKind = "investigation"
	Findings      NoteKind = "findings" // Why it was right to reinstate.
)

// NoteKinds lists those that can be added at any time.
func NoteKinds() []NoteKind { return []NoteKind{Investigation, Action, Reason} }

// MaxNote is the most characters in one note.
const MaxNote = 4000

// The refusals of a note.
var (
	ErrNoteMissing = fault.Field("note", "problem.case_note_missing")
	ErrNoteKind    = fault.Field("kind", "problem.case_note_kind")
)

// Note is something written in a case. It is never changed.
type Note struct {
	ID     uuid.UUID
	Kind   NoteKind
	Sealed []byte
	At     time.Time
	Author people.Name `gorm:"embedded"`
	Text   string      `gorm:"-"`
}

func noteLabel(id uuid.UUID) string { return "case note " + id.String() }

func checkNote(text string) error {
	if fold.Key(text) == "" {
		return ErrNoteMissing
	}
	return fault.CheckLength("note", text, MaxNote)
}

func (s *Service) note(tx *gorm.DB, from audit.Origin, c Case, kind NoteKind, text string) error {
	id := people.NewID()
	err := tx.Exec(`INSERT INTO case_notes (id, case_id, kind, sealed, author_id, at) VALUES (?, ?, ?, ?, ?, ?)`,
		id, c.ID, kind, s.Keys.Seal(noteLabel(id), []byte(text)), from.ActorID, s.Clock.Now()).Error
	if err != nil {
		return err
	}
	return s.Trail.Record(tx, from, c.about(), caseNoted{c.ID, kind})
}

func (s *Service) notes(tx *gorm.DB, caseID uuid.UUID) (notes []Note, err error) {
	err = tx.Raw(`SELECT n.*, given_name, middle_name, family_name FROM case_notes n JOIN people p ON p.id = n.author_id
		WHERE case_id = ? ORDER BY n.id`, caseID).Scan(&notes).Error
	for i, note := range notes {
		text, unreadable := s.Keys.Open(noteLabel(note.ID), note.Sealed)
		notes[i].Text, err = string(text), errors.Join(err, unreadable)
	}
	return notes, err
}

// AddNote adds to a case, open or not: an investigation may outlast the account. The upload may be blank.
func (s *Service) AddNote(ctx context.Context, actor people.Actor, id uuid.UUID, kind NoteKind, text string, upload evidence.Upload) error {
	return s.onCase(ctx, actor, id, func(tx *gorm.DB, _ Subject, c Case) error {
		var unknown error
		if !slices.Contains(NoteKinds(), kind) {
			unknown = ErrNoteKind
		}
		if err := errors.Join(unknown, checkNote(text), upload.Unfit); err != nil {
			return err
		}
		if err := s.note(tx, actor.From, c, kind, text); err != nil {
			return err
		}
		return s.Vault.Keep(tx, actor, evidence.Filing{
			OrganizationID: c.OrganizationID, PersonID: c.PersonID, Purpose: evidence.Investigation, MatterID: c.ID, Label: "case_evidence",
		}, upload)
	})
}
