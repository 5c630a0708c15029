package people

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// Role is a job that a staff member does for one organization.
type Role string

// The roles. docs/architecture.md says what each may do.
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
	return slices.Contains(p.Where(role), organization)
}

// Where lists the organizations at which role is held.
func (p Posts) Where(role Role) (organizations []uuid.UUID) {
	for _, post := range p {
		if post.Role == role {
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

// Grant gives a person a role, as part of tx.
func (d *Directory) Grant(tx *gorm.DB, from audit.Origin, to audit.About, role Role) error {
	grantor := uuid.NullUUID{UUID: from.ActorID, Valid: from.ActorID != uuid.Nil}
	err := tx.Exec(`INSERT INTO staff_roles (id, person_id, organization_id, role, granted_by, granted_at)
		VALUES (?, ?, ?, ?, ?, ?)`, NewID(), to.PersonID, to.OrganizationID, role, grantor, d.Clock.Now()).Error
	if err != nil {
		return err
	}
	return d.Trail.Record(tx, from, to, roleGranted{role})
}

// Actor is the signed-in person who asks for an operation. The zero Actor may do nothing.
type Actor struct {
	Person
	Posts
	// IsPatient is true when the person has a record of their own.
	IsPatient bool
	// TwoFactors is true when they presented a second factor in this session.
	TwoFactors bool
	// From is how the trail will name them.
	From audit.Origin
}
