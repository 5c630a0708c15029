package videocheck

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// A call lapses when its clerk's page has been silent for ClerkAbsence, or at LongestCall.
// The patient is then waiting again, in the place they had.
const (
	ClerkAbsence = 2 * time.Minute
	LongestCall  = time.Hour
)

const (
	// clerkQuiet is how long a clerk's page may be silent before the patient is told and a colleague may take over.
	clerkQuiet = 4 * time.Second
	// decideWithin is how long a call that was cut short stays its clerk's to decide.
	decideWithin = 24 * time.Hour
	// placeKept is the least that a patient who is put back can wait.
	placeKept = 30 * time.Minute
)

// Why a clerk cannot take or go on with a call.
var (
	ErrTaken      = fault.Refusal("problem.video_taken")
	ErrNotWaiting = fault.Refusal("problem.video_not_waiting")
	ErrClerkBusy  = fault.Refusal("problem.video_clerk_busy")
	ErrFileMerged = fault.Refusal("problem.video_file_merged")
	ErrClerkBack  = fault.Refusal("problem.video_clerk_back")
	ErrCallOver   = fault.Refusal("problem.video_call_over")
)

// Ending is how a call ended.
type Ending string

// The endings.
const (
	EndedApproved  Ending = "approved"
	EndedRefused   Ending = "refused"
	Released       Ending = "released"
	PatientLeft    Ending = "patient_left"
	Lapsed         Ending = "lapsed"
	TakenOver      Ending = "taken_over"
	EndedWrongFile Ending = "wrong_file"
	Overtaken      Ending = "overtaken" // A colleague's decision on an earlier call closed the visit.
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
	Ground  Ground
	Detail  string
	Stills  Stills
	CheckID uuid.NullUUID
	// Revision is the visit's when the call began: the invitation that the caller came by.
	Revision int
	// Interruption is how the call was cut short, if it was. It may then be decided until DecideBy.
	Interruption Ending
	DecideBy     *time.Time
	// Misfiled is true if the caller was matched to the wrong file.
	Misfiled      bool
	StillWantedAt *time.Time
	PINShownAt    *time.Time `gorm:"column:pin_shown_at"`
}

// TableName tells GORM where calls live.
func (Call) TableName() string { return "video_calls" }

func (c Call) live(now time.Time) bool {
	return c.EndedAt == nil && now.Sub(c.ClerkSeenAt) < ClerkAbsence && now.Sub(c.StartedAt) < LongestCall
}

func (c Call) undecided(now time.Time) bool {
	return c.EndedAt == nil || c.DecideBy != nil && now.Before(*c.DecideBy)
}

func (c Call) unattended(now time.Time) bool { return now.Sub(c.ClerkSeenAt) >= clerkQuiet }

// holdsInvitationOf reports whether the link and code that the caller came by are still the visit's own.
func (c Call) holdsInvitationOf(visit Visit) bool {
	return visit.State == Invited && visit.Revision == c.Revision
}

// Claim starts a call between a clerk and a waiting patient. Of clerks who claim at once, one succeeds.
func (s *Service) Claim(ctx context.Context, clerk people.Actor, id uuid.UUID) (Call, error) {
	return s.claim(ctx, clerk, id, false)
}

// TakeOver is Claim for a patient whose clerk's page has gone silent. That clerk may still record a refusal.
func (s *Service) TakeOver(ctx context.Context, clerk people.Actor, id uuid.UUID) (Call, error) {
	return s.claim(ctx, clerk, id, true)
}

func (s *Service) claim(ctx context.Context, clerk people.Actor, id uuid.UUID, takeOver bool) (call Call, err error) {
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
		case present != nil && !takeOver:
			return ErrTaken
		case present != nil && !present.unattended(now):
			return ErrClerkBack
		case present != nil:
			err = s.endCall(tx, clerk.From, visit, *present, callEnded{Ending: TakenOver})
		default:
			err = s.checkWaiting(tx, visit)
		}
		if err != nil {
			return err
		}
		// Such a call could never be approved.
		if patient, err := people.LoadPatient(tx, visit.PatientID.UUID); err != nil || patient.MergedInto.Valid {
			return cmp.Or(err, error(ErrFileMerged))
		}
		call = Call{ID: people.NewID(), VisitID: visit.ID, ClerkID: clerk.ID, StartedAt: now, ClerkSeenAt: now, Stills: Unasked, Revision: visit.Revision}
		if err := tx.Create(&call).Error; err != nil {
			return err
		}
		if err := tx.Exec(`UPDATE video_calls c SET seated_pass = v.seated_pass FROM video_visits v WHERE v.id = c.visit_id AND c.id = ?`, call.ID).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, visit.about(), claimed{visit.ID, call.ID})
	})
	if database.Violates(err, "one_call_per_clerk") {
		err = ErrClerkBusy
	}
	return call, err
}

