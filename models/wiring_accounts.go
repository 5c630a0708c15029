package models

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
	"vestibule/models/registration"
	"vestibule/models/review"
	"vestibule/models/session"
)

func (s *Services) wireRegistry() {
	s.Entitlements = &entitlement.Registry{DB: s.DB, Clock: s.Clock, Trail: s.Trail, Credentials: s.Credentials, Outbox: s.Outbox}
	s.Registrations = &registration.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Checks: s.Checks,
		Credentials: s.Credentials, Enrolments: s.Enrolments, Entitlements: s.Entitlements, Vault: s.Vault, Outbox: s.Outbox,
		// Lifecycle is built later, so it is looked up when it is needed.
		RevokeDuplicate: func(tx *gorm.DB, actor people.Actor, person uuid.UUID, reason string) error {
			return s.Lifecycle.RevokeDuplicate(tx, actor, person, reason)
		},
	}
	s.Sessions.OnEnd = append(s.Sessions.OnEnd, func(tx *gorm.DB, ending session.Ending) error {
		if !ending.WholeAccount() || ending.Reason != session.AccountRevoked {
			return nil
		}
		return s.Registrations.Dismiss(tx, ending.From, ending.PersonID)
	})
	s.ToDo.Add(s.Registrations.ToDo)
	s.ToDo.Add(s.Entitlements.ToDo)
}

func (s *Services) wireLifecycle() {
	s.Lifecycle = &lifecycle.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Credentials: s.Credentials,
		Sessions: s.Sessions, Checks: s.Checks, Enrolments: s.Enrolments, Delegations: s.Delegations, Outbox: s.Outbox, Vault: s.Vault,
	}
	s.Reviews = &review.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Outbox: s.Outbox,
		Lifecycle: s.Lifecycle, Entitlements: s.Entitlements, Registrations: s.Registrations,
	}
	s.Jobs.Every("accounts", 5*time.Minute, s.Lifecycle.Sweep)
	s.Jobs.Every("reviews", time.Hour, s.Reviews.Sweep)
	s.ToDo.Add(s.Lifecycle.ToDo)
	s.ToDo.Add(s.Reviews.ToDo)
}
