package videocheck

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Sheet is what a clerk has beside the video.
type Sheet struct {
	Call Call
	// Live is false once the call has ended or lapsed.
	Live     bool
	Patient  people.Patient
	Language people.Language
	Why      proofing.Circumstance
}

// Briefing is a Sheet with where its call stands and what came before it.
type Briefing struct {
	Sheet
	Status Status
	// Earlier is the patient's other calls, and Failed their failed checks by other routes.
	Earlier []PastCall
	Failed  []proofing.Past
}

// Status is where a call stands for its clerk.
type Status struct {
	Call Call
	Live bool
	// Undecided is true while the clerk may refuse, and Approvable while they may also approve.
	Undecided, Approvable bool
	// Aftermath is set once the call is not live.
	Aftermath Aftermath
	// Refusals counts the patient's failed checks, so that a page can tell when there is a new one.
	Refusals int
}

// Aftermath is what has become of the patient since a call ended.
type Aftermath string

// The aftermaths.
const (
	PINSeen     Aftermath = "pin_seen"
	PINUnseen   Aftermath = "pin_unseen"
	PINMissed   Aftermath = "pin_missed" // It was never shown, and no longer can be.
	PINUsed     Aftermath = "pin_used"
	PINVoid     Aftermath = "pin_void"
	TurnedAway  Aftermath = "turned_away"
	HasAccount  Aftermath = "has_account" // The face did not match, and the file has an account.
	ToRematch   Aftermath = "wrong_file"
	PlaceKept   Aftermath = "waiting"
	CameBack    Aftermath = "came_back"
	OutOfTouch  Aftermath = "out_of_touch" // They have their place, but their page is silent.
	WithAnother Aftermath = "with_another"
	MayReturn   Aftermath = "may_return"
	VisitClosed Aftermath = "closed"
)

// Sheet opens a clerk's own call, live or over.
func (s *Service) Sheet(ctx context.Context, clerk people.Actor, id uuid.UUID) (Sheet, error) {
	briefing, err := s.Brief(ctx, clerk, id)
	return briefing.Sheet, err
}

// Brief opens a clerk's own call, live or over, with the patient's earlier calls and refusals.
func (s *Service) Brief(ctx context.Context, clerk people.Actor, id uuid.UUID) (b Briefing, err error) {
	err = s.withOwnCall(ctx, clerk, id, func(tx *gorm.DB, in underWay) error {
		kept, err := s.unseal(in.visit)
		if err != nil {
			return err
		}
		if b.Status, err = s.status(tx, in.visit, in.call); err != nil {
			return err
		}
		b.Sheet = Sheet{Call: b.Status.Call, Live: b.Status.Live, Patient: in.patient, Language: in.visit.Language, Why: kept.circumstance()}
		checks, err := proofing.HistoryOfFile(tx, in.patient.ID)
		if err != nil {
			return err
		}
		b.Failed = slices.DeleteFunc(checks, func(check proofing.Past) bool { return check.Passed || check.Method == proofing.Video })
		return s.Trail.Record(tx, clerk.From, in.visit.about(), callOpened{id})
	})
	if err != nil {
		return Briefing{}, err
	}
	calls, err := s.pastCalls(ctx, clerk, b.Patient.ID)
	b.Earlier = slices.DeleteFunc(calls, func(past PastCall) bool { return past.ID == id })
	return b, err
}

// Status tells a clerk's page where their own call stands. While it is live, that counts as their being there.
func (s *Service) Status(ctx context.Context, clerk people.Actor, id uuid.UUID) (Status, error) {
	db := s.DB.WithContext(ctx)
	call, visit, err := ownCall(db, clerk, id)
	if err != nil {
		return Status{}, err
	}
	if err := s.touch(db, call); err != nil {
		return Status{}, err
	}
	return s.status(db, visit, call)
}

func (s *Service) status(tx *gorm.DB, visit Visit, call Call) (status Status, err error) {
	now := s.Clock.Now()
	call.Stills = call.stillsAt(now)
	status = Status{Call: call, Live: call.live(now), Undecided: call.undecided(now)}
	if status.Undecided {
		seat, err := s.seatToApprove(tx, visit, call)
		if err != nil {
			return Status{}, err
		}
		status.Approvable = seat != nil
	}
	if !status.Live {
		if status.Aftermath, err = s.aftermath(tx, visit, call); err != nil {
			return Status{}, err
		}
	}
	err = tx.Raw(`SELECT count(*) FROM identity_checks WHERE person_id = ? AND NOT passed`, visit.PatientID).Scan(&status.Refusals).Error
	return status, err
}

func (s *Service) aftermath(tx *gorm.DB, visit Visit, call Call) (Aftermath, error) {
	switch {
	case call.Ending == EndedApproved:
		return s.afterApproval(tx, visit, call)
	case call.Misfiled:
		return ToRematch, nil
	case call.Ground == Likeness:
		if enrolled, err := credential.Exists(tx, visit.PatientID.UUID); err != nil || enrolled {
			return HasAccount, err
		}
	}
	if call.Ending == EndedRefused && call.CheckID == visit.CheckID {
		return TurnedAway, nil
	}
	next, err := s.liveCall(tx, visit.ID)
	if err != nil || next != nil {
		return WithAnother, err
	}
	open, err := s.admits(tx, visit)
	switch {
	case err != nil || !open || visit.Revision != call.Revision:
		return VisitClosed, err
	case visit.WaitingSince == nil:
		return MayReturn, nil
	case visit.silent(s.Clock.Now(), patientQuiet):
		return OutOfTouch, nil
	case visit.WaitingSince.After(call.StartedAt), call.Interruption == PatientLeft:
		return CameBack, nil
	}
	return PlaceKept, nil
}

func (s *Service) afterApproval(tx *gorm.DB, visit Visit, call Call) (Aftermath, error) {
	pin, err := firstPIN(tx, visit)
	switch {
	case err != nil:
		return "", err
	case pin.State == enrolment.Spent:
		return PINUsed, nil
	case pin.State != enrolment.Open:
		return PINVoid, nil
	case call.PINShownAt != nil:
		return PINSeen, nil
	case visit.expired(s.Clock.Now()):
		return PINMissed, nil
	}
	return PINUnseen, nil
}

// issuedPIN is how the PIN that a visit ended in stands.
type issuedPIN struct {
	MRN   string
	State enrolment.State
}

// firstPIN reads an approved visit's own PIN. A reissued one rests on the same check, but is not the one kept here.
func firstPIN(tx *gorm.DB, visit Visit) (issuedPIN, error) {
	return database.One[issuedPIN](tx.Raw(`
		SELECT p.mrn, i.state FROM invitations i JOIN patients p ON p.id = i.patient_id
		WHERE i.patient_id = ? AND i.check_id = ? ORDER BY i.sequence LIMIT 1`, visit.PatientID, visit.CheckID))
}
