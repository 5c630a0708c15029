package registration

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// The refusals of a group of sponsors.
var (
	ErrGroupExists  = fault.Refusal("problem.sponsor_group_exists")
	ErrGroupHasSelf = fault.Refusal("problem.sponsor_group_self")
	ErrSponsorRole  = fault.Field("role", "problem.sponsor_role_missing")
)

// SponsorRoles lists the roles whose holders can be named sponsors all together.
func SponsorRoles() []people.Role {
	return []people.Role{people.Clinician, people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer}
}

// Group is sponsors named together (3.8.1a): either some Members under a Name, or whoever holds a Role.
// Those at AL2 or higher hold the sponsor's role for as long as they are in it.
type Group struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	Name           string
	Role           people.Role
	Members        []uuid.UUID `gorm:"serializer:json"`
	EndedAt        *time.Time
}

// TableName tells GORM where groups live.
func (Group) TableName() string { return "sponsor_groups" }

func (g Group) includes(person uuid.UUID, roles []people.Role) bool {
	return slices.Contains(g.Members, person) || slices.Contains(roles, g.Role)
}

func groupsAt(tx *gorm.DB, organization uuid.UUID) (groups []Group, err error) {
	err = tx.Where("organization_id = ? AND ended_at IS NULL", organization).Order("id").Find(&groups).Error
	return groups, err
}

// Sponsorship is who sponsors at one organization, and who could.
type Sponsorship struct {
	Organization people.Organization
	Sponsors     []people.Person
	Groups       []Group
	// Eligible are the staff at AL2 or higher who have an account.
	Eligible []people.Person
}

// Sponsorships reads them for each organization of a responsible person.
func (s *Service) Sponsorships(ctx context.Context, officer people.Actor) (all []Sponsorship, err error) {
	db := s.DB.WithContext(ctx)
	for _, id := range officer.Where(people.ResponsiblePerson) {
		var one Sponsorship
		if one.Organization, err = people.LoadOrganization(db, id); err != nil {
			return nil, err
		}
		if one.Sponsors, err = people.Holders(db, id, people.Sponsor); err != nil {
			return nil, err
		}
		if one.Groups, err = groupsAt(db, id); err != nil {
			return nil, err
		}
		if one.Eligible, err = eligible(db, id); err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, nil
}

func eligible(tx *gorm.DB, organization uuid.UUID) (staff []people.Person, err error) {
	err = tx.Raw(`SELECT p.* FROM people p JOIN affiliations f ON f.person_id = p.id JOIN accounts a ON a.person_id = p.id
		WHERE f.organization_id = ? AND p.level >= 2 AND a.revoked_at IS NULL
		ORDER BY lower(family_name), lower(given_name), p.id`, organization).Scan(&staff).Error
	return staff, err
}

// SaveGroup names a new group, or changes the name and members of one that has an ID.
func (s *Service) SaveGroup(ctx context.Context, officer people.Actor, group Group) error {
	group.Members = append([]uuid.UUID{}, group.Members...) // Stored as a list even when empty.
	return s.change(ctx, func(tx *gorm.DB) (err error) {
		var before Group
		if group.ID == uuid.Nil {
			group.ID = people.NewID()
		} else if before, err = ownGroup(tx, officer, group.ID); err != nil {
			return err
		} else {
			group.OrganizationID, group.Role = before.OrganizationID, before.Role
		}
		if err := lockMembers(tx, before, group); err != nil {
			return err
		}
		if err := checkGroup(tx, officer, before, group); err != nil {
			return err
		}
		if err = tx.Save(&group).Error; database.Violates(err, "sponsor_groups_differ") {
			err = ErrGroupExists
		}
		if err != nil {
			return err
		}
		return s.regroup(tx, officer.From, before, group)
	})
}

// EndGroup ends a group. Its members stay sponsors only if they are named some other way.
func (s *Service) EndGroup(ctx context.Context, officer people.Actor, id uuid.UUID) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		group, err := ownGroup(tx, officer, id)
		if err != nil {
			return err
		}
		if err := lockMembers(tx, group, Group{}); err != nil {
			return err
		}
		if err := tx.Exec(`UPDATE sponsor_groups SET ended_at = ? WHERE id = ?`, s.Clock.Now(), id).Error; err != nil {
			return err
		}
		return s.regroup(tx, officer.From, group, Group{ID: id, OrganizationID: group.OrganizationID})
	})
}

