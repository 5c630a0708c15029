package videocheck

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/people"
)

// An invitation or a request can be overtaken by what happens elsewhere. That is worked out each time,
// so no other subject has to tell this one, and Sweep only writes it down.

// needless is true of the invited visit v whose patient has died, has an account that is not being restored,
// or has passed a check since. After a merge it goes by the file that was kept.
func needless(now time.Time) clause.Expr {
	return gorm.Expr(`EXISTS (SELECT FROM patients own JOIN patients f ON f.id = coalesce(own.merged_into, own.id)
		WHERE own.id = v.patient_id AND (f.deceased
			OR EXISTS (SELECT FROM accounts WHERE person_id = f.id AND revoked_at IS NULL)
				AND NOT EXISTS (SELECT FROM restorations WHERE person_id = f.id AND expires_at > ?)
			OR EXISTS (SELECT FROM identity_checks k WHERE k.person_id = f.id AND k.passed AND (k.at, k.id) > (v.renewed_at, v.id)
				AND NOT EXISTS (SELECT FROM delegations WHERE check_id = k.id))))`, now)
}

// admits reports whether a visit's link and code still lead to the waiting room.
func (s *Service) admits(tx *gorm.DB, visit Visit) (admits bool, err error) {
	now := s.Clock.Now()
	if visit.State != Invited || visit.expired(now) {
		return false, nil
	}
	err = tx.Raw(`SELECT NOT ? FROM video_visits v WHERE id = ?`, needless(now), visit.ID).Scan(&admits).Error
	return admits, err
}

// pending is a request with what its sender typed.
type pending struct {
	Visit
	applicant Applicant
}

// maxPending bounds the requests that are decrypted at once, oldest first.
const maxPending = 1000

func (s *Service) pendingRequests(tx *gorm.DB, organizations []uuid.UUID) (requests []pending, err error) {
	var visits []Visit
	err = tx.Where("organization_id IN ? AND state = 'requested' AND expires_at > ?", organizations, s.Clock.Now()).
		Order("starts_at, id").Limit(maxPending).Find(&visits).Error
	if err != nil {
		return nil, err
	}
	for _, visit := range visits {
		kept, err := s.unseal(visit)
		if err != nil {
			return nil, err
		}
		requests = append(requests, pending{visit, kept.Applicant})
	}
	return requests, nil
}

// isFrom is stricter than Compare, since no clerk confirms it: twins and namesakes must not be taken for each other.
func (p pending) isFrom(patient people.Patient) bool {
	match := p.applicant.Compare(patient)
	if p.OrganizationID != patient.OrganizationID || !match.SameBirth {
		return false
	}
	return match.SameMRN || match.SameName && p.applicant.MRN == ""
}

// requestsFrom lists the unanswered requests that are plainly a patient's.
func (s *Service) requestsFrom(tx *gorm.DB, patient people.Patient) ([]pending, error) {
	requests, err := s.pendingRequests(tx, []uuid.UUID{patient.OrganizationID})
	return slices.DeleteFunc(requests, func(request pending) bool { return !request.isFrom(patient) }), err
}

// unanswered lists the requests to answer, without those whose sender has passed a check since.
func (s *Service) unanswered(tx *gorm.DB, organizations []uuid.UUID) ([]pending, error) {
	requests, err := s.pendingRequests(tx, organizations)
	if err != nil || len(requests) == 0 {
		return nil, err
	}
	var births []calendar.Date
	for _, request := range requests {
		births = append(births, request.applicant.BirthDate)
	}
	var passes []struct {
		ID, PersonID uuid.UUID
		At           time.Time
	}
	err = tx.Raw(`SELECT k.id, k.person_id, k.at FROM identity_checks k JOIN people p ON p.id = k.person_id JOIN patients f ON f.id = p.id
		WHERE k.organization_id IN ? AND k.at >= ? AND k.passed AND p.birth_date IN ?
			AND NOT EXISTS (SELECT FROM delegations WHERE check_id = k.id)`, organizations, requests[0].CreatedAt, births).Scan(&passes).Error
	if err != nil {
		return nil, err
	}
	for _, pass := range passes {
		patient, err := people.LoadPatient(tx, pass.PersonID)
		if err != nil {
			return nil, err
		}
		requests = slices.DeleteFunc(requests, func(request pending) bool {
			since := pass.At.After(request.CreatedAt) || pass.At.Equal(request.CreatedAt) && pass.ID.String() > request.ID.String()
			return since && request.isFrom(patient)
		})
	}
	return requests, nil
}

// closeRequestsFrom closes a patient's requests, now that they have been invited from their file.
func (s *Service) closeRequestsFrom(tx *gorm.DB, from audit.Origin, patient people.Patient) error {
	requests, err := s.requestsFrom(tx, patient)
	if err != nil {
		return err
	}
	for _, request := range requests {
		visit, err := lockVisit(tx, request.ID)
		if err != nil {
			return err
		}
		if visit.State != Requested {
			continue
		}
		if err := s.cancel(tx, from, visit, closedAnswered); err != nil {
			return err
		}
	}
	return nil
}

// closeNeedless erases what needless invitations hold.
func (s *Service) closeNeedless(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var visits []Visit
		now := s.Clock.Now()
		err := tx.Raw(`SELECT * FROM video_visits v WHERE state = 'invited' AND expires_at > ? AND ?
			AND NOT EXISTS (SELECT FROM video_calls WHERE visit_id = v.id AND ended_at IS NULL)
			FOR NO KEY UPDATE OF v SKIP LOCKED`, now, needless(now)).Scan(&visits).Error
		if err != nil {
			return err
		}
		for _, visit := range visits {
			if err := s.cancel(tx, audit.Origin{}, visit, closedNeedless); err != nil {
				return err
			}
		}
		return nil
	})
}
