package models

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"vestibule/models/credential"
	"vestibule/models/helpdesk"
	"vestibule/models/jobs"
	"vestibule/models/phone"
	"vestibule/models/recovery"
	"vestibule/models/risk"
	"vestibule/models/session"
)

func (s *Services) wireSignIn() {
	s.Phones = &phone.Sender{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter, Jobs: s.Jobs, Log: s.Log,
		Compose: s.Compose, Transport: s.PhoneProvider, Countries: s.PhoneCountries, OwnLines: phone.NumbersIn(s.ClinicLines...),
	}
	if s.Demo && s.Mail != nil {
		s.Phones.Transport = phone.ByMail{Mailbox: s.Mail}
	}
	if len(s.PhoneCountries) == 0 {
		s.Phones.Countries = []string{"CA", "US"}
	}
	s.Credentials = &credential.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Outbox: s.Outbox,
		Phones: s.Phones, Limiter: s.Limiter, Breached: s.BreachedPasswords, Hasher: credential.NewHasher(runtime.GOMAXPROCS(0)),
	}
	s.Risk = &risk.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Secure: s.SecureNetworks, Memory: *cmp.Or(s.DeviceMemory, new(risk.LongestMemory)),
	}
	s.Sessions = &session.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Credentials: s.Credentials, Outbox: s.Outbox, Risk: s.Risk,
	}
	s.Risk.EndSessions = s.Sessions.EndBlocked
	s.Risk.ForgetInSessions = session.ForgetDevice
	jobs.HandleIn(s.Jobs, jobs.Phone, s.Phones.Deliver)
}

func (s *Services) wireRecovery() {
	s.Recovery = &recovery.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Jobs: s.Jobs,
		Limiter: s.Limiter, Credentials: s.Credentials, Sessions: s.Sessions,
	}
	s.HelpDesk = &helpdesk.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter,
		Checks: s.Checks, Credentials: s.Credentials, Sessions: s.Sessions, Recovery: s.Recovery,
	}
	s.ToDo.Add(s.HelpDesk.ToDo)
	s.ToDo.Add(s.Enrolments.ToDo)
	jobs.HandleIn(s.Jobs, jobs.Urgent, s.Recovery.Answer)
	s.Jobs.Every("recovery", 5*time.Minute, func(ctx context.Context) error {
		return errors.Join(s.Recovery.Sweep(ctx), s.HelpDesk.Sweep(ctx), s.Risk.Sweep(ctx), s.Credentials.Sweep(ctx))
	})
}
