package videocheck

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// ErrNoVideo refuses an approval in a call where the relay has not carried the patient's video.
var ErrNoVideo = fault.Refusal("problem.video_not_carried")

// Approve holds the documents to the same standard as at the desk and issues the patient's PIN.
// The PIN goes to the browser that was in the call, even if that has left; the clerk never sees it.
func (s *Service) Approve(ctx context.Context, clerk people.Actor, id uuid.UUID, pair [2]proofing.Shown) error {
	return s.toDecide(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		seat, err := s.seatToApprove(tx, in.visit, in.call)
		switch {
		case err != nil:
			return err
		case seat == nil:
			return ErrCallOver
		case in.patient.ID != in.visit.PatientID.UUID:
			return ErrFileMerged
		case in.call.CarriedAt == nil:
			return ErrNoVideo
		}
		if err := s.Enrolments.Eligible(tx, in.patient); err != nil {
			return err
		}
		documents, err := s.Checks.PatientStandard().Examine(pair)
		if err != nil {
			return err
		}
		check, err := s.recordCheck(tx, clerk, in, proofing.Check{Passed: true, Documents: documents})
		if err != nil {
			return err
		}
		slip, err := s.Enrolments.IssuePIN(tx, clerk.From, check, in.patient.ID)
		if err != nil {
			return err
		}
		in.visit.State, in.visit.CheckID = Approved, audit.OrNull(check.ID)
		if err := s.conclude(tx, in.visit, seat, private{Slip: slip}); err != nil {
			return err
		}
		return s.endCall(tx, clerk.From, in.visit, in.call, callEnded{Ending: EndedApproved, Check: check.ID})
	})
}

// seatToApprove is the pass that a PIN would be shown to, or nil if the call cannot be approved.
// One that the patient left can be, until another browser or another call takes its place.
func (s *Service) seatToApprove(tx *gorm.DB, visit Visit, call Call) (keyring.Digest, error) {
	if call.live(s.Clock.Now()) {
		return visit.SeatedPass, nil
	}
	if call.Ending != PatientLeft || !call.holdsInvitationOf(visit) {
		return nil, nil
	}
	var later int64
	err := tx.Model(&Call{}).Where("visit_id = ? AND (started_at, id) > (?, ?)", visit.ID, call.StartedAt, call.ID).Count(&later).Error
	if err != nil || later > 0 {
		return nil, err
	}
	seat, err := seatOf(tx, call)
	if visit.SeatedPass != nil && !visit.SeatedPass.Equal(seat) {
		return nil, err
	}
	return seat, err
}

// seatOf is the pass of the browser that was in a call.
func seatOf(tx *gorm.DB, call Call) (keyring.Digest, error) {
	row, err := database.One[struct{ SeatedPass keyring.Digest }](tx.Raw(`SELECT seated_pass FROM video_calls WHERE id = ?`, call.ID))
	return row.SeatedPass, err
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

// Refuse records a check that did not pass, and why, whether or not the caller is still there.
// A face that does not match also cancels the patient's PIN, and ends a colleague's call by the same code.
func (s *Service) Refuse(ctx context.Context, clerk people.Actor, id uuid.UUID, ground Ground, detail string) error {
	detail = fold.Tidy(detail)
	return s.toDecide(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		switch {
		case !slices.Contains(Grounds(), ground):
			return fault.Field("ground", "problem.video_ground_missing")
		case ground == OtherGround && detail == "":
			return fault.Field("detail", "problem.video_detail_missing")
		}
		if err := people.CheckLength("detail", detail); err != nil {
			return err
		}
		check, err := s.recordCheck(tx, clerk, in, proofing.Check{})
		if err != nil {
			return err
		}
		err = s.endCall(tx, clerk.From, in.visit, in.call, callEnded{Ending: EndedRefused, Check: check.ID, Ground: ground, Detail: detail})
		if err != nil {
			return err
		}
		if ground == Likeness {
			if err := s.Enrolments.CancelAfterMismatch(tx, clerk.From, in.patient.ID); err != nil {
				return err
			}
		}
		if !in.call.holdsInvitationOf(in.visit) {
			return nil
		}
		next, err := s.liveCall(tx, in.visit.ID)
		if err != nil {
			return err
		}
		if next != nil && ground != Likeness {
			return nil // The colleague may have a better picture, or be shown other documents.
		}
		in.visit.State, in.visit.CheckID = Refused, audit.OrNull(check.ID)
		return s.turnAway(tx, clerk, in)
	})
}

