package videocheck

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Closure is why a visit was closed with no decision.
type Closure string

// The reasons for declining a request.
const (
	NoFile       Closure = "no_file"
	TooYoung     Closure = "too_young"
	ForAnother   Closure = "for_another" // The sender acts for the patient.
	Enrolled     Closure = "enrolled"
	OtherClosure Closure = "other"
)

const (
	closedByClerk   Closure = "by_clerk"
	closedReplaced  Closure = "replaced"
	closedAnswered  Closure = "answered"
	closedNeedless  Closure = "needless"
	closedWrongFile Closure = "wrong_file"
)

// DeclineReasons lists the reasons for declining a request.
func DeclineReasons() []Closure {
	return []Closure{NoFile, TooYoung, ForAnother, Enrolled, OtherClosure}
}

// message is what the sender is told. The reasons that come from a file share one, which has the next step
// for each of them, so that nobody learns who is a patient or who has an account.
func (c Closure) message() string {
	switch c {
	case TooYoung:
		return "mail.video_too_young"
	case ForAnother:
		return "mail.video_for_another"
	default:
		return "mail.video_declined"
	}
}

// Reply is what the sender of a declined request is told, and how.
type Reply struct {
	Applicant Applicant
	// Message is the ID of the notice.
	Message string
	// Mailed is false when it is for the clerk to pass on.
	Mailed bool
}

// Decline closes a request, keeps why, and tells its sender what to do instead.
func (s *Service) Decline(ctx context.Context, clerk people.Actor, id uuid.UUID, why Closure, detail string) (reply Reply, err error) {
	detail = fold.Tidy(detail)
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := s.openRequest(tx, clerk, id)
		switch {
		case err != nil:
			return err
		case !slices.Contains(DeclineReasons(), why):
			return fault.Field("closure", "problem.video_closure_missing")
		case why == OtherClosure && detail == "":
			return fault.Field("detail", "problem.video_detail_missing")
		}
		if err := people.CheckLength("detail", detail); err != nil {
			return err
		}
		kept, err := s.unseal(visit)
		if err != nil {
			return err
		}
		reply = Reply{Applicant: kept.Applicant, Message: why.message(), Mailed: s.Outbox.Transport != nil && kept.Applicant.Contact.Email != ""}
		if reply.Mailed {
			if err := s.Outbox.Queue(tx, notice.Notice{To: visit.about(), Visitor: kept.sender(visit), Message: reply.Message}); err != nil {
				return err
			}
		}
		visit.State, visit.Closure, visit.ExpiresAt = Cancelled, why, s.Clock.Now()
		if err := s.save(tx, visit, private{}); err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, visit.about(), declined{visit.ID, why, detail})
	})
	return reply, err
}
