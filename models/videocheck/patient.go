package videocheck

import (
	"context"
	"crypto/rand"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

// Pass is the secret that a browser gets for a link or code. Any number of browsers may have one,
// so that a patient can try another device; the first to Enter has the patient's place.
type Pass string

// Stage is where the holder of a pass has got to.
type Stage string

// The stages, in their usual order.
const (
	ToConsent  Stage = "consent"
	Early      Stage = "early" // The waiting room is not open yet.
	ToEnter    Stage = "enter"
	Waiting    Stage = "waiting"
	InCall     Stage = "call"
	Passed     Stage = "approved"
	NotPassed  Stage = "refused"
	Mismatched Stage = "wrong_file" // The clerk had someone else's file open.
	Elsewhere  Stage = "elsewhere"  // Another browser has the patient's place.
	Gone       Stage = "gone"       // Expired, cancelled, replaced, needless or never known.
)

// ErrUnknownKey is the one refusal for a link or code that is wrong, expired, replaced or spent.
var ErrUnknownKey = fault.Field("code", "problem.video_code_unknown")

// Progress is all that the holder of a pass may know. It names nobody but the clerk.
type Progress struct {
	Stage     Stage
	StartsAt  time.Time
	ExpiresAt time.Time
	Language  people.Language
	// Call and Clerk are set when the stage is InCall.
	Call  Call
	Clerk people.Name
	// ClerkAway is true while that clerk's page is silent.
	ClerkAway bool
	// PIN is how the visit's PIN stands, when the stage is Passed.
	PIN enrolment.State
}

// Open trades a link's secret, or a code, for a pass. A browser that has a pass for that visit keeps it.
func (s *Service) Open(ctx context.Context, from audit.Origin, key string, had Pass) (Pass, error) {
	return s.OpenAmong(ctx, from, key, []Pass{had})
}

// OpenAmong is Open for a browser that may have passes for several people's visits.
func (s *Service) OpenAmong(ctx context.Context, from audit.Origin, key string, had []Pass) (Pass, error) {
	if err := s.Limiter.Take(ctx, throttle.Limit{Name: "video codes from", Uses: 30, Per: 15 * time.Minute}, from.Address); err != nil {
		return "", err
	}
	hash, pass := s.keyHash(key), Pass(rand.Text())
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := optional(database.One[Visit](database.ForUpdate(tx).Where("link_hash = ? OR code_hash = ?", hash, hash)))
		if err != nil {
			return err
		}
		open := false
		if visit != nil {
			if open, err = s.admits(tx, *visit); err != nil {
				return err
			}
		}
		switch kept, err := s.passFor(tx, visit, had); {
		case err != nil:
			return err
		case kept != "":
			pass = kept
			return nil
		case !open:
			if err := s.Trail.Record(tx, from, audit.About{}, keyRefused{}); err != nil {
				return err
			}
			return database.CommitThen(ErrUnknownKey)
		}
		err = tx.Exec(`INSERT INTO video_passes (token_hash, visit_id, consented) VALUES (?, ?, false)`, s.passHash(pass), visit.ID).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, from, visit.about(), opened{visit.ID})
	})
	if err != nil {
		return "", err
	}
	return pass, nil
}

// passFor is whichever of the passes still leads to the visit, or "".
func (s *Service) passFor(tx *gorm.DB, visit *Visit, passes []Pass) (Pass, error) {
	if visit == nil {
		return "", nil
	}
	for _, pass := range passes {
		held, err := s.read(tx, pass)
		if err != nil {
			return "", err
		}
		if held.visit.ID == visit.ID && held.stage != Gone {
			return pass, nil
		}
	}
	return "", nil
}

// Addressee is the patient's given name and initial: enough to tell two people at one device apart,
// and little for someone who was sent the link by mistake.
func (s *Service) Addressee(ctx context.Context, pass Pass) (string, error) {
	db := s.DB.WithContext(ctx)
	held, err := s.read(db, pass)
	if err != nil || !held.visit.PatientID.Valid {
		return "", err
	}
	patient, err := people.LoadPerson(db, held.visit.PatientID.UUID)
	if err != nil || patient.Given == "" {
		return patient.Family, err
	}
	capital := max(0, strings.IndexFunc(patient.Family, unicode.IsUpper)) // "de Vries" is V.
	initial, _ := utf8.DecodeRuneInString(patient.Family[capital:])
	return patient.Given + " " + string(initial) + ".", nil
}

// Progress tells the holder of a pass where they are, and counts as their being there.
func (s *Service) Progress(ctx context.Context, pass Pass) (Progress, error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	held, err := s.read(db, pass)
	if err != nil {
		return Progress{}, err
	}
	progress := Progress{Stage: held.stage, StartsAt: held.visit.StartsAt, ExpiresAt: held.visit.ExpiresAt, Language: held.visit.Language}
	if held.stage == InCall {
		clerk, err := people.LoadPerson(db, held.call.ClerkID)
		if err != nil {
			return Progress{}, err
		}
		progress.Call, progress.Clerk = *held.call, clerk.Name
		progress.Call.Stills, progress.ClerkAway = held.call.stillsAt(now), held.call.unattended(now)
	}
	if held.stage == Passed {
		pin, err := firstPIN(db, held.visit)
		if err != nil {
			return Progress{}, err
		}
		progress.PIN = pin.State
	}
	if (held.stage == Waiting || held.stage == InCall) && held.visit.silent(now, touchEvery) {
		err = db.Exec(`UPDATE video_visits SET patient_seen_at = ? WHERE id = ?`, now, held.visit.ID).Error
	}
	return progress, err
}

