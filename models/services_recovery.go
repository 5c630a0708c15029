package models

import (
	"cmp"
	"context"
	"errors"
	"time"

	"vestibule/models/credential"
	"vestibule/models/helpdesk"
	"vestibule/models/jobs"
	"vestibule/models/phone"
	"vestibule/models/recovery"
	"vestibule/models/risk"
)

// RecoverySettings is what the operator chose about signing in. The zero value is the default.
type RecoverySettings struct {
	SecureNetworks risk.SecureNetworks
	// DeviceMemory is how long a device is remembered. Nil means risk.LongestMemory.
	DeviceMemory *time.Duration
	// PhoneProvider is nil where there is none.
	PhoneProvider phone.Transport
	// PhoneCountries are Canada and the United States unless others are listed.
	PhoneCountries    []string
	BreachedPasswords *credential.Breached
}

type recoveryServices struct {
	Phones   *phone.Sender
	Risk     *risk.Service
	Recovery *recovery.Service
	HelpDesk *helpdesk.Service
}

func (s *Services) wireRecovery() {
	s.Phones = &phone.Sender{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter, Jobs: s.Jobs, Log: s.Log,
		Compose: s.Compose, Transport: s.PhoneProvider, Countries: s.PhoneCountries,
	}
	if s.Demo && s.Mail != nil {
		s.Phones.Transport = phone.ByMail{Mailbox: s.Mail}
	}
	if len(s.PhoneCountries) == 0 {
		s.Phones.Countries = []string{"CA", "US"}
	}
	s.Risk = &risk.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Secure: s.SecureNetworks,
		Memory: *cmp.Or(s.DeviceMemory, new(risk.LongestMemory)), EndSessions: s.Sessions.EndBlocked,
	}
	s.Sessions.Risk = s.Risk
	s.Credentials.Outbox, s.Credentials.Phones, s.Credentials.Limiter, s.Credentials.Breached = s.Outbox, s.Phones, s.Limiter, s.BreachedPasswords
	s.Recovery = &recovery.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter, Credentials: s.Credentials, Sessions: s.Sessions,
	}
	s.HelpDesk = &helpdesk.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Checks: s.Checks, Credentials: s.Credentials, Recovery: s.Recovery,
	}

	s.ToDo.Add(s.HelpDesk.ToDo)
	jobs.Handle(s.Jobs, s.Phones.Deliver)
	s.Jobs.Every("recovery", 5*time.Minute, func(ctx context.Context) error {
		return errors.Join(s.Recovery.Sweep(ctx), s.HelpDesk.Sweep(ctx), s.Risk.Sweep(ctx), s.Credentials.Sweep(ctx))
	})
}
