package videocheck

import (
	"context"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// MaxListed is the most entries shown in each part of the queue, oldest first.
const MaxListed = 100

// patientAbsence is how long a waiting patient's page may be silent before clerks are told.
const patientAbsence = 45 * time.Second

// Queue is the work before the clerks of an organization.
type Queue struct {
	Waiting  []Entry // In the waiting room or in a call.
	Requests []Entry
	Booked   []Entry
	// Mark stands for this list of people, as shown to this clerk.
	Mark string
}

// Entry is one visit in the queue.
type Entry struct {
	ID        uuid.UUID
	PatientID uuid.UUID
	Name      people.Name
	BirthDate calendar.Date
	Language  people.Language
	// At is when the request came, or when the visit starts.
	At     time.Time
	Waited time.Duration
	// Away is true when a waiting patient's page has gone silent.
	Away bool
	// Call is the live call, if there is one, and Clerk is who has it.
	Call  *Call
	Clerk people.Name
}

// Queue lists the open visits of a clerk's organizations. A page that refreshes itself passes the Mark
// that it last got, and the trail then records the look only when it shows someone new.
func (s *Service) Queue(ctx context.Context, clerk people.Actor, mark string) (Queue, error) {
	if !clerk.Has(people.Clerk) {
		return Queue{}, fault.ErrForbidden
	}
	var (
		queue Queue
		shown = []uuid.UUID{}
		db    = s.DB.WithContext(ctx)
	)
	for _, part := range []struct {
		entries      *[]Entry
		which, order string
	}{
		{&queue.Waiting, "state = 'invited' AND waiting_since IS NOT NULL", "waiting_since"},
		{&queue.Requests, "state = 'requested'", "starts_at"},
		{&queue.Booked, "state = 'invited' AND waiting_since IS NULL", "starts_at"},
	} {
		var rows []queueRow
		err := db.Table("video_visits v").Select("v.*, p.given_name, p.middle_name, p.family_name, p.birth_date").
			Joins("LEFT JOIN people p ON p.id = v.patient_id").
			Where("organization_id IN ?", clerk.Where(people.Clerk)).Where(part.which).
			Where("expires_at > ? OR v.id IN (SELECT visit_id FROM video_calls WHERE ended_at IS NULL)", s.Clock.Now()).
			Order(part.order + ", v.id").Limit(MaxListed).Scan(&rows).Error
		if err != nil {
			return Queue{}, err
		}
		for _, row := range rows {
			entry, err := s.entry(db, row)
			if err != nil {
				return Queue{}, err
			}
			*part.entries, shown = append(*part.entries, entry), append(shown, entry.ID)
		}
	}
	queue.Mark = hex.EncodeToString(s.Keys.Hash("video queue", fmt.Sprint(clerk.ID, s.Clock.Today(), shown)))
	if queue.Mark == mark || len(shown) == 0 {
		return queue, nil
	}
	about := audit.About{OrganizationID: clerk.Where(people.Clerk)[0]}
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.Trail.Record(tx, clerk.From, about, queueShown{shown}) })
	if err != nil {
		return Queue{}, err
	}
	return queue, nil
}

// ToDo counts the patients in the waiting room whom no clerk has taken, and the requests to answer.
func (s *Service) ToDo(ctx context.Context, clerk people.Actor) ([]todo.Item, error) {
	if !clerk.Has(people.Clerk) {
		return nil, nil
	}
	var count struct{ Waiting, Requests int }
	now := s.Clock.Now()
	err := s.DB.WithContext(ctx).Raw(`
		SELECT count(*) FILTER (WHERE state = 'requested') AS requests,
			count(*) FILTER (WHERE state = 'invited' AND waiting_since IS NOT NULL AND patient_seen_at > ?
				AND NOT EXISTS (SELECT FROM video_calls WHERE visit_id = v.id AND ended_at IS NULL AND clerk_seen_at > ?)) AS waiting
		FROM video_visits v WHERE organization_id IN ? AND state IN ('requested', 'invited') AND expires_at > ?`,
		now.Add(-patientAbsence), now.Add(-ClerkAbsence), clerk.Where(people.Clerk), now).Scan(&count).Error
	return []todo.Item{
		{Message: "video.to_take", Count: count.Waiting, Path: "/desk/video", Urgent: true},
		{Message: "video.to_answer", Count: count.Requests, Path: "/desk/video"},
	}, err
}

type queueRow struct {
	Visit
	people.Name
	BirthDate calendar.Date
}

func (s *Service) entry(tx *gorm.DB, row queueRow) (entry Entry, err error) {
	now := s.Clock.Now()
	entry = Entry{ID: row.ID, PatientID: row.PatientID.UUID, Name: row.Name, BirthDate: row.BirthDate, Language: row.Language, At: row.StartsAt}
	switch {
	case row.State == Requested:
		kept, err := s.unseal(row.Visit)
		entry.Name, entry.BirthDate = kept.Applicant.Name, kept.Applicant.BirthDate
		return entry, err
	case row.WaitingSince == nil:
		return entry, nil
	}
	entry.Waited, entry.Away = now.Sub(*row.WaitingSince), now.Sub(*row.PatientSeenAt) >= patientAbsence
	if entry.Call, err = s.liveCall(tx, row.ID); entry.Call == nil {
		return entry, err
	}
	clerk, err := people.LoadPerson(tx, entry.Call.ClerkID)
	entry.Clerk = clerk.Name
	return entry, err
}
