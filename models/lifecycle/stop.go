package lifecycle

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// longestLeaveYears is enough for parental leave, and catches a mistyped year.
const longestLeaveYears = 2

// The refusals of stopping an account.
var (
	ErrNoAccount          = fault.Refusal("problem.no_account")
	ErrRevoked            = fault.Refusal("problem.account_revoked")
	ErrUnderInvestigation = fault.Refusal("problem.account_held")
	ErrGround             = fault.Field("ground", "problem.ground_missing")
	ErrSameGround         = fault.Field("ground", "problem.ground_in_force")
	ErrReturnDate         = fault.Field("return", "problem.return_date")
	ErrReturnUnwanted     = fault.Field("return", "problem.return_date_unwanted")
)

// Grounds lists those on which the holder of the authority may open a case of this kind.
func (a Authority) Grounds(kind Kind, subject Subject) []Ground {
	switch {
	case a.Power < Desk || subject.State == "" || subject.State == credential.Revoked:
		return nil
	case kind == Suspension && a.Power == Desk:
		return []Ground{UserRequest, Leave}
	case kind == Suspension:
		return []Ground{Leave, UserRequest, ProviderRequest, PolicyBreach, FalseInformation}
	case a.Organization != subject.Home:
		return nil // Another organization may stop someone for a time, but not for good.
	case a.Power == Desk:
		return []Ground{UserRequest, Death}
	case subject.Capacity == people.AsStaff:
		return []Ground{Resignation, Retirement, NotNeeded, UserRequest, Death, Duplicate, Fraud, Compromise}
	}
	return []Ground{UserRequest, NotNeeded, Death, Duplicate, Fraud, Compromise}
}

// Order is a decision to stop an account.
type Order struct {
	Ground Ground
	Reason string
	// Return is the day on which a Leave ends.
	Return calendar.Typed
	// Final is the actor's word that they know a revocation cannot be undone.
	Final bool
}

func (o Order) check(kind Kind, subject Subject, authority Authority) error {
	grounds := authority.Grounds(kind, subject)
	switch {
	case subject.State == credential.Revoked:
		return ErrRevoked
	case grounds == nil:
		return fault.ErrForbidden
	case !slices.Contains(grounds, o.Ground):
		return errors.Join(ErrGround, checkNote(o.Reason))
	}
	return checkNote(o.Reason)
}

// Suspend stops an account until the case is lifted, or a leave ends (2.1.1a).
func (s *Service) Suspend(ctx context.Context, actor people.Actor, id uuid.UUID, order Order) (c Case, err error) {
	err = s.act(ctx, actor, id, Desk, func(tx *gorm.DB, subject Subject, authority Authority) error {
		c = Case{OrganizationID: authority.Organization, Ground: order.Ground}
		var undated error
		switch day, ok := order.Return.Date(); {
		case order.Ground != Leave && !order.Return.IsBlank():
			undated = ErrReturnUnwanted
		case order.Ground != Leave:
		case !ok || !day.After(s.Clock.Today()) || day.After(s.Clock.Today().AddYears(longestLeaveYears)):
			undated = ErrReturnDate
		default:
			c.ReturnsAt = new(day.In(s.Clock.Zone))
		}
		if err := errors.Join(order.check(Suspension, subject, authority), undated); err != nil {
			return err
		}
		if err := s.suspend(tx, actor.From, subject, &c); err != nil {
			return err
		}
		return s.note(tx, actor.From, c, Reason, order.Reason)
	})
	return c, err
}

// SuspendAtOnce asks nothing first (2.1.2a). The reason is written in the case afterwards.
// If an emergency is in force already, that is the case returned.
func (s *Service) SuspendAtOnce(ctx context.Context, actor people.Actor, id uuid.UUID) (c Case, err error) {
	err = s.act(ctx, actor, id, Desk, func(tx *gorm.DB, subject Subject, authority Authority) error {
		if subject.State == credential.Revoked {
			return ErrRevoked
		}
		c = Case{OrganizationID: authority.Organization, Ground: Emergency}
		if err := s.suspend(tx, actor.From, subject, &c); !errors.Is(err, ErrSameGround) {
			return err
		}
		return nil
	})
	return c, err
}

// SuspendAfterReview stops, as part of tx, an account that a reviewer says is not needed (3.8.3a).
// It is left for a registrar to revoke, so that a slip in a long list can be undone.
func (s *Service) SuspendAfterReview(tx *gorm.DB, from audit.Origin, about audit.About, reason string) error {
	subject, err := s.settle(tx, about.PersonID)
	if err != nil || subject.State == credential.Revoked {
		return err
	}
	c := Case{OrganizationID: about.OrganizationID, Ground: Review}
	if err := s.suspend(tx, from, subject, &c); err != nil && !errors.Is(err, ErrSameGround) {
		return err
	}
	return s.note(tx, from, c, Reason, reason)
}

func (s *Service) open(tx *gorm.DB, from audit.Origin, subject Subject, kind Kind, c *Case) error {
	c.ID, c.Kind, c.PersonID, c.UserID, c.OpenedBy = people.NewID(), kind, subject.ID, subject.UserID, audit.OrNull(from.ActorID)
	if c.OpenedAt.IsZero() {
		c.OpenedAt = s.Clock.Now()
	}
	if err := tx.Create(c).Error; err != nil {
		return err
	}
	return s.Sessions.WithdrawIdleNotices(tx, from, subject.ID)
}

// summarize copies the open suspensions onto the account. It has an end only if each of them does.
func summarize(tx *gorm.DB, person uuid.UUID) error {
	return tx.Exec(`UPDATE accounts a SET (suspended_at, suspended_until) = (
			SELECT min(opened_at), CASE WHEN every(returns_at IS NOT NULL) THEN max(returns_at) END
			FROM account_cases WHERE person_id = a.person_id AND kind = 'suspension' AND closed_at IS NULL)
		WHERE person_id = ?`, person).Error
}

// tell writes to an account's holder. Mail never gives a ground that is about their conduct.
func (s *Service) tell(tx *gorm.DB, subject Subject, message string, values notice.Values) error {
	values.Account = subject.UserID
	return s.Outbox.Queue(tx, notice.Notice{To: subject.about(), Message: message, Values: values})
}
