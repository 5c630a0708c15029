package entitlement

import (
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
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

// useGrain spares most sign-ins a write. Every time zone's midnight falls on it, so the day of last use is exact.
const useGrain = 15 * time.Minute

// Use is an entitlement that may be used now.
type Use struct {
	Entitlement
	Service      Service
	Organization people.Organization
	// Designations are its holder's.
	Designations people.Designations

	beneath Catalogue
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
	if !r.active(c) {
		decision.Missing = []fault.Problem{ErrAccountStopped}
		return decision, nil
	}
	if decision.Under = slices.DeleteFunc(c.usable(), func(use Use) bool { return use.ServiceID != service }); decision.Allowed() {
		return decision, nil
	}
	role, missing := c.missing(decision.Service)
	decision.Missing = fault.Problems(missing)
	decision.Ask, err = r.whomToAsk(tx, c, role)
	return decision, err
}

// Usable lists everything that a person may use now, under every organization.
func (r *Registry) Usable(tx *gorm.DB, person uuid.UUID) ([]Use, error) {
	c, err := loadCandidate(tx, person)
	if err != nil || !r.active(c) {
		return nil, err
	}
	return c.usable(), nil
}

func (r *Registry) active(c candidate) bool {
	return c.account != nil && c.account.StateAt(r.Clock.Now(), r.Credentials.Policy) == credential.Active
}

// NoteUse records, as part of tx, that an entitlement has just been used. So have its prerequisites,
// or a review would take them for idle.
func (r *Registry) NoteUse(tx *gorm.DB, use Use) error {
	now := r.Clock.Now()
	if use.LastUsedAt != nil && use.LastUsedAt.Truncate(useGrain).Equal(now.Truncate(useGrain)) {
		return nil
	}
	services := []uuid.UUID{use.ServiceID}
	for _, prerequisite := range use.beneath {
		services = append(services, prerequisite.ID)
	}
	return tx.Exec(`UPDATE entitlements SET last_used_at = ? WHERE person_id = ? AND organization_id = ? AND service_id IN ? AND state = 'active'`,
		now, use.PersonID, use.OrganizationID, services).Error
}

func (c candidate) usable() (uses []Use) {
	for _, e := range c.live {
		if e.State != Active || c.unmet(e, Active) != nil {
			continue
		}
		service, _ := c.catalogue.Find(e.ServiceID)
		under := slices.IndexFunc(c.organizations, func(o people.Organization) bool { return o.ID == e.OrganizationID })
		uses = append(uses, Use{e, service, c.organizations[under], c.designations, c.catalogue.Beneath(service)})
	}
	return uses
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
	for _, organization := range c.posts.Organizations() {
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
