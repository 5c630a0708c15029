package delegation

import (
	"context"
	"database/sql"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/notice"
)

// NoticeDays is how long before a parent's access narrows, and before it ends at 16, both are told.
const NoticeDays = 30

// The notices. None says why access ended, or who objected.
const (
	startedMail         = "mail.delegation_started"
	endedMail           = "mail.delegation_ended"
	liftedMail          = "mail.delegation_lifted"
	sixteenMail         = "mail.delegation_sixteen"
	delegateSharedMail  = "mail.delegate_shared"
	delegatePausedMail  = "mail.delegate_paused"
	delegateResumedMail = "mail.delegate_resumed"
	delegateEndedMail   = "mail.delegate_ended"
	delegateSixteenMail = "mail.delegate_sixteen"

	narrowingMail              = "mail.delegation_narrowing"
	narrowingMovedMail         = "mail.delegation_narrowing_moved"
	changedMail                = "mail.delegation_changed"
	delegateNarrowingMail      = "mail.delegate_narrowing"
	delegateNarrowingMovedMail = "mail.delegate_narrowing_moved"
	delegateChangedMail        = "mail.delegate_changed"
)

// Letters lists the notices that must go on paper when email cannot carry them.
func Letters() []string {
	return []string{
		startedMail, endedMail, liftedMail, sixteenMail, delegateSixteenMail,
		narrowingMail, narrowingMovedMail, changedMail, delegateNarrowingMail, delegateNarrowingMovedMail, delegateChangedMail,
	}
}

// end closes d today for cause, unless the clock or someone else got there first.
func (s *Service) end(tx *gorm.DB, from audit.Origin, d Delegation, cause Cause, reason string) error {
	if d.State == Ended {
		return s.closeIfEnded(tx, d)
	}
	if d.Authority == Chosen {
		if err := s.cancelInvitations(tx, from, d); err != nil {
			return err
		}
	}
	d.End, d.SealedReason = End{s.Clock.Today(), cause}, s.sealNote(d.ID, reason)
	return s.close(tx, from, d)
}

// CloseEnded makes final, as part of tx, every ending that has come to a patient's delegations by itself.
func (s *Service) CloseEnded(tx *gorm.DB, patient uuid.UUID) error {
	open, err := s.lock(tx, "g.patient_id = ? AND g.closed_on IS NULL", patient)
	for i := 0; i < len(open) && err == nil; i++ {
		err = s.closeIfEnded(tx, open[i])
	}
	return err
}

// closeIfEnded makes final an ending that came by itself.
func (s *Service) closeIfEnded(tx *gorm.DB, d Delegation) error {
	if d.State != Ended || !d.ClosedOn.IsZero() {
		return nil
	}
	return s.close(tx, audit.Origin{}, d)
}

func (s *Service) close(tx *gorm.DB, from audit.Origin, d Delegation) error {
	closed := Grant{ID: d.ID, ClosedOn: d.End.On, ClosedBy: audit.OrNull(from.ActorID), Cause: d.End.Cause, SealedReason: d.SealedReason}
	if err := tx.Model(&closed).Select("closed_on", "closed_by", "cause", "sealed_reason").Updates(closed).Error; err != nil {
		return err
	}
	if err := s.Trail.Record(tx, from, d.aboutPatient(), ended{d.mention(), d.End.Cause, d.End.On}); err != nil {
		return err
	}
	if d.StartedAt == nil {
		return s.Enrolments.CancelPIN(tx, from, d.DelegateID, d.PatientID)
	}
	return errors.Join(s.tellPatient(tx, d, endedMail, ""), s.tellDelegate(tx, d, delegateEndedMail, ""))
}

// tellPatient and tellDelegate give the day of the End. A key keeps a notice from being repeated.
func (s *Service) tellPatient(tx *gorm.DB, d Delegation, message, key string) error {
	return s.writeToPatient(tx, d, message, d.End.On, key)
}

func (s *Service) tellDelegate(tx *gorm.DB, d Delegation, message, key string) error {
	return s.writeToDelegate(tx, d, message, d.End.On, key)
}

// writeToPatient writes to nobody who has died.
func (s *Service) writeToPatient(tx *gorm.DB, d Delegation, message string, day calendar.Date, key string) error {
	if d.Patient.Deceased {
		return nil
	}
	values := notice.Values{Person: d.Delegate.Full(), Date: day}
	return s.Outbox.Queue(tx, notice.Notice{To: d.aboutPatient(), Message: message, Values: values, Key: key})
}

// writeToDelegate gives only the patient's first name, which is enough to tell twins apart.
func (s *Service) writeToDelegate(tx *gorm.DB, d Delegation, message string, day calendar.Date, key string) error {
	values := notice.Values{Person: d.Patient.Given, Date: day}
	if values.Person == "" {
		values.Person = d.Patient.Family
	}
	return s.Outbox.Queue(tx, notice.Notice{To: d.aboutDelegate(), Message: message, Values: values, Key: key})
}

// Sweep tells people of endings and narrowings that have come or are near, and erases old requests. No access waits for it.
func (s *Service) Sweep(ctx context.Context) error {
	db, today := s.DB.WithContext(ctx), s.Clock.Today()
	var due []uuid.UUID
	// A day to spare, for a birthday on 29 February.
	err := db.Raw(`SELECT g.id FROM delegations g JOIN patients f ON f.id = g.patient_id JOIN people p ON p.id = f.id
		WHERE g.closed_on IS NULL AND (g.last_day < @today OR f.deceased <> (g.authority = 'estate_trustee')
			OR g.until_sixteen AND p.birth_date <= @born)`,
		sql.Named("today", today), sql.Named("born", today.AddDays(NoticeDays+1).AddYears(-AdultAge))).Scan(&due).Error
	for _, id := range due {
		err = errors.Join(err, database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.announce(tx, id) }))
	}
	err = errors.Join(err, s.sweepNarrowings(ctx))
	return errors.Join(err, db.Exec(`DELETE FROM delegation_requests WHERE expires_at <= ?`, s.Clock.Now().Add(-requestMemory)).Error)
}

func (s *Service) announce(tx *gorm.DB, id uuid.UUID) error {
	d, err := s.lockOne(tx, "g.id = ?", id)
	switch {
	case err != nil:
		return err
	case d.State == Ended:
		return s.closeIfEnded(tx, d)
	case d.StartedAt == nil || d.End.Cause != TurnedSixteen || s.Clock.Today().AddDays(NoticeDays).Before(d.End.On):
		return nil
	}
	occasion := " sixteen " + d.ID.String() + " " + d.End.On.String()
	return errors.Join(s.tellPatient(tx, d, sixteenMail, "patient"+occasion), s.tellDelegate(tx, d, delegateSixteenMail, "delegate"+occasion))
}
