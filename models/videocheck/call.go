package videocheck

import (
	"cmp"
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// A call lapses when its clerk's page has been silent for ClerkAbsence, or at LongestCall.
// The patient is then waiting again, in the place they had.
const (
	ClerkAbsence = 2 * time.Minute
	LongestCall  = time.Hour
)

// Why a clerk cannot take or go on with a call.
var (
	ErrTaken      = fault.Refusal("problem.video_taken")
	ErrNotWaiting = fault.Refusal("problem.video_not_waiting")
	ErrClerkBusy  = fault.Refusal("problem.video_clerk_busy")
	ErrFileMerged = fault.Refusal("problem.video_file_merged")
	ErrCallOver   = fault.Refusal("problem.video_call_over")
)

// Ending is how a call ended.
type Ending string

// The endings.
const (
	EndedApproved Ending = "approved"
	EndedRefused  Ending = "refused"
	Released      Ending = "released"
	PatientLeft   Ending = "patient_left"
	Lapsed        Ending = "lapsed"
)

// Call is one clerk's turn with a waiting patient. Its ID also names its room in the relay.
type Call struct {
	ID          uuid.UUID
	VisitID     uuid.UUID
	ClerkID     uuid.UUID
	StartedAt   time.Time
	ClerkSeenAt time.Time
	// CarriedAt is set once the relay has carried the patient's video in this call.
	CarriedAt *time.Time
	EndedAt   *time.Time
	Ending    Ending
	// Ground and Detail say why the clerk refused.
	Ground Ground
	Detail string
	Stills Stills
}

// TableName tells GORM where calls live.
func (Call) TableName() string { return "video_calls" }

func (c Call) live(now time.Time) bool {
	return c.EndedAt == nil && now.Sub(c.ClerkSeenAt) < ClerkAbsence && now.Sub(c.StartedAt) < LongestCall
}

// Claim starts a call between a clerk and a waiting patient. Of clerks who claim at once, one succeeds.
func (s *Service) Claim(ctx context.Context, clerk people.Actor, id uuid.UUID) (call Call, err error) {
	if err := s.settleCallOf(ctx, clerk); err != nil {
		return Call{}, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := visitAtDesk(tx, clerk, id)
		if err != nil {
			return err
		}
		now := s.Clock.Now()
		present, err := s.settleCall(tx, visit)
		switch {
		case err != nil:
			return err
		case visit.PatientID.UUID == clerk.ID:
			return fault.ErrForbidden
		case present != nil && present.ClerkID == clerk.ID:
			call = *present
			return nil
		case present != nil:
			return ErrTaken
		case visit.State != Invited || visit.WaitingSince == nil || visit.expired(now):
			return ErrNotWaiting
		}
		// No page of such a call would open, not even to put the patient back.
		if patient, err := people.LoadPatient(tx, visit.PatientID.UUID); err != nil || patient.MergedInto.Valid {
			return cmp.Or(err, error(ErrFileMerged))
		}
		call = Call{ID: people.NewID(), VisitID: visit.ID, ClerkID: clerk.ID, StartedAt: now, ClerkSeenAt: now, Stills: Unasked}
		if err := tx.Create(&call).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, visit.about(), claimed{visit.ID, call.ID})
	})
	if database.Violates(err, "one_call_per_clerk") {
		err = ErrClerkBusy
	}
	return call, err
}

// Attend reads a clerk's own live call, and counts as their being there.
func (s *Service) Attend(ctx context.Context, clerk people.Actor, id uuid.UUID) (Call, error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	call, _, err := ownCall(db, clerk, id)
	switch {
	case err != nil:
		return Call{}, err
	case !call.live(now):
		return Call{}, ErrCallOver
	case now.Sub(call.ClerkSeenAt) >= touchEvery:
		err = db.Exec(`UPDATE video_calls SET clerk_seen_at = ? WHERE id = ?`, now, id).Error
	}
	return call, err
}

// Sheet is what a clerk has beside the video.
type Sheet struct {
	Call Call
	// Live is false once the call has ended or lapsed.
	Live     bool
	Patient  people.Patient
	Language people.Language
	Why      proofing.Circumstance
}

