package oversight

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// What it takes to raise an alarm.
const (
	// pinMisses in a row at one MRN, which is also what holds it (P6).
	pinMisses = 5
	// phoneFailures within a day, which is also what closes that route (P2).
	phoneFailures = 3
	// A clerk's day is unusual past busyDay patients and past timesUsual their own average.
	busyDay    = 60
	timesUsual = 3
	usualDays  = 30
)

// watchBatch is how many positions of the chain one transaction looks through.
const watchBatch = 5000

type watcher func(tx *gorm.DB, event audit.Entry) error

func (s *Service) watchers() map[string][]watcher {
	return map[string][]watcher{
		"authentication.locked_out": {s.watchLockout},
		"enrolment.refused":         {s.watchPIN},
		"identity.not_verified":     {s.watchPhone},
		"identity.verified":         {s.watchRelative, s.watchVolume},
		"case.left_unanswered":      {s.watchEach(DoubtLeft)},
		"case.lookalike_held":       {s.watchEach(Lookalike)},
		"desk.file_opened":          {s.watchVolume},
	}
}

// Watch raises the alarms that an outage or newly sealed events call for. It follows the chain
// rather than the IDs, so it misses no event that committed late.
func (s *Service) Watch(ctx context.Context) error {
	if err := s.watchOutage(ctx); err != nil {
		return err
	}
	watchers := s.watchers()
	return s.Ledger.Follow(ctx, "alarms", func(tx *gorm.DB, cursor *ledger.Cursor) error {
		head, err := ledger.Head(tx)
		through := min(head.Last, cursor.Position+watchBatch)
		if err != nil || through <= cursor.Position {
			return err
		}
		var events []audit.Entry
		err = tx.Raw(`SELECT e.* FROM audit_links k JOIN audit_events e ON e.id = k.event_id
			WHERE position > ? AND position <= ? AND kind IN ? ORDER BY position`,
			cursor.Position, through, slices.Collect(maps.Keys(watchers))).Scan(&events).Error
		if err != nil {
			return err
		}
		for _, event := range events {
			for _, watch := range watchers[event.Kind] {
				if err := watch(tx, event); err != nil {
					return err
				}
			}
		}
		cursor.Position = through
		return nil
	})
}

func concerning(kind AlarmKind, event audit.Entry) Alarm {
	return Alarm{Kind: kind, OrganizationID: event.OrganizationID, PersonID: event.PersonID}
}

func (s *Service) dayOf(event audit.Entry) calendar.Date {
	return calendar.DateOf(event.At.In(s.Clock.Zone))
}

// daily names an occasion that raises at most one alarm a day for each subject.
func (s *Service) daily(event audit.Entry, subject string) string {
	return subject + " " + s.dayOf(event).String()
}

func (s *Service) watchLockout(tx *gorm.DB, event audit.Entry) error {
	return s.raise(tx, fmt.Sprint(event.ID), concerning(Lockout, event))
}

// watchEach raises an alarm about the actor and the person of every event that it is shown.
func (s *Service) watchEach(kind AlarmKind) watcher {
	return func(tx *gorm.DB, event audit.Entry) error {
		alarm := concerning(kind, event)
		alarm.ActorID = event.ActorID
		return s.raise(tx, fmt.Sprint(event.ID), alarm)
	}
}

func (s *Service) watchPIN(tx *gorm.DB, event audit.Entry) error {
	var refusal struct{ Misses int }
	if err := json.Unmarshal(event.Details, &refusal); err != nil || refusal.Misses < pinMisses {
		return nil //nolint:nilerr // An event that was tampered with must not stop the watch.
	}
	alarm := concerning(PINFailures, event)
	alarm.Count = refusal.Misses
	return s.raise(tx, s.daily(event, audit.Anchor(event.PersonID)), alarm)
}

func (s *Service) watchPhone(tx *gorm.DB, event audit.Entry) error {
	alarm := concerning(PhoneFailures, event)
	err := tx.Raw(`SELECT count(*) FROM identity_checks WHERE person_id = ? AND method = ? AND NOT passed AND at > ? AND at <= ?`,
		event.PersonID, proofing.Phone, event.At.Add(-24*time.Hour), event.At).Scan(&alarm.Count).Error
	if err != nil || alarm.Count < phoneFailures {
		return err
	}
	return s.raise(tx, s.daily(event, audit.Anchor(event.PersonID)), alarm)
}

// watchVolume compares the patients a clerk dealt with in a day to their average on the days they worked before it.
func (s *Service) watchVolume(tx *gorm.DB, event audit.Entry) error {
	day := s.dayOf(event)
	alarm := Alarm{Kind: UnusualVolume, OrganizationID: event.OrganizationID, ActorID: event.ActorID}
	perDay := func(from, until calendar.Date) (patients float64, err error) {
		err = tx.Raw(`SELECT coalesce(avg(patients), 0) FROM (
			SELECT count(DISTINCT person_id) AS patients FROM audit_events
			WHERE actor_id = @clerk AND kind IN ('desk.file_opened', 'identity.verified') AND at >= @from AND at < @until
			GROUP BY CAST(timezone(@zone, at) AS date)) days`,
			sql.Named("clerk", event.ActorID), sql.Named("zone", s.Clock.Zone.String()),
			sql.Named("from", from.In(s.Clock.Zone)), sql.Named("until", until.In(s.Clock.Zone))).Scan(&patients).Error
		return patients, err
	}
	today, err := perDay(day, day.AddDays(1))
	if err != nil || today <= busyDay {
		return err
	}
	usual, err := perDay(day.AddDays(-usualDays), day)
	if err != nil || today <= timesUsual*usual {
		return err
	}
	alarm.Count = int(today)
	return s.raise(tx, s.daily(event, audit.Anchor(event.ActorID)), alarm)
}

func (s *Service) watchRelative(tx *gorm.DB, event audit.Entry) error {
	clerk, noClerk := people.LoadPerson(tx, event.ActorID.UUID)
	verified, err := s.fileOf(tx, event.PersonID.UUID)
	if err := errors.Join(noClerk, err); err != nil {
		if fault.KindOf(err) == fault.NotFound {
			return nil
		}
		return err
	}
	alarm := concerning(LikelyRelative, event)
	if alarm.ActorID, alarm.Ground = event.ActorID, kinship(clerk, verified); alarm.Ground == "" {
		return nil
	}
	return s.raise(tx, s.daily(event, clerk.ID.String()+" "+verified.ID.String()), alarm)
}

// fileOf is a patient's file, or as much of one as anyone else has.
func (s *Service) fileOf(tx *gorm.DB, id uuid.UUID) (people.File, error) {
	file, err := s.People.LoadFile(tx, id)
	if errors.Is(err, fault.ErrNotFound) || errors.Is(err, keyring.ErrUnreadable) {
		file.Person, err = people.LoadPerson(tx, id)
	}
	return file, err
}
