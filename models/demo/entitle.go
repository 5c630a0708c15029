package demo

import (
	"cmp"
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/entitlement"
	"vestibule/models/people"
)

// Offer adds a service to the catalogue. It needs only a Code; the level is AL2 unless given.
func (s *Seeder) Offer(ctx context.Context, service entitlement.Service) (entitlement.Service, error) {
	service.Name, service.Level = cmp.Or(service.Name, service.Code), cmp.Or(service.Level, people.AL2)
	administrator := people.Actor{Posts: people.Posts{{Role: people.SystemAdministrator, OrganizationID: s.Organization.ID}}, From: seeding}
	return s.Entitlements.Save(ctx, administrator, service, false)
}

// EntitledClinician is a new physician, signed in, who may use the services under the seeder's
// organization. Prerequisites come first in the list.
func (s *Seeder) EntitledClinician(ctx context.Context, level people.Level, services ...entitlement.Service) (User, error) {
	user, err := s.Hire(ctx, people.Person{
		Name: people.Name{Given: "Noémie", Family: "O’Rourke-Tremblay"}, Level: level,
		Contact: people.Contact{Email: "noemie@" + s.Organization.Domain, Phone: "613-555-0177", Language: people.English},
	}, people.Clinician)
	if err != nil {
		return User{}, err
	}
	licence := fmt.Sprint(100000 + uuid.New().ID()%900000)
	if err := s.Designate(ctx, user.Actor, people.Designation{College: people.Physician, Licence: licence}); err != nil {
		return User{}, err
	}
	sponsor, err := s.Bystander(ctx, people.Sponsor)
	if err != nil {
		return User{}, err
	}
	return user, s.Entitle(ctx, sponsor, user.Actor, services...)
}

// Designate sets a member of staff's designations.
func (s *Seeder) Designate(ctx context.Context, user people.Actor, designations ...people.Designation) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.People.SetDesignations(tx, seeding, audit.About{OrganizationID: s.Organization.ID, PersonID: user.ID}, designations)
	})
}

// Bystander is an AL2 member of staff with no account, who can act in operations but never sign in.
func (s *Seeder) Bystander(ctx context.Context, roles ...people.Role) (actor people.Actor, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		actor.Person, err = s.People.AddPerson(tx, seeding, s.Organization.ID, people.Person{
			Name: people.Name{Given: "Ilse", Family: "Marchetti"}, Contact: people.Contact{Language: people.English}, Level: people.AL2,
		})
		if err != nil {
			return err
		}
		for _, role := range roles {
			if err := s.People.Grant(tx, seeding, audit.About{OrganizationID: s.Organization.ID, PersonID: actor.ID}, role); err != nil {
				return err
			}
		}
		actor.From, actor.TwoFactors = seeding.As(actor.ID), true
		actor.Posts, err = people.LoadPosts(tx, actor.ID)
		return err
	})
	return actor, err
}

// Entitle has a sponsor approve services for a user under the seeder's organization, and the user
// acknowledge them. A user from elsewhere is made a clinician here first.
func (s *Seeder) Entitle(ctx context.Context, sponsor, user people.Actor, services ...entitlement.Service) error {
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		posts, err := people.LoadPosts(tx, user.ID)
		if err != nil || posts.HoldsAny(s.Organization.ID, people.Roles()...) {
			return err
		}
		return s.People.Grant(tx, seeding, audit.About{OrganizationID: s.Organization.ID, PersonID: user.ID}, people.Clinician)
	})
	if err != nil {
		return err
	}
	for _, service := range services {
		_, err := s.Entitlements.Request(ctx, sponsor, entitlement.Ask{
			PersonID: user.ID, OrganizationID: s.Organization.ID, ServiceID: service.ID, Purpose: cmp.Or(service.Purpose, entitlement.Care),
		})
		if err != nil {
			return err
		}
	}
	unread, err := s.Entitlements.Unread(ctx, user)
	if err != nil {
		return err
	}
	return s.Entitlements.Acknowledge(ctx, user, unread.IDs())
}
