package models

import (
	"time"

	"vestibule/models/lifecycle"
)

type lifecycleServices struct {
	Lifecycle *lifecycle.Service
}

func (s *Services) wireLifecycle() {
	s.Sessions.Outbox = s.Outbox
	s.Lifecycle = &lifecycle.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Credentials: s.Credentials,
		Sessions: s.Sessions, Checks: s.Checks, Enrolments: s.Enrolments, Outbox: s.Outbox, Vault: s.Vault,
	}
	s.Jobs.Every("accounts", 5*time.Minute, s.Lifecycle.Sweep)
}
