package models

import (
	"vestibule/models/entitlement"
	"vestibule/models/todo"
)

type registryServices struct {
	// ToDo is the list on each staff member's home. Any feature may add a source to it.
	ToDo         todo.Board
	Entitlements *entitlement.Registry
}

func (s *Services) wireRegistry() {
	s.Entitlements = &entitlement.Registry{DB: s.DB, Clock: s.Clock, Trail: s.Trail, Credentials: s.Credentials, Outbox: s.Outbox}
}
