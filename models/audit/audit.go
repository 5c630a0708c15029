// Package audit keeps the append-only trail of who did what, to whom, when and from where.
//
// Each package declares its own events as structs, and records them in the transaction of the
// change they describe. So when the trail cannot be written, the change does not happen (9.3a).
package audit

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/keyring"
)

// Class decides how long an event is kept and who is shown it.
type Class string

// The classes of event.
const (
	Authentication Class = "authentication" // Someone tried to prove who they are (9.1a).
	Access         Class = "access"         // Someone saw personal or health information (9.1b).
	Change         Class = "change"         // A person or credential changed; kept for good (9.2b).
	System         Class = "system"         // Anything else that someone did (9.2a).
)

// Expires reports whether events of the class are archived and at last disposed of. The rest stay online for good.
func (c Class) Expires() bool { return c == Authentication || c == System }

// Event is a struct whose JSON form says what happened. It never holds a secret.
type Event interface {
	Kind() (class Class, name string)
}

// Origin is who acted and from where. The actor is uuid.Nil for a visitor, a command or a job.
type Origin struct {
	ActorID uuid.UUID
	Address string
	Agent   string
}

// As is the same origin, now known to be this person.
func (o Origin) As(actor uuid.UUID) Origin {
	o.ActorID = actor
	return o
}

// About is whom an event concerns. Either part may be uuid.Nil.
type About struct {
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
}

// Entry is an event as it is stored.
type Entry struct {
	ID             int64           `json:"id"`
	At             time.Time       `json:"at"`
	Class          Class           `json:"class"`
	Kind           string          `json:"kind"`
	ActorID        uuid.NullUUID   `json:"actor"`
	OrganizationID uuid.NullUUID   `json:"organization"`
	PersonID       uuid.NullUUID   `json:"person"`
	Address        string          `json:"address"`
	Agent          string          `json:"agent"`
	Details        json.RawMessage `json:"details"`

	// followsPerson leaves the organization for the database to fill in.
	followsPerson bool
}

// TableName tells GORM where entries live.
func (Entry) TableName() string { return "audit_events" }

// Trail writes events.
type Trail struct {
	Clock calendar.Clock
	// Keys vouch for each event. One written without them is never sealed.
	Keys *keyring.Ring
	// Failures is told of each write that the trail refuses.
	Failures *Failures
}

// Record appends event to the trail as part of tx.
func (t Trail) Record(tx *gorm.DB, from Origin, about About, event Event) error {
	entry, err := t.Entry(from, about, event)
	if err != nil {
		return err
	}
	return t.Append(tx, []Entry{entry})
}

// RecordFor is Record for an event that is filed under the person's own organization.
func (t Trail) RecordFor(tx *gorm.DB, from Origin, person uuid.UUID, event Event) error {
	entry, err := t.Entry(from, About{PersonID: person}, event)
	if err != nil {
		return err
	}
	entry.followsPerson = true
	return t.Append(tx, []Entry{entry})
}

// Entry prepares an event for Append, for work done in bulk.
func (t Trail) Entry(from Origin, about About, event Event) (Entry, error) {
	class, kind := event.Kind()
	details, err := json.Marshal(event)
	return Entry{
		At: t.Clock.Now(), Class: class, Kind: kind, Details: details,
		ActorID: OrNull(from.ActorID), Address: from.Address, Agent: from.Agent,
		OrganizationID: OrNull(about.OrganizationID), PersonID: OrNull(about.PersonID),
	}, err
}

// Append writes entries as part of tx.
func (t Trail) Append(tx *gorm.DB, entries []Entry) error {
	if _, begun := tx.Statement.ConnPool.(gorm.TxCommitter); !begun {
		return tx.Transaction(func(tx *gorm.DB) error { return t.Append(tx, entries) })
	}
	for batch := range slices.Chunk(entries, 1000) {
		err := insert(tx, batch)
		if err == nil && t.Keys != nil {
			err = t.vouch(tx, batch)
		}
		if refusedByTrail(err) {
			t.noteFailure(err)
		}
		if err != nil {
			return fmt.Errorf("writing the audit trail: %w", err)
		}
	}
	return nil
}

// insert leaves each entry as it was stored. PostgreSQL respells JSON, and it is the stored spelling that gets sealed.
func insert(tx *gorm.DB, entries []Entry) error {
	values := make([]any, 0, 9*len(entries))
	for _, e := range entries {
		organization := gorm.Expr("?", e.OrganizationID)
		if e.followsPerson {
			organization = gorm.Expr("organization_of(?)", e.PersonID)
		}
		values = append(values, e.At, e.Class, e.Kind, e.ActorID, organization, e.PersonID, e.Address, e.Agent, string(e.Details))
	}
	rows, err := tx.Raw(`INSERT INTO audit_events (at, class, kind, actor_id, organization_id, person_id, address, agent, details)
		VALUES `+repeated("(?, ?, ?, ?, ?, ?, ?, ?, ?)", len(entries))+` RETURNING id, organization_id, details`, values...).Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	count := 0
	for ; rows.Next(); count++ {
		stored := entries[count]
		if err := rows.Scan(&stored.ID, &stored.OrganizationID, (*[]byte)(&stored.Details)); err != nil {
			return err
		}
		if !entries[count].keptAs(stored) {
			return errAltered
		}
		entries[count] = stored
	}
	if rows.Err() == nil && count < len(entries) {
		return errAltered
	}
	return rows.Err()
}

func repeated(row string, times int) string { return strings.Repeat(row+", ", times-1) + row }

// Probe reports whether the trail can be written, by writing an event and taking it back.
func (t Trail) Probe(ctx context.Context, db *gorm.DB) error { return t.Rehearse(ctx, db, probed{}) }

// Rehearse is Probe with a given event. It comes before anything that must commit ahead of its event, such as counting a guess.
func (t Trail) Rehearse(ctx context.Context, db *gorm.DB, event Event) error {
	tx := db.WithContext(ctx).Begin()
	if tx.Error != nil {
		return tx.Error
	}
	defer tx.Rollback()
	return t.Record(tx, Origin{}, About{}, event)
}

type probed struct{}

func (probed) Kind() (Class, string) { return System, "audit.probed" }

// OrNull is id as a column that is NULL for uuid.Nil.
func OrNull(id uuid.UUID) uuid.NullUUID { return uuid.NullUUID{UUID: id, Valid: id != uuid.Nil} }
