package entitlement

import (
	"errors"
	"slices"

	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// The criteria that someone can fail (3.4.2a, 3.8.2a). Each is worded to suit the person and their sponsor alike.
var (
	ErrRetired        = fault.Refusal("problem.service_retired")
	ErrNoRole         = fault.Refusal("problem.access_no_role")
	ErrLevel          = fault.Refusal("problem.access_level")
	ErrDesignation    = fault.Refusal("problem.access_designation")
	ErrPurpose        = fault.Field("purpose", "problem.access_purpose")
	ErrAdministrators = fault.Refusal("problem.access_administrators")
	ErrPrerequisite   = fault.Refusal("problem.access_prerequisite")
)

// unmet is every criterion that e fails. Its prerequisites must have come at least as far as reached.
func (c candidate) unmet(e Entitlement, reached State) error {
	service, _ := c.catalogue.Find(e.ServiceID)
	if service.Retired {
		return ErrRetired
	}
	problems := []error{c.unqualified(service)}
	if !c.posts.WorksAt(e.OrganizationID) {
		problems = append(problems, ErrNoRole)
	}
	if service.Purpose != "" && service.Purpose != e.Purpose {
		problems = append(problems, ErrPurpose)
	}
	for _, prerequisite := range c.catalogue.Beneath(service) {
		if !c.has(prerequisite, e.OrganizationID, reached) {
			problems = append(problems, ErrPrerequisite.WithBoth(prerequisite.Name, prerequisite.FrenchName))
		}
	}
	return errors.Join(problems...)
}

// unqualified is the criteria that concern the person alone, whatever the organization.
func (c candidate) unqualified(service Service) error {
	var problems []error
	if level := c.catalogue.Level(service); c.Level < level {
		problems = append(problems, ErrLevel.With(level.String()))
	}
	if len(service.Colleges) > 0 && !slices.ContainsFunc(service.Colleges, func(college people.College) bool { return c.designations.Of(college) != "" }) {
		problems = append(problems, ErrDesignation)
	}
	if service.AdministratorsOnly && !c.posts.Has(people.SystemAdministrator) {
		problems = append(problems, ErrAdministrators)
	}
	return errors.Join(problems...)
}

func (c candidate) has(service Service, organization uuid.UUID, reached State) bool {
	progress := []State{Requested, Approved, Active}
	return !service.Retired && c.unqualified(service) == nil && slices.ContainsFunc(c.live, func(e Entitlement) bool {
		return e.ServiceID == service.ID && e.OrganizationID == organization && slices.Index(progress, e.State) >= slices.Index(progress, reached)
	})
}