// WrongFile ends a call whose caller is someone else, matched to this file by mistake. No check is recorded,
// the calls by that invitation and their stills leave the patient's file, and any request is to be answered again.
func (s *Service) WrongFile(ctx context.Context, clerk people.Actor, id uuid.UUID, detail string) error {
	detail = fold.Tidy(detail)
	return s.toDecide(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		if err := people.CheckLength("mix_up", detail); err != nil {
			return err
		}
		if err := s.endCall(tx, clerk.From, in.visit, in.call, callEnded{Ending: EndedWrongFile, Detail: detail}); err != nil {
			return err
		}
		if !in.call.holdsInvitationOf(in.visit) {
			return s.misfile(tx, in.call)
		}
		if err := s.requeue(tx, in.visit); err != nil {
			return err
		}
		in.visit.State, in.visit.Closure = Cancelled, closedWrongFile
		if err := s.turnAway(tx, clerk, in); err != nil {
			return err
		}
		return s.misfile(tx, in.call)
	})
}

// misfile takes a call off the patient's file, with the undecided ones that came by the same invitation.
func (s *Service) misfile(tx *gorm.DB, call Call) error {
	var calls []uuid.UUID
	err := tx.Raw(`UPDATE video_calls SET misfiled = true, decide_by = NULL
		WHERE visit_id = ? AND revision = ? AND check_id IS NULL AND NOT misfiled RETURNING id`, call.VisitID, call.Revision).Scan(&calls).Error
	if err != nil {
		return err
	}
	return s.Vault.Misfile(tx, calls...)
}

// requeue puts the request that a visit began with, if any, before the clerks again.
func (s *Service) requeue(tx *gorm.DB, visit Visit) error {
	kept, err := s.unseal(visit)
	if err != nil || kept.Applicant == (Applicant{}) {
		return err
	}
	return s.save(tx, s.newRequest(visit.OrganizationID, visit.Language), private{Applicant: kept.Applicant, Reason: kept.Reason, Note: kept.Note})
}

func (s *Service) recordCheck(tx *gorm.DB, clerk people.Actor, in underWay, check proofing.Check) (proofing.Check, error) {
	kept, err := s.unseal(in.visit)
	if err != nil {
		return proofing.Check{}, err
	}
	check.Method, check.Circumstance = proofing.Video, kept.circumstance()
	return s.Checks.Record(tx, clerk, in.patient.About(), check)
}

// turnAway concludes a visit with no PIN, and ends any call that a colleague has begun with it since.
func (s *Service) turnAway(tx *gorm.DB, clerk people.Actor, in underWay) error {
	next, err := s.liveCall(tx, in.visit.ID)
	if err != nil {
		return err
	}
	if next != nil {
		if err := s.endCall(tx, clerk.From, in.visit, *next, callEnded{Ending: Overtaken}); err != nil {
			return err
		}
	}
	seat := in.visit.SeatedPass
	if seat == nil {
		if seat, err = seatOf(tx, in.call); err != nil {
			return err
		}
	}
	return s.conclude(tx, in.visit, seat, private{})
}

// conclude saves a decided visit, whose outcome one browser may see for a while.
func (s *Service) conclude(tx *gorm.DB, visit Visit, seat keyring.Digest, outcome private) error {
	now := s.Clock.Now()
	visit.ExpiresAt = now.Add(OutcomeShown)
	visit.SeatedPass = seat
	if seat != nil && visit.WaitingSince == nil {
		visit.WaitingSince = &now
	}
	return s.save(tx, visit, outcome)
}

// cancelDoubtedPINs cancels any PIN that is still open from before a face that did not match.
// Refuse leaves none, but earlier versions did.
func (s *Service) cancelDoubtedPINs(ctx context.Context) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var patients []uuid.UUID
		err := tx.Raw(`SELECT DISTINCT k.person_id FROM video_calls c JOIN identity_checks k ON k.id = c.check_id
			JOIN invitations i ON i.person_id = k.person_id AND i.patient_id = k.person_id AND i.state = 'open'
			JOIN identity_checks passed ON passed.id = i.check_id
			WHERE c.ground = ? AND passed.sequence < k.sequence`, Likeness).Scan(&patients).Error
		if err != nil {
			return err
		}
		for _, patient := range patients {
			if err := s.Enrolments.CancelAfterMismatch(tx, audit.Origin{}, patient); err != nil {
				return err
			}
		}
		return nil
	})
}
