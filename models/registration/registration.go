// Package registration takes in staff and clinicians, and keeps the chain of authority behind that.
//
//	responsible person ──nominates──▶ registrar ◀──approves── registration authority
//	        │                             │
//	        └──names──▶ sponsors          └──Register──▶ set-up code ─▶ package enrolment
//	                                             └──looks like someone──▶ held until Resolve
//
// Nobody acts on their own record, and nobody registers above their own level (10.3a).
package registration

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
)

// Service registers people and gives them roles.
type Service struct {
	DB           *gorm.DB
	Clock        calendar.Clock
	Trail        audit.Trail
	Policy       policy.Policy
	People       *people.Directory
	Checks       *proofing.Service
	Credentials  *credential.Service
	Enrolments   *enrolment.Service
	Entitlements *entitlement.Registry
	Vault        *evidence.Vault
	Outbox       *notice.Outbox
	// RevokeDuplicate ends the account or set-up code of a record that turned out to be someone else's.
	// It is a callback because package lifecycle, which revokes, calls this one to end roles.
	RevokeDuplicate func(tx *gorm.DB, actor people.Actor, person uuid.UUID, reason string) error
}

// The refusals that any operation on a member of staff may give.
var (
	ErrSelf      = fault.Refusal("problem.not_yourself")
	ErrHeld      = fault.Refusal("problem.held_as_duplicate")
	ErrDuplicate = fault.Refusal("problem.closed_as_duplicate")
	ErrNotHome   = fault.Refusal("problem.not_home")
)

// Registrars lists the roles that register people.
func Registrars() []people.Role { return []people.Role{people.Registrar, people.RegistrationAuthority} }

// change runs an operation. They are rare, and several read many people's rows to keep a rule
// such as "no duplicates", so they simply take turns.
func (s *Service) change(ctx context.Context, do func(tx *gorm.DB) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "registration"); err != nil {
			return err
		}
		return do(tx)
	})
}

// asRegistrar is change for a registrar's work, which one who is suspended may not do in any role (3.1.1a).
func (s *Service) asRegistrar(ctx context.Context, actor people.Actor, do func(tx *gorm.DB) error) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		if err := proofing.MayRegister(tx, actor.ID); err != nil {
			return err
		}
		return do(tx)
	})
}

// Member is a member of staff and how their account stands.
type Member struct {
	people.Subject
	// Account is empty until they have set one up.
	Account credential.State
}

// HasAccount reports whether there is an account that has not been revoked.
func (m Member) HasAccount() bool {
	return m.Account == credential.Active || m.Account == credential.Suspended
}

// colleague locks someone else's record for an actor who holds one of the roles where they are known.
func (s *Service) colleague(tx *gorm.DB, actor people.Actor, id uuid.UUID, roles ...people.Role) (m Member, err error) {
	if _, err := people.LoadPerson(database.ForUpdate(tx), id); err != nil {
		return Member{}, err
	}
	if m.Subject, err = people.ReachStaff(tx, actor, id, roles...); err != nil {
		return Member{}, err
	}
	switch {
	case m.Family == "": // A first officer is the operator's until they have set up.
		return Member{}, fault.ErrNotFound
	case actor.ID == id:
		return Member{}, ErrSelf
	case actor.Level < people.AL2:
		return Member{}, fault.ErrForbidden
	}
	duplicate, err := standingDuplicate(tx, id)
	if err != nil {
		return Member{}, err
	}
	if err := duplicate.bar(); err != nil {
		return Member{}, err
	}
	m.Account, err = s.accountState(tx, id)
	return m, err
}

func (s *Service) accountState(tx *gorm.DB, person uuid.UUID) (credential.State, error) {
	status, err := s.Credentials.Status(tx, person)
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	return status.State, err
}
