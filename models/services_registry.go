package models

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/people"
	"vestibule/models/registration"
	"vestibule/models/session"
	"vestibule/models/todo"
)

type registryServices struct {
	// ToDo is the list on each staff member's home. Any feature may add a source to it.
	ToDo          todo.Board
	Entitlements  *entitlement.Registry
	Registrations *registration.Service
}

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