// Consent records that the patient agrees to be checked by video.
func (s *Service) Consent(ctx context.Context, from audit.Origin, pass Pass) error {
	return s.step(ctx, pass, ToConsent, func(tx *gorm.DB, held holder) error {
		if err := tx.Exec(`UPDATE video_passes SET consented = true WHERE token_hash = ?`, s.passHash(pass)).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), consented{held.visit.ID})
	})
}

// Enter takes the patient's place in the waiting room. From then on the link admits nobody else.
func (s *Service) Enter(ctx context.Context, from audit.Origin, pass Pass) error {
	return s.step(ctx, pass, ToEnter, func(tx *gorm.DB, held holder) error {
		now := s.Clock.Now()
		err := tx.Exec(`UPDATE video_visits SET seated_pass = ?, waiting_since = ?, patient_seen_at = ? WHERE id = ?`,
			s.passHash(pass), now, now, held.visit.ID).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), entered{held.visit.ID})
	})
}

// Leave gives up the patient's place, so that they can come back later or on another device.
// It ends any call, since whoever comes next is not yet the person whom the clerk saw. The clerk may still decide it.
func (s *Service) Leave(ctx context.Context, from audit.Origin, pass Pass) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		held, err := s.lock(tx, pass)
		if err != nil || (held.stage != Waiting && held.stage != InCall) {
			return err
		}
		if held.call != nil {
			if err := s.endCall(tx, from, held.visit, *held.call, callEnded{Ending: PatientLeft}); err != nil {
				return err
			}
		}
		if err := tx.Exec(`UPDATE video_visits SET seated_pass = NULL, waiting_since = NULL WHERE id = ?`, held.visit.ID).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), left{held.visit.ID})
	})
}

// Receipt is what an approved patient needs in order to enrol.
type Receipt struct {
	Slip enrolment.Slip
	MRN  string
}

// Receipt shows the PIN to the browser that was in the call, while that PIN is open.
func (s *Service) Receipt(ctx context.Context, from audit.Origin, pass Pass) (receipt Receipt, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		held, err := s.read(tx, pass)
		if err != nil {
			return err
		}
		if held.stage != Passed {
			return fault.ErrNotFound
		}
		pin, err := firstPIN(tx, held.visit)
		if err != nil {
			return err
		}
		if pin.State != enrolment.Open {
			return fault.ErrNotFound
		}
		kept, err := s.unseal(held.visit)
		if err != nil {
			return err
		}
		receipt = Receipt{kept.Slip, pin.MRN}
		err = tx.Exec(`UPDATE video_calls SET pin_shown_at = ? WHERE check_id = ? AND pin_shown_at IS NULL`, s.Clock.Now(), held.visit.CheckID).Error
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), pinShown{held.visit.ID})
	})
	return receipt, err
}

// holder is what a pass leads to.
type holder struct {
	stage Stage
	visit Visit
	call  *Call // Live, or nil.
}

func (s *Service) read(tx *gorm.DB, pass Pass) (holder, error) {
	type joined struct {
		Visit
		Consented bool
	}
	hash, now := s.passHash(pass), s.Clock.Now()
	row, err := optional(database.One[joined](tx.Raw(`
		SELECT v.*, p.consented FROM video_passes p JOIN video_visits v ON v.id = p.visit_id WHERE p.token_hash = ?`, hash)))
	if row == nil {
		return holder{stage: Gone}, err
	}
	held, seated := holder{visit: row.Visit}, hash.Equal(row.SeatedPass)
	if seated && row.State == Invited {
		if held.call, err = s.liveCall(tx, row.ID); err != nil {
			return holder{}, err
		}
	}
	open, err := s.admits(tx, row.Visit)
	switch {
	case err != nil:
		return holder{}, err
	case held.call != nil:
		held.stage = InCall
	case row.expired(now), row.State == Invited && !open, row.State != Invited && !seated:
		held.stage = Gone
	case row.State == Approved:
		held.stage = Passed
	case row.State == Refused:
		held.stage = NotPassed
	case row.Closure == closedWrongFile:
		held.stage = Mismatched
	case seated:
		held.stage = Waiting
	case row.WaitingSince != nil:
		held.stage = Elsewhere
	case !row.Consented:
		held.stage = ToConsent
	case now.Before(row.StartsAt.Add(-OpensEarly)):
		held.stage = Early
	default:
		held.stage = ToEnter
	}
	return held, nil
}

func (s *Service) lock(tx *gorm.DB, pass Pass) (holder, error) {
	var locked []uuid.UUID
	err := tx.Raw(`SELECT id FROM video_visits WHERE id = (SELECT visit_id FROM video_passes WHERE token_hash = ?)
		FOR NO KEY UPDATE`, s.passHash(pass)).Scan(&locked).Error
	if err != nil {
		return holder{}, err
	}
	return s.read(tx, pass)
}

// step makes a change if the holder is at the stage it belongs to. At any other it does nothing,
// and Progress says why: the step was taken already, or is not theirs to take.
func (s *Service) step(ctx context.Context, pass Pass, at Stage, change func(*gorm.DB, holder) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		held, err := s.lock(tx, pass)
		if err != nil || held.stage != at {
			return err
		}
		return change(tx, held)
	})
}

func (s *Service) passHash(pass Pass) keyring.Digest { return s.Keys.Hash("video pass", string(pass)) }
