package federation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// ServiceDesk is the number of Ontario Health's service desk, which must hear of an incident at once (5b).
const ServiceDesk = "1-866-250-1554"

const maxNote = 2000

// What can be wrong with an entry.
var (
	ErrNoNote     = fault.Field("note", "problem.incident_note")
	ErrUnfinished = fault.Field("kind", "problem.incident_unfinished")
	ErrClosed     = fault.Refusal("problem.incident_closed")
)

// IncidentRoles are those who deal with incidents.
func IncidentRoles() []people.Role {
	return []people.Role{people.PrivacyOfficer, people.SystemAdministrator}
}

// EntryKind is what an entry in an incident records.
type EntryKind string

// The kinds.
const (
	Report     EntryKind = "report"
	DeskTold   EntryKind = "service_desk"
	OtherTold  EntryKind = "notice"
	Correction EntryKind = "correction"
	Closure    EntryKind = "closure"
)

// FollowUps lists the kinds that may come after the report.
func FollowUps() []EntryKind { return []EntryKind{DeskTold, Correction, OtherTold, Closure} }

// Incident is a report that a service was told something wrong, and all that was done about it.
type Incident struct {
	ID             uuid.UUID
	Number         int
	OrganizationID uuid.UUID
	OpenedAt       time.Time
	Connection     Connection `gorm:"embedded;embeddedPrefix:c_"`
	PersonID       uuid.NullUUID
	Person         people.Name `gorm:"embedded"`
	// Done is the kinds of entry that it has. Entries is read only for one incident at a time.
	Done    []EntryKind `gorm:"serializer:json"`
	Entries []Entry     `gorm:"-"`
}

// Has reports whether an entry of that kind has been made.
func (i Incident) Has(kind EntryKind) bool { return slices.Contains(i.Done, kind) }

// Entry is one thing that was reported or done.
type Entry struct {
	ID         uuid.UUID
	Kind       EntryKind
	Author     people.Name `gorm:"embedded"`
	At         time.Time
	Note       string `gorm:"-"`
	SealedNote []byte
}

// Incidents lists those of the actor's organizations, the open ones first. An administrator
// may not read about patients, so those of patient apps are for the privacy officer alone.
func (p *Provider) Incidents(ctx context.Context, actor people.Actor) ([]Incident, error) {
	return findIncidents(p.DB.WithContext(ctx), actor, uuid.NullUUID{})
}

func findIncidents(tx *gorm.DB, actor people.Actor, only uuid.NullUUID) (found []Incident, err error) {
	err = tx.Raw(`
		SELECT i.*, c.id c_id, c.name c_name, c.protocol c_protocol, p.given_name, p.middle_name, p.family_name, e.done
		FROM incidents i JOIN connections c ON c.id = i.connection_id LEFT JOIN people p ON p.id = i.person_id,
			LATERAL (SELECT jsonb_agg(DISTINCT kind) done, bool_or(kind = 'closure') closed FROM incident_entries WHERE incident_id = i.id) e
		WHERE i.id = coalesce(?, i.id) AND (i.organization_id IN ? OR i.organization_id IN ? AND c.service_id IS NOT NULL)
		ORDER BY e.closed, i.number DESC`, only, actor.Where(people.PrivacyOfficer), actor.Where(people.SystemAdministrator)).Scan(&found).Error
	return found, err
}

func findIncident(tx *gorm.DB, actor people.Actor, id uuid.UUID) (Incident, error) {
	found, err := findIncidents(tx, actor, uuid.NullUUID{UUID: id, Valid: true})
	if err != nil || len(found) == 0 {
		return Incident{}, cmp.Or(err, error(fault.ErrNotFound))
	}
	return found[0], nil
}

// Incident reads one of the actor's Incidents, with its entries.
func (p *Provider) Incident(ctx context.Context, actor people.Actor, id uuid.UUID) (Incident, error) {
	db := p.DB.WithContext(ctx)
	incident, err := findIncident(db, actor, id)
	if err != nil {
		return Incident{}, err
	}
	err = db.Raw(`SELECT e.*, p.given_name, p.middle_name, p.family_name FROM incident_entries e JOIN people p ON p.id = e.author_id
		WHERE e.incident_id = ? ORDER BY e.at, e.id`, id).Scan(&incident.Entries).Error
	for i, entry := range incident.Entries {
		note, unreadable := p.Keys.Open(entryLabel(entry.ID), entry.SealedNote)
		incident.Entries[i].Note, err = string(note), errors.Join(err, unreadable)
	}
	return incident, err
}

// FollowUp adds an entry. An incident closes only once the service desk has been told and
// the fault corrected. A correction ends the sign-ins that may still carry the wrong facts.
func (p *Provider) FollowUp(ctx context.Context, actor people.Actor, id uuid.UUID, kind EntryKind, note string) error {
	if err := errors.Join(need("kind", slices.Contains(FollowUps(), kind)), checkNote(note)); err != nil {
		return err
	}
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "incident "+id.String()); err != nil {
			return err
		}
		incident, err := findIncident(tx, actor, id)
		switch {
		case err != nil:
			return err
		case incident.Has(Closure):
			return ErrClosed
		case kind == Closure && (!incident.Has(DeskTold) || !incident.Has(Correction)):
			return ErrUnfinished
		case kind == Correction:
			if err := p.endWrong(tx, actor, incident); err != nil {
				return err
			}
		}
		if err := p.enter(tx, actor, id, kind, note); err != nil {
			return err
		}
		return p.Trail.Record(tx, actor.From, incident.about(), incidentNoted{incident.Connection.mention(), incident.Number, kind})
	})
}

// endWrong reaches one person's grants or, if the incident names nobody, all that the organization has there.
func (p *Provider) endWrong(tx *gorm.DB, actor people.Actor, i Incident) error {
	if i.PersonID.Valid {
		return p.endWhere(tx, actor.From, wrongAssertion, "connection_id = ? AND person_id = ?", i.Connection.ID, i.PersonID)
	}
	return p.endWhere(tx, actor.From, wrongAssertion, "connection_id = ? AND organization_id = ?", i.Connection.ID, i.OrganizationID)
}

func (i Incident) about() audit.About {
	return audit.About{OrganizationID: i.OrganizationID, PersonID: i.PersonID.UUID}
}

func (p *Provider) enter(tx *gorm.DB, actor people.Actor, incident uuid.UUID, kind EntryKind, note string) error {
	id := people.NewID()
	return tx.Exec(`INSERT INTO incident_entries VALUES (?, ?, ?, ?, ?, ?)`,
		id, incident, kind, p.Keys.Seal(entryLabel(id), []byte(note)), actor.ID, p.Clock.Now()).Error
}

func entryLabel(id uuid.UUID) string { return "incident entry " + id.String() }

func checkNote(note string) error {
	if note == "" {
		return ErrNoNote
	}
	return fault.CheckLength("note", note, maxNote)
}

// Waiting is for the to-do list.
func (p *Provider) Waiting(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(IncidentRoles()...) {
		return nil, nil
	}
	incidents, err := p.Incidents(ctx, actor)
	open := slices.DeleteFunc(incidents, func(i Incident) bool { return i.Has(Closure) })
	return []todo.Item{{Message: "incident.waiting", Count: len(open), Path: "/admin/incidents", Urgent: true}}, err
}