// Sheet opens a clerk's own call, live or over.
func (s *Service) Sheet(ctx context.Context, clerk people.Actor, id uuid.UUID) (sheet Sheet, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		call, visit, err := ownCall(tx, clerk, id)
		if err != nil {
			return err
		}
		kept, err := s.unseal(visit)
		if err != nil {
			return err
		}
		sheet = Sheet{Call: call, Live: call.live(s.Clock.Now()), Language: visit.Language, Why: kept.circumstance()}
		if sheet.Patient, err = people.PatientAtDesk(tx, clerk, visit.PatientID.UUID); err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, visit.about(), callOpened{call.ID})
	})
	return sheet, err
}

// Release ends a call with no decision. The patient waits again, in the place they had.
func (s *Service) Release(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return s.inCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		return s.endCall(tx, clerk.From, in.visit, in.call, callEnded{Ending: Released})
	})
}

// ownCall reads a call for its own clerk. To anyone else it does not exist.
func ownCall(tx *gorm.DB, clerk people.Actor, id uuid.UUID) (Call, Visit, error) {
	if !clerk.Has(people.Clerk) {
		return Call{}, Visit{}, fault.ErrForbidden
	}
	call, err := database.One[Call](tx.Where("id = ? AND clerk_id = ?", id, clerk.ID))
	if err != nil {
		return Call{}, Visit{}, err
	}
	visit, err := database.One[Visit](tx.Where("id = ? AND organization_id IN ?", call.VisitID, clerk.Where(people.Clerk)))
	return call, visit, err
}

// underWay is a live call with everything about it locked.
type underWay struct {
	call    Call
	visit   Visit
	patient people.Patient
}

// inCall makes a change in a clerk's own live call.
func (s *Service) inCall(ctx context.Context, clerk people.Actor, id uuid.UUID, change func(*gorm.DB, underWay) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		_, visit, err := ownCall(tx, clerk, id)
		if err != nil {
			return err
		}
		patient, err := people.PatientAtDesk(tx, clerk, visit.PatientID.UUID)
		if err != nil {
			return err
		}
		if visit, err = lockVisit(tx, visit.ID); err != nil {
			return err
		}
		call, err := s.liveCall(tx, visit.ID)
		switch {
		case err != nil:
			return err
		case call == nil || call.ID != id:
			return ErrCallOver
		}
		return change(tx, underWay{*call, visit, patient})
	})
}

func unendedCall(tx *gorm.DB, visit uuid.UUID) (*Call, error) {
	return optional(database.One[Call](tx.Where("visit_id = ? AND ended_at IS NULL", visit)))
}

// liveCall is nil if no clerk is with the visit's patient.
func (s *Service) liveCall(tx *gorm.DB, visit uuid.UUID) (*Call, error) {
	call, err := unendedCall(tx, visit)
	if call != nil && !call.live(s.Clock.Now()) {
		call = nil
	}
	return call, err
}

// settleCall is liveCall for a locked visit, and also records the end of a call that has lapsed.
func (s *Service) settleCall(tx *gorm.DB, visit Visit) (*Call, error) {
	call, err := unendedCall(tx, visit.ID)
	if call != nil && !call.live(s.Clock.Now()) {
		return nil, s.endCall(tx, audit.Origin{}, visit, *call, callEnded{Ending: Lapsed})
	}
	return call, err
}

// settleCallOf frees a clerk from a call that has lapsed.
func (s *Service) settleCallOf(ctx context.Context, clerk people.Actor) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := optional(database.One[Visit](database.ForUpdate(tx).
			Where("id = (SELECT visit_id FROM video_calls WHERE clerk_id = ? AND ended_at IS NULL)", clerk.ID)))
		if visit != nil {
			_, err = s.settleCall(tx, *visit)
		}
		return err
	})
}

func (s *Service) endCall(tx *gorm.DB, from audit.Origin, visit Visit, call Call, event callEnded) error {
	end := s.Clock.Now()
	if event.Ending == Lapsed {
		end = call.ClerkSeenAt
	}
	err := tx.Exec(`UPDATE video_calls SET ended_at = ?, ending = ?, ground = ?, detail = ? WHERE id = ?`,
		end, event.Ending, event.Ground, event.Detail, call.ID).Error
	if err != nil {
		return err
	}
	event.Visit, event.Call = visit.ID, call.ID
	event.Seconds, event.VideoCarried = int(end.Sub(call.StartedAt).Seconds()), call.CarriedAt != nil
	return s.Trail.Record(tx, from, visit.about(), event)
}
