package models

import (
	"time"

	"vestibule/models/chart"
	"vestibule/models/delegation"
	"vestibule/models/livechart"
)

func (s *Services) wireChart() {
	s.Chart = &chart.Service{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, People: s.People}
	s.Jobs.Every("records", 5*time.Minute, s.Chart.Sweep)
}

func (s *Services) wireLiveChart() {
	if s.RecordServer != nil {
		s.Chart.Source = &livechart.Source{Server: *s.RecordServer, People: s.People, Reconcile: s.Reconcile, Log: s.Log}
	}
}

func (s *Services) wireDelegation() {
	s.Delegations = &delegation.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, People: s.People, Checks: s.Checks,
		Enrolments: s.Enrolments, Vault: s.Vault, Outbox: s.Outbox, Limiter: s.Limiter,
	}
	s.Enrolments.StartDelegation = s.Delegations.Start
	s.Chart.Granted = s.Delegations.Readable
	s.Chart.Delegated = s.Delegations.Parts
	s.Jobs.Every("delegations", time.Hour, s.Delegations.Sweep)
	s.ToDo.Add(s.Delegations.ToDo)
	s.ToDo.Add(s.Delegations.AgeToDo)
}
