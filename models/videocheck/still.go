package videocheck

import (
	"bytes"
	"context"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// Stills is where a call stands on pictures of documents. The patient's own browser takes them,
// from the camera at its full size, so they are sharp however poor the connection.
//
//	Unasked ─▶ Asked ─▶ Agreed ⇄ Wanted ⇄ Missed
//	             ⇅        │
//	           Declined ◀─┘
type Stills string

// The standings.
const (
	Unasked  Stills = "unasked"
	Asked    Stills = "asked"
	Declined Stills = "declined"
	Agreed   Stills = "agreed"
	Wanted   Stills = "wanted" // The clerk has pressed the button, and the picture is on its way.
	Missed   Stills = "missed" // It was not taken in time. This is read off the clock.
)

// A picture is of what the clerk saw on pressing the button, so it is taken at once or not at all.
const (
	stillTakenWithin = 4 * time.Second
	stillSentWithin  = 20 * time.Second
)

func (c Call) wantsStill(now time.Time, within time.Duration) bool {
	return c.Stills == Wanted && c.StillWantedAt != nil && now.Sub(*c.StillWantedAt) < within
}

func (c Call) stillsAt(now time.Time) Stills {
	if c.Stills == Wanted && !c.wantsStill(now, stillTakenWithin) {
		return Missed
	}
	return c.Stills
}

// Limits on stills.
const (
	MaxStills     = 8 // In one call.
	MaxStillBytes = 2 << 20
)

// Why a still is not taken.
var (
	ErrTooManyStills = fault.Refusal("problem.video_too_many_stills").With(strconv.Itoa(MaxStills))
	ErrStillUnwanted = fault.Refusal("problem.video_still_unwanted")
)

// WantStill has a still taken if the patient has agreed to that, and otherwise asks them.
func (s *Service) WantStill(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return s.withOwnCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		now := s.Clock.Now()
		if !in.call.live(now) {
			return ErrCallOver
		}
		next, event := Asked, audit.Event(stillsAsked{id})
		if in.call.Stills == Agreed || in.call.Stills == Wanted {
			next, event = Wanted, stillWanted{id}
		}
		var taken int64
		err := tx.Table("evidence").Where("matter_id = ?", id).Count(&taken).Error
		switch {
		case err != nil || next == in.call.stillsAt(now):
			return err
		case taken >= MaxStills:
			return ErrTooManyStills
		}
		if err := tx.Exec(`UPDATE video_calls SET stills = ?, still_wanted_at = ? WHERE id = ?`, next, now, id).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, in.visit.about(), event)
	})
}

// AnswerStills records the patient's yes or no. A yes needs the question to have been put;
// a no may come at any time.
func (s *Service) AnswerStills(ctx context.Context, from audit.Origin, pass Pass, agrees bool) error {
	return s.step(ctx, pass, InCall, func(tx *gorm.DB, held holder) error {
		answer := Declined
		if agrees {
			answer = Agreed
		}
		if held.call.Stills == answer || (agrees && held.call.Stills != Asked) {
			return nil
		}
		if err := setStills(tx, *held.call, answer); err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), stillsAnswered{held.call.ID, agrees})
	})
}

// MissStill withdraws the call for a picture that the patient's browser cannot take, as when its camera is off.
func (s *Service) MissStill(ctx context.Context, from audit.Origin, pass Pass) error {
	return s.step(ctx, pass, InCall, func(tx *gorm.DB, held holder) error {
		if !held.call.wantsStill(s.Clock.Now(), stillSentWithin) {
			return nil
		}
		if err := tx.Exec(`UPDATE video_calls SET still_wanted_at = NULL WHERE id = ?`, held.call.ID).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, from, held.visit.about(), stillMissed{held.call.ID})
	})
}

// SendStill keeps the one picture that the clerk has asked for, as evidence filed in the clerk's name.
func (s *Service) SendStill(ctx context.Context, pass Pass, picture []byte) error {
	if len(picture) > MaxStillBytes {
		return evidence.ErrTooLarge.With(strconv.Itoa(MaxStillBytes >> 20))
	}
	if !bytes.HasPrefix(picture, []byte("\xff\xd8\xff")) {
		return evidence.ErrType
	}
	file, err := evidence.Read("still", bytes.NewReader(picture))
	if err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		held, err := s.lock(tx, pass)
		if err != nil {
			return err
		}
		if held.stage != InCall || !held.call.wantsStill(s.Clock.Now(), stillSentWithin) {
			return ErrStillUnwanted
		}
		clerk := people.Actor{Person: people.Person{ID: held.call.ClerkID}, From: audit.Origin{ActorID: held.call.ClerkID}}
		if clerk.Posts, err = people.LoadPosts(tx, clerk.ID); err != nil {
			return err
		}
		_, err = s.Vault.Store(tx, clerk, evidence.Filing{
			OrganizationID: held.visit.OrganizationID, PersonID: held.visit.PatientID.UUID,
			Purpose: evidence.Identity, MatterID: held.call.ID, Label: "video_still",
		}, file)
		if err != nil {
			return err
		}
		return setStills(tx, *held.call, Agreed)
	})
}

func setStills(tx *gorm.DB, call Call, stills Stills) error {
	return tx.Exec(`UPDATE video_calls SET stills = ? WHERE id = ?`, stills, call.ID).Error
}
