package people

import (
	"context"
	"database/sql"
	"time"

	"vestibule/models/fault"
)

// accessesPerPage is how many lines of history one page shows.
const accessesPerPage = 30

// Access is one person doing one kind of thing with a patient's information on one day.
type Access struct {
	// Kind is that of the audit events.
	Kind string
	Name
	// Self is true when the patient did it. Otherwise Role is the person's, if they were staff then.
	Self bool
	Role Role
	// Authority is that of the delegation under which they opened the record, if they did.
	Authority string
	Times     int
	Last      time.Time
}

// AccessHistory tells a patient who opened their record and when (9.1b), the latest first.
// Pages count from 0; more is true when there is an older one.
func (d *Directory) AccessHistory(ctx context.Context, patient Actor, page int) (accesses []Access, more bool, err error) {
	if !patient.IsPatient {
		return nil, false, fault.ErrForbidden
	}
	err = d.DB.WithContext(ctx).Raw(`
		SELECT a.*, p.given_name, p.middle_name, p.family_name, a.actor_id = @patient AS self,
			(SELECT role FROM staff_roles WHERE person_id = a.actor_id AND granted_at <= a.last
			 AND (ended_at IS NULL OR ended_at > a.last) ORDER BY id LIMIT 1) AS role,
			(SELECT authority FROM delegations WHERE delegate_id = a.actor_id AND patient_id = @patient
			 AND started_at <= a.last AND a.kind LIKE 'record.%' ORDER BY id DESC LIMIT 1) AS authority
		FROM (
			SELECT kind, actor_id, count(*) AS times, max(at) AS last, max(id) AS latest
			FROM audit_events WHERE person_id = @patient AND class = 'access'
			GROUP BY kind, actor_id, CAST(timezone(@zone, at) AS date)
			ORDER BY latest DESC LIMIT @limit OFFSET @offset
		) a LEFT JOIN people p ON p.id = a.actor_id
		ORDER BY latest DESC`,
		sql.Named("patient", patient.ID), sql.Named("zone", d.Clock.Zone.String()),
		sql.Named("limit", accessesPerPage+1), sql.Named("offset", page*accessesPerPage),
	).Scan(&accesses).Error
	return accesses[:min(len(accesses), accessesPerPage)], len(accesses) > accessesPerPage, err
}
