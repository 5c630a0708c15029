package registration

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrNoAuthority refuses an organization that nobody could staff.
var ErrNoAuthority = fault.Field("authority", "problem.first_authority_missing")

// Authorities lists the registration authorities that an administrator may give a new organization to.
func (s *Service) Authorities(ctx context.Context, administrator people.Actor) ([]people.Person, error) {
	return authorities(s.DB.WithContext(ctx), administrator)
}

func authorities(tx *gorm.DB, administrator people.Actor) (all []people.Person, err error) {
	for _, organization := range administrator.Where(people.SystemAdministrator) {
		holders, err := people.Holders(tx, organization, people.RegistrationAuthority)
		if err != nil {
			return nil, err
		}
		all = append(all, holders...)
	}
	return slices.DeleteFunc(all, func(person people.Person) bool { return person.ID == administrator.ID }), nil
}

// AddOrganization takes in another custodian, and puts an existing registration authority in charge
// of registering its first officers. The administrator gains no role in it.
func (s *Service) AddOrganization(ctx context.Context, administrator people.Actor, details people.Organization, authority uuid.UUID,
) (added people.Organization, err error) {
	if !administrator.Has(people.SystemAdministrator) {
		return added, fault.ErrForbidden
	}
	err = s.change(ctx, func(tx *gorm.DB) error {
		known, err := authorities(tx, administrator)
		if err != nil {
			return err
		}
		var unstaffed error
		if !slices.ContainsFunc(known, func(person people.Person) bool { return person.ID == authority }) {
			unstaffed = ErrNoAuthority
		}
		added, err = s.People.AddOrganization(tx, administrator.From, details.Name, details.Domain)
		if err := errors.Join(err, checkProviderID(details.ProviderID), unstaffed); err != nil {
			return err
		}
		if err := s.describe(tx, administrator.From, added, added.Name, details.ProviderID); err != nil {
			return err
		}
		added.ProviderID = details.ProviderID
		return s.People.Grant(tx, administrator.From, audit.About{OrganizationID: added.ID, PersonID: authority}, people.RegistrationAuthority)
	})
	return added, err
}

// Describe changes an organization's name and provider identifier. Its domain is in user IDs, and stays.
func (s *Service) Describe(ctx context.Context, administrator people.Actor, id uuid.UUID, name, providerID string) error {
	if !administrator.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	return s.change(ctx, func(tx *gorm.DB) error {
		before, err := people.LoadOrganization(tx, id)
		if err != nil {
			return err
		}
		if err := errors.Join(people.CheckFilled("name", name, "problem.organization_name_missing"), checkProviderID(providerID)); err != nil {
			return err
		}
		return s.describe(tx, administrator.From, before, name, providerID)
	})
}

var providerIDShape = regexp.MustCompile(`^\d{0,20}$`)

func checkProviderID(id string) error {
	if !providerIDShape.MatchString(id) {
		return fault.Field("provider_id", "problem.provider_id_shape")
	}
	return nil
}

func (s *Service) describe(tx *gorm.DB, from audit.Origin, before people.Organization, name, providerID string) error {
	var event organizationChanged
	event.Changes.Note("name", before.Name, name)
	event.Changes.Note("provider_id", before.ProviderID, providerID)
	if len(event.Changes) == 0 {
		return nil
	}
	if err := people.DescribeOrganization(tx, before.ID, name, providerID); err != nil {
		return err
	}
	return s.Trail.Record(tx, from, audit.About{OrganizationID: before.ID}, event)
}
