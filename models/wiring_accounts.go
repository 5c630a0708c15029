package models

import (
	"time"

	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/jobs"
	"vestibule/models/lifecycle"
	"vestibule/models/registration"
	"vestibule/models/review"
	"vestibule/models/session"
)

func (s *Services) wireRegistry() {
	s.Entitlements = &entitlement.Registry{DB: s.DB, Clock: s.Clock, Trail: s.Trail, Credentials: s.Credentials, Outbox: s.Outbox}
	s.Registrations = &registration.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Checks: s.Checks,
		Credentials: s.Credentials, Enrolments: s.Enrolments, Entitlements: s.Entitlements, Vault: s.Vault, Outbox: s.Outbox,
	}
	s.Jobs.Every("duplicates", jobs.Daily, s.Registrations.Sweep)
	s.ToDo.Add(s.Registrations.ToDo)
	s.ToDo.Add(s.Entitlements.ToDo)
}

func (s *Services) wireLifecycle() {
	s.Lifecycle = &lifecycle.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Credentials: s.Credentials,
		Sessions: s.Sessions, Checks: s.Checks, Enrolments: s.Enrolments, Delegations: s.Delegations, Outbox: s.Outbox, Vault: s.Vault,
		Registrations: s.Registrations, Federation: s.Federation,
	}
	s.Registrations.RevokeDuplicate = s.Lifecycle.RevokeDuplicate
	s.Sessions.EndHoldings = s.endHoldings
	s.Reviews = &review.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Outbox: s.Outbox,
		Lifecycle: s.Lifecycle, Entitlements: s.Entitlements, Registrations: s.Registrations,
	}
	s.Jobs.Every("accounts", 5*time.Minute, s.Lifecycle.Sweep)
	s.Jobs.Every("reviews", time.Hour, s.Reviews.Sweep)
	s.ToDo.Add(s.Lifecycle.ToDo)
	s.ToDo.Add(s.Reviews.ToDo)
}

func (s *Services) endHoldings(tx *gorm.DB, ending session.Ending) error {
	if err := s.Delegations.EndAllOf(tx, ending.From, ending.PersonID); err != nil {
		return err
	}
	return s.Registrations.Dismiss(tx, ending.From, ending.PersonID)
}
