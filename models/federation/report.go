package federation

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

// ownReports keeps one user from burying the privacy officer in mail.
var ownReports = throttle.Limit{Name: "incident reports", Uses: 5, Per: 24 * time.Hour}

// Recent is the last sign-in to one service.
type Recent struct {
	ConnectionID   uuid.UUID
	Name           string
	OrganizationID uuid.UUID
	At             time.Time
}

// RecentSignIns lists the services that the actor has signed in to lately, the latest first.
func (p *Provider) RecentSignIns(ctx context.Context, actor people.Actor) (recent []Recent, err error) {
	err = p.DB.WithContext(ctx).Raw(`SELECT * FROM (
			SELECT DISTINCT ON (c.id) g.connection_id, c.name, g.organization_id, g.created_at AS at
			FROM service_grants g JOIN connections c ON c.id = g.connection_id WHERE g.person_id = ? ORDER BY c.id, g.id DESC
		) latest ORDER BY at DESC`, actor.ID).Scan(&recent).Error
	return recent, err
}

// ReportOwn opens an incident about what one of the actor's RecentSignIns was told about them.
func (p *Provider) ReportOwn(ctx context.Context, actor people.Actor, connection uuid.UUID, note string) error {
	recent, err := p.RecentSignIns(ctx, actor)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(recent, func(r Recent) bool { return r.ConnectionID == connection })
	if err := errors.Join(need("connection", i >= 0), checkNote(note)); err != nil {
		return err
	}
	if err := p.Limiter.Take(ctx, ownReports, actor.ID.String()); err != nil {
		return err
	}
	return database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		_, err := p.open(tx, actor, connection, audit.About{OrganizationID: recent[i].OrganizationID, PersonID: actor.ID}, note)
		return err
	})
}

// ReportRoles are those who may take a report from a service or a caller.
func ReportRoles() []people.Role { return append(IncidentRoles(), people.HelpDesk) }

// Report opens an incident on someone else's word. userID names a member of staff, or is empty.
func (p *Provider) Report(ctx context.Context, actor people.Actor, connection uuid.UUID, userID, note string) (id uuid.UUID, err error) {
	if !actor.Has(ReportRoles()...) {
		return uuid.Nil, fault.ErrForbidden
	}
	if err := errors.Join(need("connection", connection != uuid.Nil), checkNote(note)); err != nil {
		return uuid.Nil, err
	}
	err = database.Transact(ctx, p.DB, func(tx *gorm.DB) error {
		about := audit.About{OrganizationID: actor.Where(ReportRoles()...)[0]}
		if userID != "" {
			subject, err := findStaff(tx, actor, userID, ReportRoles()...)
			if err != nil {
				return err
			}
			about = audit.About{OrganizationID: subject.Organizations[0], PersonID: subject.ID}
		}
		id, err = p.open(tx, actor, connection, about, note)
		return err
	})
	return id, err
}

// open records the report, signs the person out of the service, and writes to those who must act (5b).
func (p *Provider) open(tx *gorm.DB, actor people.Actor, connection uuid.UUID, about audit.About, note string) (_ uuid.UUID, err error) {
	incident := Incident{ID: people.NewID(), OrganizationID: about.OrganizationID, PersonID: audit.OrNull(about.PersonID)}
	if incident.Connection, err = loadConnection(tx, connection); err != nil {
		return uuid.Nil, err
	}
	err = tx.Raw(`INSERT INTO incidents (id, organization_id, connection_id, person_id, opened_at) VALUES (?, ?, ?, ?, ?) RETURNING number`,
		incident.ID, incident.OrganizationID, connection, incident.PersonID, p.Clock.Now()).Scan(&incident.Number).Error
	if err != nil {
		return uuid.Nil, err
	}
	if err := p.enter(tx, actor, incident.ID, Report, note); err != nil {
		return uuid.Nil, err
	}
	if incident.PersonID.Valid {
		if err := p.endWrong(tx, actor, incident); err != nil {
			return uuid.Nil, err
		}
	}
	if err := p.alert(tx, incident); err != nil {
		return uuid.Nil, err
	}
	return incident.ID, p.Trail.Record(tx, actor.From, about, incidentOpened{incident.Connection.mention(), incident.Number})
}

func (p *Provider) alert(tx *gorm.DB, incident Incident) error {
	roles := IncidentRoles()
	if incident.Connection.ForPatients() {
		roles = []people.Role{people.PrivacyOfficer}
	}
	for _, role := range roles {
		holders, err := people.Holders(tx, incident.OrganizationID, role)
		for _, holder := range holders {
			err = errors.Join(err, p.Outbox.Queue(tx, notice.Notice{
				To: audit.About{OrganizationID: incident.OrganizationID, PersonID: holder.ID}, Message: "mail.incident",
				Key:    "incident " + incident.ID.String() + " " + holder.ID.String(),
				Values: notice.Values{Reference: strconv.Itoa(incident.Number), Text: ServiceDesk, Link: "/admin/incidents/" + incident.ID.String()},
			}))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
