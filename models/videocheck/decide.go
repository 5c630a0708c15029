package videocheck

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// ErrNoVideo refuses an approval in a call where the relay has not carried the patient's video.
var ErrNoVideo = fault.Refusal("problem.video_not_carried")

// Approve holds the documents to the same standard as at the desk and issues the patient's PIN.
// The PIN goes to the patient's screen; the clerk never sees it.
func (s *Service) Approve(ctx context.Context, clerk people.Actor, id uuid.UUID, pair [2]proofing.Shown) error {
	return s.inCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		if in.call.CarriedAt == nil {
			return ErrNoVideo
		}
		if err := s.Enrolments.Eligible(tx, in.patient); err != nil {
			return err
		}
		documents, err := s.Checks.PatientStandard().Examine(pair)
		if err != nil {
			return err
		}
		return s.decide(tx, clerk, in, proofing.Check{Passed: true, Documents: documents}, callEnded{Ending: EndedApproved})
	})
}

// Ground is why a clerk could not verify someone.
type Ground string

// The grounds.
const (
	Documents   Ground = "documents" // Missing, expired or not accepted.
	Likeness    Ground = "likeness"  // The person does not match the photo or the file.
	Picture     Ground = "picture"   // Too poor to judge.
	OtherGround Ground = "other"
)

// Grounds lists the grounds.
func Grounds() []Ground { return []Ground{Documents, Likeness, Picture, OtherGround} }

// Refuse records a check that did not pass, and why.
func (s *Service) Refuse(ctx context.Context, clerk people.Actor, id uuid.UUID, ground Ground, detail string) error {
	detail = fold.Tidy(detail)
	return s.inCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		switch {
		case !slices.Contains(Grounds(), ground):
			return fault.Field("ground", "problem.video_ground_missing")
		case ground == OtherGround && detail == "":
			return fault.Field("detail", "problem.video_detail_missing")
		}
		if err := people.CheckLength("detail", detail); err != nil {
			return err
		}
		return s.decide(tx, clerk, in, proofing.Check{}, callEnded{Ending: EndedRefused, Ground: ground, Detail: detail})
	})
}

func (s *Service) decide(tx *gorm.DB, clerk people.Actor, in underWay, check proofing.Check, end callEnded) error {
	kept, err := s.unseal(in.visit)
	if err != nil {
		return err
	}
	check.Method, check.Circumstance = proofing.Video, kept.circumstance()
	if check, err = s.Checks.Record(tx, clerk, in.patient.About(), check); err != nil {
		return err
	}
	visit, outcome := in.visit, private{}
	visit.State, visit.CheckID = Refused, uuid.NullUUID{UUID: check.ID, Valid: true}
	visit.ExpiresAt = s.Clock.Now().Add(OutcomeShown)
	if check.Passed {
		visit.State = Approved
		if outcome.Slip, err = s.Enrolments.IssuePIN(tx, clerk.From, check, in.patient.ID); err != nil {
			return err
		}
	}
	if err := s.save(tx, visit, outcome); err != nil {
		return err
	}
	end.Check = check.ID
	return s.endCall(tx, clerk.From, visit, in.call, end)
}