func ownGroup(tx *gorm.DB, officer people.Actor, id uuid.UUID) (Group, error) {
	return database.One[Group](tx.Where("id = ? AND organization_id IN ? AND ended_at IS NULL", id, officer.Where(people.ResponsiblePerson)))
}

// lockMembers comes before the group is touched, as in a revocation, so that a change cannot name someone who is being revoked.
func lockMembers(tx *gorm.DB, before, after Group) error {
	return tx.Exec(`SELECT FROM people WHERE id IN ? ORDER BY id FOR NO KEY UPDATE`, slices.Concat(before.Members, after.Members)).Error
}

func checkGroup(tx *gorm.DB, officer people.Actor, before, group Group) error {
	switch {
	case !officer.Holds(people.ResponsiblePerson, group.OrganizationID):
		return fault.ErrNotFound
	case officer.Holds(group.Role, group.OrganizationID), slices.Contains(group.Members, officer.ID) && !slices.Contains(before.Members, officer.ID):
		return ErrGroupHasSelf
	case group.Role != "" && (!slices.Contains(SponsorRoles(), group.Role) || group.Name != "" || len(group.Members) > 0):
		return ErrSponsorRole
	case group.Role != "":
		return nil
	}
	staff, err := eligible(tx, group.OrganizationID)
	if err != nil {
		return err
	}
	if len(group.Members) == 0 || slices.ContainsFunc(group.Members, func(id uuid.UUID) bool {
		return !slices.ContainsFunc(staff, func(person people.Person) bool { return person.ID == id })
	}) {
		err = fault.Field("members", "problem.sponsor_members_missing")
	}
	return errors.Join(people.CheckFilled("name", group.Name, "problem.sponsor_group_name_missing"), err)
}

func (s *Service) recordGroup(tx *gorm.DB, from audit.Origin, before, after Group) error {
	event := groupChanged{Group: after.ID}
	event.Changes.Note("name", before.Name, after.Name)
	event.Changes.Note("role", string(before.Role), string(after.Role))
	event.Changes.Note("members", strings.Join(uuid.UUIDs(before.Members).Strings(), " "), strings.Join(uuid.UUIDs(after.Members).Strings(), " "))
	return s.Trail.Record(tx, from, audit.About{OrganizationID: after.OrganizationID}, event)
}

// regroup records a group's change, and settles everyone who is or was in it.
func (s *Service) regroup(tx *gorm.DB, from audit.Origin, before, after Group) error {
	if err := s.recordGroup(tx, from, before, after); err != nil {
		return err
	}
	holders, err := people.Holders(tx, after.OrganizationID, cmp.Or(before.Role, after.Role))
	if err != nil {
		return err
	}
	affected := slices.Concat(before.Members, after.Members)
	for _, holder := range holders {
		affected = append(affected, holder.ID)
	}
	for _, person := range affected {
		if err := s.settle(tx, from, audit.About{OrganizationID: after.OrganizationID, PersonID: person}); err != nil {
			return err
		}
	}
	return nil
}

// deriveSponsor gives or ends the sponsor's role that comes from being in a group.
func (s *Service) deriveSponsor(tx *gorm.DB, from audit.Origin, of audit.About) error {
	person, err := people.LoadPerson(database.ForUpdate(tx), of.PersonID)
	if err != nil {
		return err
	}
	given, derived, err := rolesAt(tx, of)
	if err != nil || slices.Contains(given, people.Sponsor) {
		return err
	}
	groups, err := groupsAt(tx, of.OrganizationID)
	if err != nil {
		return err
	}
	due := person.Level >= people.AL2 && slices.ContainsFunc(groups, func(g Group) bool { return g.includes(of.PersonID, given) })
	switch {
	case due && !derived:
		return s.People.Derive(tx, from, of, people.Sponsor)
	case derived && !due:
		return s.People.EndRole(tx, from, of, people.Sponsor)
	}
	return nil
}
