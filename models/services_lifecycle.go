package models

import (
	"time"

	"vestibule/models/lifecycle"
	"vestibule/models/review"
)

type lifecycleServices struct {
	Lifecycle *lifecycle.Service
	Reviews   *review.Service
}

func (s *Services) wireLifecycle() {
	s.Sessions.Outbox = s.Outbox
	s.Lifecycle = &lifecycle.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Credentials: s.Credentials,
		Sessions: s.Sessions, Checks: s.Checks, Enrolments: s.Enrolments, Outbox: s.Outbox, Vault: s.Vault,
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
