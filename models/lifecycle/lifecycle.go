// Package lifecycle governs an account from the day it opens: suspension, return and revocation.
//
//	          grounds, emergency, disuse
//	Active ─────────────────────────────▶ Suspended
//	   │   ◀─────────────────────────────     │
//	   │    every case lifted or run out      │
//	   └──────────────▶ Revoked ◀─────────────┘     final; only a new enrolment gives another account
//
// Each suspension and revocation is a Case. Disuse, the end of a leave and a death take effect by
// the clock alone (see credential.Facts); Sweep then opens or closes their cases and tells people.
// All that follows from a suspension, a revocation or a death is in consequences.go.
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
	"vestibule/models/database"
	"vestibule/models/delegation"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
	"vestibule/models/registration"
	"vestibule/models/session"
)

// Service stops and restores accounts.
type Service struct {
	DB          *gorm.DB
	Keys        *keyring.Ring
	Clock       calendar.Clock
	Trail       audit.Trail
	Policy      policy.Policy
	People      *people.Directory
	Credentials *credential.Service
	Sessions    *session.Service
	Checks      *proofing.Service
	Enrolments  *enrolment.Service
	Delegations *delegation.Service
	Outbox      *notice.Outbox
	Vault       *evidence.Vault

	Registrations *registration.Service
	Federation    *federation.Provider
}

// Subject is a person and their account. Without an account, UserID and State are empty.
type Subject struct {
	people.Person
	credential.Status
	// Capacity is AsStaff for anyone held to the limits of staff, even if they are a patient too.
	Capacity people.Capacity
	UserID   string
	// MRN is set for a patient, whatever else they are.
	MRN   string
	Posts people.Posts
	// Home answers for the account. Affiliations know a member of staff, with or without a role.
	Home         uuid.UUID
	Affiliations []uuid.UUID
}

func (s Subject) about() audit.About { return audit.About{OrganizationID: s.Home, PersonID: s.ID} }

// hasAccount reports whether there is an account that has not been revoked.
func (s Subject) hasAccount() bool { return s.State != "" && s.State != credential.Revoked }

// WorksBeyond reports whether the subject holds a role at any other organization.
func (s Subject) WorksBeyond(organization uuid.UUID) bool {
	return slices.ContainsFunc(s.Posts, func(post people.Post) bool { return post.OrganizationID != organization })
}

// Load reads a subject for an operation that checks its actor's right for itself.
func (s *Service) Load(tx *gorm.DB, id uuid.UUID) (subject Subject, err error) {
	if subject.Person, err = people.LoadPerson(tx, id); err != nil {
		return Subject{}, err
	}
	if subject.Status, err = s.Credentials.Status(tx, id); err != nil && !errors.Is(err, fault.ErrNotFound) {
		return Subject{}, err
	}
	if subject.Posts, err = people.LoadPosts(tx, id); err != nil {
		return Subject{}, err
	}
	row, err := database.One[struct {
		UserID, MRN  string
		Home         uuid.UUID
		Affiliations []uuid.UUID `gorm:"serializer:json"`
	}](tx.Raw(`SELECT user_id, mrn,
			(SELECT json_agg(organization_id) FROM affiliations WHERE person_id = p.id) affiliations,
			coalesce(f.organization_id, (SELECT organization_id FROM affiliations WHERE person_id = p.id AND home),
				(SELECT organization_id FROM invitations WHERE person_id = p.id ORDER BY sequence LIMIT 1)) home
		FROM people p LEFT JOIN accounts ON person_id = p.id LEFT JOIN patients f USING (id) WHERE id = ?`, id))
	subject.UserID, subject.MRN, subject.Home, subject.Affiliations = row.UserID, row.MRN, row.Home, row.Affiliations
	// Someone who has moved on is no longer the charge of the organization that registered them.
	if subject.Posts.IsStaff() && !subject.Posts.WorksAt(subject.Home) {
		subject.Home = subject.Posts[0].OrganizationID
	}
	switch {
	case subject.Posts.IsStaff() || row.MRN == "" && row.Affiliations != nil:
		subject.Capacity = people.AsStaff
	case row.MRN != "":
		subject.Capacity = people.AsPatient
	default:
		subject.Capacity = people.AsDelegate
	}
	return subject, err
}

// Power is how much an actor may do about one account.
type Power int

// The powers, from the least.
const (
	// Look is seeing how the account stands. It is all that anyone may do about their own.
	Look Power = iota + 1
	// Desk is what a clerk does at the holder's request or after disuse, with no sight of investigations.
	Desk
	// Govern is everything.
	Govern
)

// Authority is an actor's power over an account, and the organization that they have it from.
type Authority struct {
	Power        Power
	Organization uuid.UUID
}

// Roles lists those that have a part in some account's life.
func Roles() []people.Role { return append(Governors(), people.Clerk) }

// Governors lists the roles that may govern staff accounts. Of them, only the privacy officer governs patients'.
func Governors() []people.Role {
	return []people.Role{people.Registrar, people.RegistrationAuthority, people.ResponsiblePerson, people.PrivacyOfficer}
}

// AuthorityOver is the most that actor may do. To someone with no business with it, the account does not exist.
func AuthorityOver(actor people.Actor, subject Subject) (Authority, error) {
	if !actor.Has(Roles()...) {
		return Authority{}, fault.ErrForbidden
	}
	var best Authority
	for _, post := range actor.Posts {
		atHome := post.OrganizationID == subject.Home
		power := powerOf(post.Role, subject)
		switch {
		case atHome || subject.Posts.WorksAt(post.OrganizationID):
		case slices.Contains(subject.Affiliations, post.OrganizationID):
			power = min(power, Look)
		default:
			continue
		}
		if power > best.Power || power == best.Power && atHome {
			best = Authority{power, post.OrganizationID}
		}
	}
	if best.Power == 0 {
		return Authority{}, fault.ErrNotFound
	}
	if actor.ID == subject.ID {
		best.Power = Look
	}
	return best, nil
}

func powerOf(role people.Role, subject Subject) Power {
	switch {
	case role == people.PrivacyOfficer:
		return Govern
	case subject.Capacity != people.AsStaff && role == people.Clerk:
		return Desk
	case subject.Capacity != people.AsStaff || !slices.Contains(Governors(), role):
		return 0
	case role == people.Registrar && (subject.Posts.Has(Governors()...) || subject.Posts.Has(people.SystemAdministrator)):
		return Look // A registrar does not stop their peers or those who oversee them.
	}
	return Govern
}

// act runs change on an account that is locked and up to date, for an actor with at least the power needed.
func (s *Service) act(ctx context.Context, actor people.Actor, id uuid.UUID, needed Power,
	change func(tx *gorm.DB, subject Subject, authority Authority) error,
) error {
	if !actor.Has(Roles()...) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		// A death changes the patient's file too, which the desk locks before the person.
		if err := tx.Exec(`SELECT FROM patients WHERE id = ? FOR NO KEY UPDATE`, id).Error; err != nil {
			return err
		}
		subject, err := s.settle(tx, id)
		if err != nil {
			return err
		}
		authority, err := AuthorityOver(actor, subject)
		switch {
		case err != nil:
			return err
		case authority.Power < needed:
			return fault.ErrForbidden
		case needed > Look && subject.State == "":
			return ErrNoAccount
		}
		return change(tx, subject, authority)
	})
}
