package registration

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Action is a change to a registrar's status.
type Action string

// The actions.
const (
	Approve   Action = "approve"
	Suspend   Action = "suspend"
	Reinstate Action = "reinstate"
	Revoke    Action = "revoke"
)

// Empowers reports whether the action gives someone a registrar's powers, rather than taking them away.
func (a Action) Empowers() bool { return a == Approve || a == Reinstate }

// Answer is what became of a request.
type Answer string

// The answers.
const (
	Waiting Answer = "waiting"
	Granted Answer = "granted"
	Refused Answer = "refused"
)

// Attestations lists what the responsible person attests of a nominee (3.1a).
func Attestations() []string { return []string{"time", "stable_post", "level", "policies"} }

// The refusals of a request about a registrar.
var (
	ErrUnattested = fault.Field("attested", "problem.nominee_unattested")
	ErrAction     = fault.Field("action", "problem.registrar_action")
	ErrWaiting    = fault.Refusal("problem.registrar_request_waiting")
	ErrOwnRequest = fault.Refusal("problem.registrar_own_request")
)

// Supervisors lists who has a say over registrars.
func Supervisors() []people.Role {
	return []people.Role{people.ResponsiblePerson, people.RegistrationAuthority}
}

// Request is one request to change a registrar's status, kept for good (3.1.2a).
type Request struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
	Action         Action
	Reason         string
	RequestedBy    uuid.UUID
	RequestedAt    time.Time
	Outcome        Answer
	// Comment is the authority's.
	Comment   string `gorm:"column:answer"`
	DecidedBy uuid.NullUUID
	DecidedAt *time.Time
}

// TableName tells GORM where requests live.
func (Request) TableName() string { return "registrar_requests" }

func (r Request) about() audit.About {
	return audit.About{OrganizationID: r.OrganizationID, PersonID: r.PersonID}
}

// Motion is what an officer wants done about a registrar.
type Motion struct {
	Of       audit.About
	Action   Action
	Reason   string
	Attested []string
}

// Move files a request. The registration authority's own suspension or revocation takes effect
// at once; anything else waits for it (3.1.1a).
func (s *Service) Move(ctx context.Context, officer people.Actor, motion Motion) (request Request, err error) {
	err = s.change(ctx, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, officer, motion.Of.PersonID, Supervisors()...)
		if err != nil {
			return err
		}
		if !slices.Contains(m.Organizations, motion.Of.OrganizationID) {
			return fault.ErrNotFound
		}
		if err := s.checkMotion(tx, officer, m, motion); err != nil {
			return err
		}
		request = Request{
			ID: people.NewID(), OrganizationID: motion.Of.OrganizationID, PersonID: m.ID, Action: motion.Action,
			Reason: motion.Reason, RequestedBy: officer.ID, RequestedAt: s.Clock.Now(), Outcome: Waiting,
		}
		if err := tx.Create(&request).Error; err != nil {
			return err
		}
		if err := s.Trail.Record(tx, officer.From, motion.Of, registrarRequested{request.ID, motion.Action, motion.Reason, motion.Attested}); err != nil {
			return err
		}
		if !motion.Action.Empowers() && officer.Holds(people.RegistrationAuthority, request.OrganizationID) {
			return s.decide(tx, officer.From, &request, Granted, "")
		}
		return s.tellAuthorities(tx, request)
	})
	return request, err
}

func (s *Service) checkMotion(tx *gorm.DB, officer people.Actor, m Member, motion Motion) error {
	standing, err := standingOf(tx, motion.Of)
	switch {
	case err != nil:
		return err
	case standing.Waiting != uuid.Nil:
		return ErrWaiting
	case !slices.Contains(standing.Actions(officer, motion.Of.OrganizationID), motion.Action):
		return ErrAction
	case !motion.Action.Empowers():
		return people.CheckFilled("reason", motion.Reason, "problem.give_reason")
	}
	var unattested error
	if !slices.Equal(slices.Sorted(slices.Values(motion.Attested)), slices.Sorted(slices.Values(Attestations()))) {
		unattested = ErrUnattested
	}
	return errors.Join(s.mayRegister(tx, m), unattested, people.CheckLength("reason", motion.Reason))
}

