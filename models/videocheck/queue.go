package videocheck

import (
	"context"
	"encoding/hex"
	"fmt"
	"slices"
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

// How long a waiting patient's page may be silent before the queue says so, and before the clerk who has
// just been with them is told. The queue allows for a phone that slows a page in the background.
const (
	patientAbsence = 45 * time.Second
	patientQuiet   = 4 * time.Second
)

// Queue is the work before the clerks of an organization.
type Queue struct {
	Waiting  []Entry // In the waiting room or in a call.
	Requests []Entry
	Booked   []Entry
	// Undecided is this clerk's own calls that were cut short. Each entry has the ID of its call.
	Undecided []Entry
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
	// Unattended is true when that clerk's page has gone silent, so that a colleague may take over.
	Unattended bool
}

// Queue lists the open visits of a clerk's organizations. A page that refreshes itself passes the Mark
// that it last got, and the trail then records the look only when it shows someone new.
func (s *Service) Queue(ctx context.Context, clerk people.Actor, mark string) (queue Queue, err error) {
	if !clerk.Has(people.Clerk) {
		return Queue{}, fault.ErrForbidden
	}
	db, organizations := s.DB.WithContext(ctx), clerk.Where(people.Clerk)
	if queue.Waiting, err = s.waitingAt(db, organizations); err != nil {
		return Queue{}, err
	}
	if queue.Booked, err = s.bookedAt(db, organizations); err != nil {
		return Queue{}, err
	}
	requests, err := s.unanswered(db, organizations)
	if err != nil {
		return Queue{}, err
	}
	for _, request := range requests[:min(len(requests), MaxListed)] {
		queue.Requests = append(queue.Requests, Entry{
			ID: request.ID, Name: request.applicant.Name, BirthDate: request.applicant.BirthDate, Language: request.Language, At: request.StartsAt,
		})
	}
	if queue.Undecided, err = s.undecidedBy(db, clerk); err != nil {
		return Queue{}, err
	}
	shown := []uuid.UUID{}
	for _, entry := range slices.Concat(queue.Waiting, queue.Requests, queue.Booked, queue.Undecided) {
		shown = append(shown, entry.ID)
	}
	queue.Mark = hex.EncodeToString(s.Keys.Hash("video queue", fmt.Sprint(clerk.ID, s.Clock.Today(), shown)))
	if queue.Mark == mark || len(shown) == 0 {
		return queue, nil
	}
	about := audit.About{OrganizationID: clerk.Where(people.Clerk)[0]}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error { return s.Trail.Record(tx, clerk.From, about, queueShown{shown}) })
	if err != nil {
		return Queue{}, err
	}
	return queue, nil
}

// ToTake counts the patients who are there and have no clerk.
func (q Queue) ToTake() (count int) {
	for _, entry := range q.Waiting {
		if !entry.Away && (entry.Call == nil || entry.Unattended) {
			count++
		}
	}
	return count
}

// ToDo counts the patients in the waiting room whom no clerk has taken, and the requests to answer.
func (s *Service) ToDo(ctx context.Context, clerk people.Actor) ([]todo.Item, error) {
	if !clerk.Has(people.Clerk) {
		return nil, nil
	}
	db, organizations := s.DB.WithContext(ctx), clerk.Where(people.Clerk)
	waiting, err := s.waitingAt(db, organizations)
	if err != nil {
		return nil, err
	}
	requests, err := s.unanswered(db, organizations)
	return []todo.Item{
		{Message: "video.to_take", Count: Queue{Waiting: waiting}.ToTake(), Path: "/desk/video", Urgent: true},
		{Message: "video.to_answer", Count: len(requests), Path: "/desk/video"},
	}, err
}

type queueRow struct {
	Visit
	people.Name
	BirthDate calendar.Date
	// FileID is the visit's file, or the one that it was merged into.
	FileID uuid.UUID
}

func (r queueRow) entry() Entry {
	return Entry{ID: r.ID, PatientID: r.FileID, Name: r.Name, BirthDate: r.BirthDate, Language: r.Language, At: r.StartsAt}
}

func queueRows(tx *gorm.DB, organizations []uuid.UUID) *gorm.DB {
	return tx.Table("video_visits v").
		Select("v.*, p.given_name, p.middle_name, p.family_name, p.birth_date, coalesce(f.merged_into, f.id) AS file_id").
		Joins("JOIN people p ON p.id = v.patient_id JOIN patients f ON f.id = p.id").
		Where("v.organization_id IN ?", organizations).Limit(MaxListed)
}

// expected selects the visits whose patients may still come, or are in a call.
func (s *Service) expected(tx *gorm.DB, organizations []uuid.UUID) *gorm.DB {
	now := s.Clock.Now()
	return queueRows(tx, organizations).Where(`v.state = 'invited' AND (v.expires_at > ? AND NOT ?
		OR v.id IN (SELECT visit_id FROM video_calls WHERE ended_at IS NULL AND clerk_seen_at > ? AND started_at > ?))`,
		now, needless(now), now.Add(-ClerkAbsence), now.Add(-LongestCall))
}

func (s *Service) bookedAt(tx *gorm.DB, organizations []uuid.UUID) (entries []Entry, err error) {
	var rows []queueRow
	err = s.expected(tx, organizations).Where("waiting_since IS NULL").Order("starts_at, v.id").Scan(&rows).Error
	for _, row := range rows {
		entries = append(entries, row.entry())
	}
	return entries, err
}

func (s *Service) waitingAt(tx *gorm.DB, organizations []uuid.UUID) (entries []Entry, err error) {
	var rows []queueRow
	if err := s.expected(tx, organizations).Where("waiting_since IS NOT NULL").Order("waiting_since, v.id").Scan(&rows).Error; err != nil {
		return nil, err
	}
	now := s.Clock.Now()
	for _, row := range rows {
		entry := row.entry()
		entry.Waited, entry.Away = now.Sub(*row.WaitingSince), row.silent(now, patientAbsence)
		if entry.Call, err = s.liveCall(tx, row.ID); err != nil {
			return nil, err
		}
		if entry.Call != nil {
			clerk, err := people.LoadPerson(tx, entry.Call.ClerkID)
			if err != nil {
				return nil, err
			}
			entry.Clerk, entry.Unattended = clerk.Name, entry.Call.unattended(now)
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// undecidedBy lists a clerk's own calls that were cut short.
func (s *Service) undecidedBy(tx *gorm.DB, clerk people.Actor) (entries []Entry, err error) {
	var calls []Call
	if err := tx.Where("clerk_id = ? AND decide_by > ?", clerk.ID, s.Clock.Now()).Order("id").Limit(MaxListed).Find(&calls).Error; err != nil {
		return nil, err
	}
	for _, call := range calls {
		var rows []queueRow
		if err := queueRows(tx, clerk.Where(people.Clerk)).Where("v.id = ?", call.VisitID).Scan(&rows).Error; err != nil {
			return nil, err
		}
		for _, row := range rows {
			entry := row.entry()
			entry.ID, entry.At, entry.Call = call.ID, call.StartedAt, &call
			entries = append(entries, entry)
		}
	}
	return entries, nil
}
