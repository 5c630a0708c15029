package models

import (
	"time"

	"vestibule/models/delegation"
)

type delegationServices struct {
	Delegations *delegation.Service
}

func (s *Services) wireDelegation() {
	s.Delegations = &delegation.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, People: s.People, Checks: s.Checks,
		Enrolments: s.Enrolments, Vault: s.Vault, Outbox: s.Outbox, Limiter: s.Limiter,
	}
	s.Enrolments.StartDelegation = s.Delegations.Start
	s.Chart.Delegated = s.Delegations.Parts
	s.Sessions.OnEnd = append(s.Sessions.OnEnd, s.Delegations.EndWithAccount)
	s.Jobs.Every("delegations", time.Hour, s.Delegations.Sweep)
}