// mayRegister is mayTakeOn for a registrar, whose form has no list of roles to point at.
func (s *Service) mayRegister(tx *gorm.DB, m Member) error {
	err := s.mayTakeOn(tx, m, people.Registrar)
	if problem, ok := errors.AsType[fault.Problem](err); ok {
		return problem.On("")
	}
	return err
}

// Decide is the registration authority's answer to a request. A refusal needs a comment.
func (s *Service) Decide(ctx context.Context, authority people.Actor, id uuid.UUID, answer Answer, comment string) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		request, err := database.One[Request](tx.Where("id = ? AND organization_id IN ?", id, authority.Where(people.RegistrationAuthority)))
		switch {
		case err != nil:
			return err
		case request.Outcome != Waiting:
			return entitlement.ErrAnswered
		case authority.ID == request.PersonID:
			return ErrSelf
		case answer == Refused:
			err = people.CheckFilled("comment", comment, "problem.give_reason")
		case answer != Granted:
			err = fault.Field("answer", "problem.answer_missing")
		default:
			err = errors.Join(people.CheckLength("comment", comment), s.mayGrant(tx, authority, request))
		}
		if err != nil {
			return err
		}
		return s.decide(tx, authority.From, &request, answer, comment)
	})
}

func (s *Service) mayGrant(tx *gorm.DB, authority people.Actor, request Request) error {
	if !request.Action.Empowers() {
		return nil
	}
	if authority.ID == request.RequestedBy {
		return ErrOwnRequest
	}
	if err := proofing.MayRegister(tx, authority.ID); err != nil {
		return err
	}
	m, err := s.colleague(tx, authority, request.PersonID, people.RegistrationAuthority)
	if err != nil {
		return err
	}
	return s.mayRegister(tx, m)
}

func (s *Service) decide(tx *gorm.DB, from audit.Origin, request *Request, answer Answer, comment string) error {
	before, err := standingOf(tx, request.about())
	if err != nil {
		return err
	}
	request.Outcome, request.Comment, request.DecidedAt = answer, comment, new(s.Clock.Now())
	if from.ActorID != request.PersonID { // Closing one's own account decides nothing.
		request.DecidedBy = audit.OrNull(from.ActorID)
	}
	if err := tx.Model(request).Select("outcome", "answer", "decided_by", "decided_at").Updates(request).Error; err != nil {
		return err
	}
	event := registrarDecided{Request: request.ID, Action: request.Action, Answer: answer, Comment: comment}
	if answer == Refused {
		return s.Trail.Record(tx, from, request.about(), event)
	}
	after := request.Action.result()
	event.Changes.Note("registrar", string(before.Status), string(after))
	if err := s.Trail.Record(tx, from, request.about(), event); err != nil {
		return err
	}
	err = s.Outbox.Queue(tx, notice.Notice{To: request.about(), Message: "mail.registrar_status", Values: notice.Values{Phrase: "detail.registrar." + string(after)}})
	if err != nil {
		return err
	}
	if request.Action.Empowers() {
		return s.grantAll(tx, from, request.about(), []people.Role{people.Registrar})
	}
	if err := s.People.EndRole(tx, from, request.about(), people.Registrar); err != nil {
		return err
	}
	return s.settle(tx, from, request.about())
}

func (s *Service) tellAuthorities(tx *gorm.DB, request Request) error {
	authorities, err := people.Holders(tx, request.OrganizationID, people.RegistrationAuthority)
	if err != nil {
		return err
	}
	for _, authority := range authorities {
		err := s.Outbox.Queue(tx, notice.Notice{
			To:      audit.About{OrganizationID: request.OrganizationID, PersonID: authority.ID},
			Message: "mail.registrar_request", Values: notice.Values{Link: "/admin/registrars"},
		})
		if err != nil {
			return err
		}
	}
	return nil
}