func (s *Service) checkWaiting(tx *gorm.DB, visit Visit) error {
	open, err := s.admits(tx, visit)
	if err == nil && (!open || visit.WaitingSince == nil) {
		return ErrNotWaiting
	}
	return err
}

// Attend reads a clerk's own live call, and counts as their being there.
func (s *Service) Attend(ctx context.Context, clerk people.Actor, id uuid.UUID) (Call, error) {
	call, err := s.Live(ctx, clerk, id)
	if err != nil {
		return Call{}, err
	}
	return call, s.touch(s.DB.WithContext(ctx), call)
}

// Live is Attend for a caller that cannot tell whether the clerk is there, such as a socket that may be dead.
func (s *Service) Live(ctx context.Context, clerk people.Actor, id uuid.UUID) (Call, error) {
	call, _, err := ownCall(s.DB.WithContext(ctx), clerk, id)
	if err == nil && !call.live(s.Clock.Now()) {
		return Call{}, ErrCallOver
	}
	return call, err
}

func (s *Service) touch(tx *gorm.DB, call Call) error {
	now := s.Clock.Now()
	if !call.live(now) || now.Sub(call.ClerkSeenAt) < touchEvery {
		return nil
	}
	return tx.Exec(`UPDATE video_calls SET clerk_seen_at = ? WHERE id = ?`, now, call.ID).Error
}

// Release ends a call with no decision. The patient waits again in the place they had, even if their link
// has run out meanwhile. Of a call that was cut short, it only says that no decision is coming.
func (s *Service) Release(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return s.toDecide(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		if in.call.EndedAt != nil {
			if err := tx.Exec(`UPDATE video_calls SET decide_by = NULL WHERE id = ?`, id).Error; err != nil {
				return err
			}
			return s.Trail.Record(tx, clerk.From, in.visit.about(), setAside{id})
		}
		err := tx.Exec(`UPDATE video_visits SET expires_at = greatest(expires_at, ?) WHERE id = ?`, s.Clock.Now().Add(placeKept), in.visit.ID).Error
		if err != nil {
			return err
		}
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

// underWay is a call with everything about it locked.
type underWay struct {
	call  Call
	visit Visit
	// patient is the file that was kept, if the visit's own has been merged.
	patient people.Patient
}

// withOwnCall locks a clerk's own call, live or over, and records its end if it has lapsed.
func (s *Service) withOwnCall(ctx context.Context, clerk people.Actor, id uuid.UUID, use func(*gorm.DB, underWay) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		_, visit, err := ownCall(tx, clerk, id)
		if err != nil {
			return err
		}
		patient, err := people.LoadPatient(tx, visit.PatientID.UUID)
		if err != nil {
			return err
		}
		if patient, err = people.PatientAtDesk(tx, clerk, cmp.Or(patient.MergedInto.UUID, patient.ID)); err != nil {
			return err
		}
		if visit, err = lockVisit(tx, visit.ID); err != nil {
			return err
		}
		if _, err := s.settleCall(tx, visit); err != nil {
			return err
		}
		call, err := database.One[Call](tx.Where("id = ?", id))
		if err != nil {
			return err
		}
		return use(tx, underWay{call, visit, patient})
	})
}

// toDecide makes a change in a clerk's own call that is live, or was cut short and is still theirs to decide.
func (s *Service) toDecide(ctx context.Context, clerk people.Actor, id uuid.UUID, change func(*gorm.DB, underWay) error) error {
	return s.withOwnCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		if !in.call.undecided(s.Clock.Now()) {
			return ErrCallOver
		}
		return change(tx, in)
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

// endCall records how a call ended or, of one that was cut short, what its clerk then decided.
func (s *Service) endCall(tx *gorm.DB, from audit.Origin, visit Visit, call Call, event callEnded) error {
	end := s.Clock.Now()
	switch {
	case call.EndedAt != nil:
		end = *call.EndedAt
	case event.Ending == Lapsed, event.Ending == TakenOver:
		end = call.ClerkSeenAt
	}
	call.DecideBy = nil
	if slices.Contains([]Ending{PatientLeft, Lapsed, TakenOver}, event.Ending) {
		call.Interruption, call.DecideBy = event.Ending, new(end.Add(decideWithin))
	}
	err := tx.Exec(`UPDATE video_calls SET ended_at = ?, ending = ?, ground = ?, detail = ?, check_id = ?, interruption = ?, decide_by = ?
		WHERE id = ?`, end, event.Ending, event.Ground, event.Detail, audit.OrNull(event.Check), call.Interruption, call.DecideBy, call.ID).Error
	if err != nil {
		return err
	}
	event.Visit, event.Call = visit.ID, call.ID
	event.Seconds, event.VideoCarried = int(end.Sub(call.StartedAt).Seconds()), call.CarriedAt != nil
	return s.Trail.Record(tx, from, visit.about(), event)
}
