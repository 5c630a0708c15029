package models

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/accreditation"
	"vestibule/models/ledger"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/siem"
	"vestibule/models/todo"
)

// OversightSettings is what the operator chose.
type OversightSettings struct {
	// AuditKey signs the trail, and is nil on a server that was not given it.
	AuditKey ed25519.PrivateKey
	// Checkpoints keeps them outside the database.
	Checkpoints *ledger.Journal
	// Owner is the database as the role that owns its schema, or nil if this process is not given that role.
	Owner *gorm.DB
	// Retention is the least that the rules allow, if it is zero.
	Retention ledger.Retention
	// SIEM is nil where the trail is not forwarded.
	SIEM *siem.Destination
}

type oversightServices struct {
	Ledger        *ledger.Ledger
	Oversight     *oversight.Service
	Accreditation *accreditation.Service
}

func (s *Services) wireOversight() {
	keep := cmp.Or(s.Retention, ledger.LeastRetention())
	s.Ledger = &ledger.Ledger{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Key: s.AuditKey, Journal: s.Checkpoints}
	s.Oversight = &oversight.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Log: s.Log, People: s.People, Ledger: s.Ledger, Retention: keep, Owner: s.Owner,
	}
	s.Accreditation = &accreditation.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Oversight: s.Oversight, Lifecycle: s.Lifecycle,
		Reviews: s.Reviews, Settings: accreditation.SettingsOf(s.Policy, keep),
	}
	if s.SIEM != nil {
		s.Oversight.Forwarder = &siem.Forwarder{Ledger: s.Ledger, To: s.SIEM}
	}
	s.ToDo.Add(s.oversightToDo)
}

func (s *Services) oversightToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(oversight.Overseers()...) {
		return nil, nil
	}
	alarms, noAlarms := s.Oversight.Waiting(s.DB.WithContext(ctx), actor)
	changes, noChanges := accreditation.Unreported(s.DB.WithContext(ctx), actor)
	return []todo.Item{
		{Message: "alarms.waiting", Count: alarms, Path: "/admin/alarms", Urgent: true},
		{Message: "pack.unreported", Count: changes, Path: "/admin/accreditation#changes"},
	}, errors.Join(noAlarms, noChanges)
}
