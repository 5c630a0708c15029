package videocheck

import (
	"bytes"
	"context"
	"strconv"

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
//	Unasked ─▶ Asked ─▶ Agreed ⇄ Wanted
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
)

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
	return s.inCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		next, event := Asked, audit.Event(stillsAsked{id})
		if in.call.Stills == Agreed || in.call.Stills == Wanted {
			next, event = Wanted, stillWanted{id}
		}
		var taken int64
		err := tx.Table("evidence").Where("matter_id = ?", id).Count(&taken).Error
		switch {
		case err != nil || next == in.call.Stills:
			return err
		case taken >= MaxStills:
			return ErrTooManyStills
		}
		if err := setStills(tx, in.call, next); err != nil {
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
		if held.stage != InCall || held.call.Stills != Wanted {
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
