package entitlement

import (
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// What can be missing, besides a criterion.
var (
	ErrAccountStopped = fault.Refusal("problem.access_account")
	ErrNotRequested   = fault.Refusal("problem.access_not_requested")
	ErrNotApproved    = fault.Refusal("problem.access_not_approved")
	ErrUnacknowledged = fault.Refusal("problem.access_unacknowledged")
)

// maxToAsk is the most names that a refusal offers.
const maxToAsk = 5

// Use is an entitlement that may be used now.
type Use struct {
	Entitlement
	Service      Service
	Organization people.Organization
}

// Decision says whether a person may use a service at this moment.
type Decision struct {
	Service Service
	// Level is what the service and its prerequisites demand.
	Level people.Level
	// Under has one Use for each organization under which they may. It is empty for a refusal.
	Under []Use
	// Missing is why not, and Ask is who can put that right, if anyone but the person themselves.
	Missing []fault.Problem
	Ask     []Contact
}

// Allowed reports whether the service may be used.
func (d Decision) Allowed() bool { return len(d.Under) > 0 }

// Contact is someone to ask.
type Contact struct {
	people.Name
	Email string
	people.Post
}

// Decide is the one answer to whether a person may use a service. It returns fault.ErrNotFound for
// a service that is not in the catalogue. How strongly they signed in is the caller's to check.
func (r *Registry) Decide(tx *gorm.DB, person, service uuid.UUID) (decision Decision, err error) {
	c, err := loadCandidate(tx, person)
	if err != nil {
		return Decision{}, err
	}
	var listed bool
	if decision.Service, listed = c.catalogue.Find(service); !listed {
		return Decision{}, fault.ErrNotFound
	}
	decision.Level = c.catalogue.Level(decision.Service)
	if active, err := r.Credentials.MayAuthenticate(tx, person); err != nil || !active {
		decision.Missing = []fault.Problem{ErrAccountStopped}
		return decision, err
	}
	uses, err := c.usable(tx)
	decision.Under = slices.DeleteFunc(uses, func(use Use) bool { return use.ServiceID != service })
	if err != nil || decision.Allowed() {
		return decision, err
	}
	role, missing := c.missing(decision.Service)
	decision.Missing = fault.Problems(missing)
	decision.Ask, err = r.whomToAsk(tx, c, role)
	return decision, err
}

// Usable lists everything that a person may use now, under every organization.
func (r *Registry) Usable(tx *gorm.DB, person uuid.UUID) ([]Use, error) {
	if active, err := r.Credentials.MayAuthenticate(tx, person); err != nil || !active {
		return nil, err
	}
	c, err := loadCandidate(tx, person)
	if err != nil {
		return nil, err
	}
	return c.usable(tx)
}

// NoteUse records, as part of tx, that an entitlement has just been used. So have its prerequisites,
// or a review would take them for idle.
func (r *Registry) NoteUse(tx *gorm.DB, use Use) error {
	catalogue, err := LoadCatalogue(tx)
	if err != nil {
		return err
	}
	services := []uuid.UUID{use.ServiceID}
	for _, prerequisite := range catalogue.Beneath(use.Service) {
		services = append(services, prerequisite.ID)
	}
	return tx.Exec(`UPDATE entitlements SET last_used_at = ? WHERE person_id = ? AND organization_id = ? AND service_id IN ? AND state = 'active'`,
		r.Clock.Now(), use.PersonID, use.OrganizationID, services).Error
}

func (c candidate) usable(tx *gorm.DB) (uses []Use, err error) {
	organizations := map[uuid.UUID]people.Organization{}
	for _, e := range c.live {
		if e.State != Active || c.unmet(e, Active) != nil {
			continue
		}
		if _, loaded := organizations[e.OrganizationID]; !loaded {
			if organizations[e.OrganizationID], err = people.LoadOrganization(tx, e.OrganizationID); err != nil {
				return nil, err
			}
		}
		service, _ := c.catalogue.Find(e.ServiceID)
		uses = append(uses, Use{e, service, organizations[e.OrganizationID]})
	}
	return uses, nil
}

// missing explains a refusal by the request that has come furthest, and names the role that can help.
func (c candidate) missing(service Service) (helper people.Role, why error) {
	if service.Retired {
		return "", ErrRetired
	}
	if problems := c.unqualified(service); problems != nil {
		return people.Registrar, problems
	}
	for _, state := range []State{Active, Approved, Requested} {
		i := slices.IndexFunc(c.live, func(e Entitlement) bool { return e.ServiceID == service.ID && e.State == state })
		switch {
		case i < 0:
		case state == Active:
			return people.Sponsor, c.unmet(c.live[i], Active)
		case state == Approved:
			return "", ErrUnacknowledged
		default:
			return people.Sponsor, errors.Join(ErrNotApproved, c.unmet(c.live[i], Requested))
		}
	}
	return people.Sponsor, ErrNotRequested
}

func (r *Registry) whomToAsk(tx *gorm.DB, c candidate, role people.Role) (contacts []Contact, err error) {
	for _, organization := range c.posts.Where(people.Roles()...) {
		holders, err := people.Holders(tx, organization, role)
		if err != nil {
			return nil, err
		}
		post := c.posts[slices.IndexFunc(c.posts, func(post people.Post) bool { return post.OrganizationID == organization })]
		post.Role = role
		for _, holder := range holders {
			active, err := r.Credentials.MayAuthenticate(tx, holder.ID)
			if err != nil {
				return nil, err
			}
			if active && holder.ID != c.ID {
				contacts = append(contacts, Contact{holder.Name, holder.Email, post})
			}
			if len(contacts) == maxToAsk {
				return contacts, nil
			}
		}
	}
	return contacts, nil
}
