package people

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// Role is a job that a staff member does for one organization.
type Role string

// The roles. docs/security.md says what each may do.
const (
	Clerk                 Role = "clerk"
	Registrar             Role = "registrar"
	Sponsor               Role = "sponsor"
	ResponsiblePerson     Role = "responsible_person"
	RegistrationAuthority Role = "registration_authority"
	HelpDesk              Role = "help_desk"
	PrivacyOfficer        Role = "privacy_officer"
	SystemAdministrator   Role = "system_administrator"
	Clinician             Role = "clinician"
)

// Roles lists every role.
func Roles() []Role {
	return []Role{
		Clerk, Registrar, Sponsor, ResponsiblePerson, RegistrationAuthority,
		HelpDesk, PrivacyOfficer, SystemAdministrator, Clinician,
	}
}

// FoundingLevel is the level that the operator vouches for in a first officer. Nobody registers
// above their own level (10.3a), so the registration authority starts at the highest.
func (r Role) FoundingLevel() Level {
	if r == RegistrationAuthority {
		return AL3
	}
	return AL2
}

// Post is a role held at an organization.
type Post struct {
	Role             Role      `json:"role"`
	OrganizationID   uuid.UUID `json:"organization_id"`
	OrganizationName string    `json:"organization_name"`
}

// Posts is what one person holds now.
type Posts []Post

// Has reports whether any of the roles is held, anywhere.
func (p Posts) Has(roles ...Role) bool {
	return slices.ContainsFunc(p, func(post Post) bool { return slices.Contains(roles, post.Role) })
}

// Holds reports whether role is held at organization.
func (p Posts) Holds(role Role, organization uuid.UUID) bool {
	return p.HoldsAny(organization, role)
}

// HoldsAny reports whether any of the roles is held at organization.
func (p Posts) HoldsAny(organization uuid.UUID, roles ...Role) bool {
	return slices.ContainsFunc(p, func(post Post) bool { return post.OrganizationID == organization && slices.Contains(roles, post.Role) })
}

// WorksAt reports whether any role at all is held at organization.
func (p Posts) WorksAt(organization uuid.UUID) bool { return p.HoldsAny(organization, Roles()...) }

// Organizations lists those at which any role at all is held, each once.
func (p Posts) Organizations() []uuid.UUID { return p.Where(Roles()...) }

// Where lists the organizations at which any of the roles is held, each once.
func (p Posts) Where(roles ...Role) (organizations []uuid.UUID) {
	for _, post := range p {
		if slices.Contains(roles, post.Role) && !slices.Contains(organizations, post.OrganizationID) {
			organizations = append(organizations, post.OrganizationID)
		}
	}
	return organizations
}

// IsStaff reports whether any role is held.
func (p Posts) IsStaff() bool { return len(p) > 0 }

// LoadPosts reads the roles that a person holds now.
func LoadPosts(tx *gorm.DB, person uuid.UUID) (Posts, error) {
	var posts Posts
	err := tx.Raw(`
		SELECT r.role, r.organization_id, o.name AS organization_name
		FROM staff_roles r JOIN organizations o ON o.id = r.organization_id
		WHERE r.person_id = ? AND r.ended_at IS NULL ORDER BY r.id`, person).Scan(&posts).Error
	return posts, err
}

// Actor is the signed-in person who asks for an operation. The zero Actor may do nothing.
type Actor struct {
	Person
	Posts
	// IsPatient is true when the person has a record of their own.
	IsPatient bool
	// OnStaff is true for someone registered as staff, even with no role at present.
	OnStaff bool
	// TwoFactors is true when they presented a second factor in this session.
	TwoFactors bool
	// OwesDelegateTerms is true while they have yet to accept the delegates' terms, and so may open nobody else's record (6a).
	OwesDelegateTerms bool
	// From is how the trail will name them.
	From audit.Origin
}

// IsStaff reports whether the actor holds a role, or is registered and waiting for one.
func (a Actor) IsStaff() bool { return a.OnStaff || a.Posts.IsStaff() }
