package models

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/delegation"
	"vestibule/models/entitlement"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	"vestibule/models/federation/signing"
	"vestibule/models/helpdesk"
	"vestibule/models/jobs"
	"vestibule/models/ledger"
	"vestibule/models/lifecycle"
	"vestibule/models/livechart"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/reconcile"
	"vestibule/models/recovery"
	"vestibule/models/registration"
	"vestibule/models/review"
	"vestibule/models/risk"
	"vestibule/models/roster/upload"
	"vestibule/models/session"
	"vestibule/models/siem"
	"vestibule/models/todo"
	"vestibule/models/videocheck"
)

// Each function here builds one subject's services, gives them their jobs, and hooks them to the rest.

func (s *Services) wireSignIn() {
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
	jobs.Handle(s.Jobs, s.Phones.Deliver)
}

func (s *Services) wireVideo() {
	s.Video = &videocheck.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter,
		People: s.People, Checks: s.Checks, Enrolments: s.Enrolments, Outbox: s.Outbox, Vault: s.Vault,
	}
	s.Jobs.Every("video", 5*time.Minute, s.Video.Sweep)
	s.ToDo.Add(s.Video.ToDo)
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
	s.ToDo.Add(s.Delegations.ToDo)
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

func (s *Services) wireLifecycle() {
	s.Lifecycle = &lifecycle.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People, Credentials: s.Credentials,
		Sessions: s.Sessions, Checks: s.Checks, Enrolments: s.Enrolments, Delegations: s.Delegations, Outbox: s.Outbox, Vault: s.Vault,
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

func (s *Services) wireFederation() {
	p := &federation.Provider{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Jobs: s.Jobs, Outbox: s.Outbox, Limiter: s.Limiter,
		Credentials: s.Credentials, Sessions: s.Sessions, Entitlements: s.Entitlements, Delegations: s.Delegations, URL: s.URL,
		Signing: &signing.Keys{DB: s.DB, Ring: s.Keys, Clock: s.Clock, Trail: s.Trail, Generate: signing.Generate},
	}
	s.Federation, s.SAML, s.OpenID = p, samlidp.IDP{Provider: p}, &openid.OP{Provider: p}
	s.Sessions.OnEnd = append(s.Sessions.OnEnd, p.SessionEnded)
	s.Entitlements.OnLost = append(s.Entitlements.OnLost, func(tx *gorm.DB, from audit.Origin, lost entitlement.Entitlement) error {
		return p.Reconsider(tx, from, lost.PersonID)
	})
	s.ToDo.Add(p.Waiting)
	jobs.Handle(s.Jobs, s.SAML.Tell)
	jobs.Handle(s.Jobs, s.OpenID.Tell)
	s.Jobs.Every("federation logout", 5*time.Minute, p.Sweep)
	s.Jobs.Every("federation offline logout", jobs.Daily, p.SweepOffline)
	s.Jobs.Every("federation tidy", time.Hour, p.Tidy)
}

func (s *Services) wireOversight() {
	keep := cmp.Or(s.Retention, ledger.LeastRetention())
	s.Ledger = &ledger.Ledger{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Key: s.AuditKey, Journal: s.Checkpoints}
	s.Oversight = &oversight.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Log: s.Log, People: s.People, Ledger: s.Ledger, Retention: keep, Owner: s.Owner,
	}
	s.Accreditation = &accreditation.Service{
		DB: s.DB, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Jobs: s.Jobs, Oversight: s.Oversight, Lifecycle: s.Lifecycle, Reviews: s.Reviews,
		Settings: accreditation.SettingsOf(s.Policy, keep, accreditation.SignIn{
			SecureNetworks: s.Risk.Secure, DeviceMemory: s.Risk.Memory, PasswordManagers: s.PasswordManagers,
			PhoneCountries: s.Phones.Countries, PhoneCodes: s.Phones.Available(), BreachedPasswords: s.BreachedPasswords != nil,
		}),
	}
	jobs.HandleLong(s.Jobs, s.Accreditation.Count)
	s.Jobs.Every("evidence", jobs.Daily, s.Accreditation.Sweep)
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
	jobs.Handle(s.Jobs, s.Recovery.Answer)
	s.Jobs.Every("recovery", 5*time.Minute, func(ctx context.Context) error {
		return errors.Join(s.Recovery.Sweep(ctx), s.HelpDesk.Sweep(ctx), s.Risk.Sweep(ctx), s.Credentials.Sweep(ctx))
	})
}

func (s *Services) wireFeed() {
	s.Reconcile = &reconcile.Service{DB: s.DB, Trail: s.Trail, People: s.People, Chart: s.Chart, Lifecycle: s.Lifecycle}
	s.Importer.Reconcile = s.Reconcile
	if s.RecordServer != nil {
		s.Chart.Source = &livechart.Source{Server: *s.RecordServer, People: s.People, Reconcile: s.Reconcile, Log: s.Log}
	}
	s.Uploads = &upload.Service{DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Jobs: s.Jobs, People: s.People}
	jobs.HandleLong(s.Jobs, s.Uploads.Work)
	s.Jobs.Every("imports", time.Hour, func(ctx context.Context) error {
		return errors.Join(s.Uploads.Sweep(ctx), s.Importer.Sweep(ctx))
	})
	s.ToDo.Add(func(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
		waiting, err := s.Reconcile.Waiting(ctx, actor)
		return []todo.Item{{Message: "held.waiting", Count: waiting, Path: "/admin/changes"}}, err
	})
}
