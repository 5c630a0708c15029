package entitlement

import (
	"context"

	"github.com/google/uuid"

	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/todo"
)

// Own lists what the actor has or had.
func (r *Registry) Own(ctx context.Context, actor people.Actor) ([]Listed, error) {
	return OfPerson(r.DB.WithContext(ctx), actor.ID)
}

// Waiting lists the requests that a sponsor can answer, oldest first.
func (r *Registry) Waiting(ctx context.Context, sponsor people.Actor) ([]Listed, error) {
	db := r.DB.WithContext(ctx)
	return list(db, listed(db).Where("e.organization_id IN ? AND e.state = 'requested' AND e.person_id <> ?", sponsor.Where(people.Sponsor), sponsor.ID).Order("e.id"))
}

// Detail is an entitlement with what a sponsor needs to judge it.
type Detail struct {
	Listed
	Level, Needed people.Level
	Designations  people.Designations
	// Unmet is why it could not be approved now.
	Unmet []fault.Problem
	// Dependents are the holder's services that would go with this one.
	Dependents Catalogue
}

// Detail reads an entitlement for its holder or for one of the Revokers.
func (r *Registry) Detail(ctx context.Context, actor people.Actor, id uuid.UUID) (d Detail, err error) {
	db := r.DB.WithContext(ctx)
	d.Listed, err = database.One[Listed](listed(db).Where("e.id = ? AND (e.person_id = ? OR e.organization_id IN ?)", id, actor.ID, actor.Where(Revokers()...)))
	if err != nil {
		return Detail{}, err
	}
	c, err := loadCandidate(db, d.PersonID)
	if err != nil {
		return Detail{}, err
	}
	d.Service, _ = c.catalogue.Find(d.ServiceID)
	d.Level, d.Needed, d.Designations, d.Unmet = c.Level, c.catalogue.Level(d.Service), c.designations, fault.Problems(c.unmet(d.Entitlement, Approved))
	for _, e := range c.live {
		service, _ := c.catalogue.Find(e.ServiceID)
		if _, depends := c.catalogue.Beneath(service).Find(d.ServiceID); depends && e.OrganizationID == d.OrganizationID {
			d.Dependents = append(d.Dependents, service)
		}
	}
	return d, nil
}

// ToDo is a todo.Source: requests to answer, and one's own access to acknowledge.
func (r *Registry) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	waiting, err := r.Waiting(ctx, actor)
	if err != nil {
		return nil, err
	}
	unread, err := r.Unread(ctx, actor)
	return []todo.Item{
		{Message: "todo.access_requests", Count: len(waiting), Path: "/admin/access-requests"},
		{Message: "todo.acknowledge", Count: unread.Count(), Path: "/admin/access/acknowledge"},
	}, err
}
