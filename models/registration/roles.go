package registration

import (
	"context"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// The refusals of a role.
var (
	ErrNeedsAL2     = fault.Field("roles", "problem.role_needs_al2")
	ErrConflict     = fault.Field("roles", "problem.role_conflict")
	ErrNeedsAccount = fault.Refusal("problem.role_needs_account")
	ErrRevoked      = fault.Refusal("problem.role_after_revocation")
	ErrLastHolder   = fault.Field("roles", "problem.role_last_holder")
)

// FrontLine lists the roles that a registrar gives.
func FrontLine() []people.Role { return []people.Role{people.Clinician, people.Clerk, people.HelpDesk} }

// Appointers lists the roles that give roles.
func Appointers() []people.Role { return append(Registrars(), people.ResponsiblePerson) }

// appointable lists the roles that the actor may give and take away at an organization (10.2a).
// A registrar is never among them: that takes a request and an approval.
func appointable(tx *gorm.DB, actor people.Actor, organization uuid.UUID) ([]people.Role, error) {
	switch {
	case actor.Holds(people.ResponsiblePerson, organization):
		roles := append(FrontLine(), people.Sponsor, people.PrivacyOfficer, people.ResponsiblePerson, people.RegistrationAuthority)
		// An administrator's rights span the installation, so only its first organization names one.
		first, err := database.One[people.Organization](tx.Order("id"))
		if first.ID == organization {
			roles = append(roles, people.SystemAdministrator)
		}
		return roles, err
	case actor.Holds(people.RegistrationAuthority, organization):
		return append(FrontLine(), people.ResponsiblePerson), nil
	case actor.Holds(people.Registrar, organization):
		return FrontLine(), nil
	}
	return nil, nil
}

// fitFor refuses roles to someone below AL2 (10.3a), and keeps administrators away from credentials (4.3.4c).
func fitFor(level people.Level, held people.Posts, roles ...people.Role) error {
	all := slices.Clone(held)
	for _, role := range roles {
		if role != people.Clinician && level < people.AL2 {
			return ErrNeedsAL2
		}
		all = append(all, people.Post{Role: role})
	}
	if len(roles) > 0 && all.Has(people.SystemAdministrator) && all.Has(people.Clerk, people.HelpDesk, people.Registrar, people.RegistrationAuthority) {
		return ErrConflict
	}
	return nil
}

// SetRoles makes wanted the roles that someone holds at an organization, among those that the actor may give.
func (s *Service) SetRoles(ctx context.Context, actor people.Actor, of audit.About, wanted []people.Role) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, actor, of.PersonID, Appointers()...)
		if err != nil {
			return err
		}
		if !slices.Contains(m.Organizations, of.OrganizationID) {
			return fault.ErrNotFound
		}
		allowed, err := appointable(tx, actor, of.OrganizationID)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(wanted, func(role people.Role) bool { return !slices.Contains(allowed, role) }) {
			return fault.ErrForbidden
		}
		held, _, err := rolesAt(tx, of)
		if err != nil {
			return err
		}
		var gained []people.Role
		for _, role := range allowed {
			switch has, wants := slices.Contains(held, role), slices.Contains(wanted, role); {
			case wants && !has:
				gained = append(gained, role)
			case has && !wants:
				if err := s.relieve(tx, actor.From, of, role); err != nil {
					return err
				}
			}
		}
		// Giving a role is a registrar's work (3.1.1a), unless it is done as the responsible person.
		if len(gained) > 0 && !actor.Holds(people.ResponsiblePerson, of.OrganizationID) {
			if err := proofing.MayRegister(tx, actor.ID); err != nil {
				return err
			}
		}
		if err := s.mayTakeOn(tx, m, gained...); err != nil {
			return err
		}
		return s.grantAll(tx, actor.From, of, gained)
	})
}

func (s *Service) relieve(tx *gorm.DB, from audit.Origin, of audit.About, role people.Role) error {
	if role != people.Sponsor && !slices.Contains(FrontLine(), role) {
		holders, err := people.Holders(tx, of.OrganizationID, role)
		if err != nil {
			return err
		}
		if len(holders) == 1 {
			return ErrLastHolder
		}
	}
	return s.People.EndRole(tx, from, of, role)
}

// mayTakeOn wants an officer to have set up their account first, so that their powers never ride on a code.
func (s *Service) mayTakeOn(tx *gorm.DB, m Member, roles ...people.Role) error {
	if len(roles) == 0 {
		return nil
	}
	if m.Account == credential.Revoked {
		fresh, err := s.freshlyChecked(tx, m.ID)
		if err != nil {
			return err
		}
		if !fresh {
			return ErrRevoked
		}
	}
	if m.Account != credential.Active && slices.ContainsFunc(roles, func(role people.Role) bool { return !slices.Contains(FrontLine(), role) }) {
		return ErrNeedsAccount
	}
	posts, err := people.LoadPosts(tx, m.ID)
	if err != nil {
		return err
	}
	return fitFor(m.Level, posts, roles...)
}

// rolesAt lists the roles that someone was given at an organization, and whether a group makes them a sponsor.
func rolesAt(tx *gorm.DB, of audit.About) (given []people.Role, derived bool, err error) {
	var rows []struct {
		Role    people.Role
		Derived bool
	}
	err = tx.Raw(`SELECT role, derived FROM staff_roles WHERE person_id = ? AND organization_id = ? AND ended_at IS NULL ORDER BY id`,
		of.PersonID, of.OrganizationID).Scan(&rows).Error
	for _, row := range rows {
		if derived = derived || row.Derived; !row.Derived {
			given = append(given, row.Role)
		}
	}
	return given, derived, err
}

// grantAll gives those of the roles that are not held yet, then settles what follows.
func (s *Service) grantAll(tx *gorm.DB, from audit.Origin, to audit.About, roles []people.Role) error {
	held, derived, err := rolesAt(tx, to)
	if err != nil {
		return err
	}
	for _, role := range roles {
		if slices.Contains(held, role) {
			continue
		}
		if role == people.Sponsor && derived {
			if err := s.People.EndRole(tx, from, to, role); err != nil {
				return err
			}
		}
		if err := s.People.Grant(tx, from, to, role); err != nil {
			return err
		}
		held = append(held, role)
	}
	return s.settle(tx, from, to)
}
