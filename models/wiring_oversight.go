package models

import (
	"cmp"
	"context"

	"vestibule/models/accreditation"
	"vestibule/models/jobs"
	"vestibule/models/ledger"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/siem"
	"vestibule/models/todo"
)

func (s *Services) wireOversight() {
	keep := cmp.Or(s.Retention, ledger.LeastRetention())
	s.Ledger = &ledger.Ledger{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Key: s.AuditKey, Journal: s.Checkpoints}
	s.Oversight = &oversight.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Log: s.Log, People: s.People, Ledger: s.Ledger, Retention: keep, Owner: s.Owner,
	}
	s.Accreditation = &accreditation.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Jobs: s.Jobs, Oversight: s.Oversight, Lifecycle: s.Lifecycle, Reviews: s.Reviews,
		Registrations: s.Registrations, Phones: s.Phones,
		Settings: accreditation.SettingsOf(s.Policy, keep, accreditation.SignIn{
			SecureNetworks: s.Risk.Secure, DeviceMemory: s.Risk.Memory, PasswordManagers: s.PasswordManagers,
			PhoneCountries: s.Phones.Countries, PhoneCodes: s.Phones.Available(), BreachedPasswords: s.BreachedPasswords != nil,
			ClinicLines: s.Phones.OwnLines,
		}),
	}
	jobs.HandleLong(s.Jobs, s.Accreditation.Count)
	s.Jobs.Every("evidence", jobs.Daily, s.Accreditation.Sweep)
	if s.SIEM != nil {
		s.Oversight.Forwarder = &siem.Forwarder{Ledger: s.Ledger, To: s.SIEM}
	}
	s.ToDo.Add(s.oversightToDo)
	s.ToDo.Add(s.Accreditation.ToDo)
}

func (s *Services) oversightToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(oversight.Overseers()...) {
		return nil, nil
	}
	alarms, err := s.Oversight.Waiting(s.DB.WithContext(ctx), actor)
	return []todo.Item{{Message: "alarms.waiting", Count: alarms, Path: "/admin/alarms", Urgent: true}}, err
}
