package people

import (
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
)

// Capacity is how an organization knows someone.
type Capacity string

// The capacities.
const (
	AsStaff    Capacity = "staff"
	AsPatient  Capacity = "patient"
	AsDelegate Capacity = "delegate"
)

// SeenBy lists the roles whose work needs to find people of this capacity (10.4a).
func (c Capacity) SeenBy() []Role {
	if c == AsStaff {
		return []Role{Registrar, RegistrationAuthority, ResponsiblePerson, Sponsor, PrivacyOfficer, HelpDesk}
	}
	return []Role{PrivacyOfficer, HelpDesk}
}

// Subject is someone whom a member of staff is dealing with.
type Subject struct {
	Person
	Capacity Capacity
	// Organizations are those that know the person and at which the actor holds a role that was asked for.
	// There is at least one, and the person's home comes first if it is among them.
	Organizations []uuid.UUID
	// Home has a patient's file, or registered a member of staff.
	Home uuid.UUID
}

// About names the subject in the trail, under the actor's organization.
func (s Subject) About() audit.About { return s.At(s.Organizations[0]) }

// At names the subject in the trail, under an organization.
func (s Subject) At(organization uuid.UUID) audit.About {
	return audit.About{OrganizationID: organization, PersonID: s.ID}
}

// Reach reads a person for an actor who holds one of the roles at an organization that knows them.
// To anyone else they do not exist. Acting as a delegate at one organization does not put another's
// patient or staff within its reach. It records nothing.
func Reach(tx *gorm.DB, actor Actor, id uuid.UUID, roles ...Role) (Subject, error) {
	var ties []struct {
		OrganizationID uuid.UUID
		Capacity       Capacity
	}
	err := tx.Raw(`SELECT organization_id, capacity FROM ties WHERE person_id = ? ORDER BY rank, organization_id`, id).Scan(&ties).Error
	if err != nil {
		return Subject{}, err
	}
	var subject Subject
	for _, tie := range ties {
		if actor.HoldsAny(tie.OrganizationID, roles...) && !slices.Contains(subject.Organizations, tie.OrganizationID) {
			subject.Organizations = append(subject.Organizations, tie.OrganizationID)
		}
	}
	if subject.Organizations == nil {
		return Subject{}, fault.ErrNotFound
	}
	subject.Capacity, subject.Home = ties[0].Capacity, ties[0].OrganizationID
	subject.Person, err = LoadPerson(tx, id)
	return subject, err
}

// ReachStaff is Reach for an operation that applies only to staff.
func ReachStaff(tx *gorm.DB, actor Actor, id uuid.UUID, roles ...Role) (Subject, error) {
	subject, err := Reach(tx, actor, id, roles...)
	if err == nil && subject.Capacity != AsStaff {
		return Subject{}, fault.ErrNotFound
	}
	return subject, err
}

// AboutPerson names a person in the audit trail, under the organization that has their file or,
// failing that, their home as staff, or the one that last checked their identity.
func AboutPerson(tx *gorm.DB, person uuid.UUID) (audit.About, error) {
	var organization uuid.NullUUID
	err := tx.Raw(`SELECT organization_of(?)`, person).Row().Scan(&organization)
	return audit.About{OrganizationID: organization.UUID, PersonID: person}, err
}
