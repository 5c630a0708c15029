// Package models puts the services together. The rules are in the packages below it.
package models

import (
	"context"
	"errors"
	"log/slog"
	"runtime"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
	"vestibule/models/roster"
	"vestibule/models/session"
	"vestibule/models/submission"
	"vestibule/models/throttle"
)

// Base is what the services are built on.
type Base struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Policy policy.Policy
	Log    *slog.Logger
	// Mail carries notices, and is nil where there is no mail server. Compose puts them into words.
	Mail    notice.Transport
	Compose func(notice.Letter) (notice.Content, error)
	// URL is where people reach the service, with no path. A command that serves nothing leaves it empty.
	URL string
	// Demo is true for the fictional clinic.
	Demo bool
	FederationSettings
	OversightSettings
	RecoverySettings
	FeedSettings
}

// Services is one of each. Only the code that starts the program sees all of them;
// each handler and service is given the ones it uses.
type Services struct {
	Base
	Trail       audit.Trail
	Jobs        *jobs.Runner
	Outbox      *notice.Outbox
	Vault       *evidence.Vault
	Limiter     *throttle.Limiter
	Submissions *submission.Log
	People      *people.Directory
	Credentials *credential.Service
	Sessions    *session.Service
	Checks      *proofing.Service
	Enrolments  *enrolment.Service
	Chart       *chart.Service
	Importer    *roster.Importer
	videoServices
	delegationServices
	registryServices
	lifecycleServices
	federationServices
	oversightServices
	recoveryServices
	feedServices
}

// New builds the services, each from those above it.
func New(base Base) (*Services, error) {
	db, keys, clock, rules := base.DB, base.Keys, base.Clock, base.Policy
	trail := audit.Trail{Clock: clock, Keys: keys}
	runner, err := jobs.New(db, clock, base.Log)
	if err != nil {
		return nil, err
	}
	s := &Services{Base: base, Trail: trail, Jobs: runner}
	s.Outbox = &notice.Outbox{DB: db, Keys: keys, Clock: clock, Trail: trail, Jobs: runner, Render: base.Compose, Transport: base.Mail}
	s.Vault = &evidence.Vault{DB: db, Keys: keys, Clock: clock, Trail: trail}
	s.Limiter = &throttle.Limiter{DB: db, Keys: keys, Clock: clock}
	s.Submissions = &submission.Log{DB: db, Keys: keys, Clock: clock}
	s.People = &people.Directory{DB: db, Keys: keys, Clock: clock, Trail: trail}
	s.Credentials = &credential.Service{
		DB: db, Keys: keys, Clock: clock, Trail: trail, Policy: rules,
		People: s.People, Hasher: credential.NewHasher(runtime.GOMAXPROCS(0) + 1),
	}
	s.Sessions = &session.Service{DB: db, Keys: keys, Clock: clock, Trail: trail, Policy: rules, Credentials: s.Credentials}
	s.Checks = &proofing.Service{Clock: clock, Trail: trail, Policy: rules, People: s.People}
	s.Enrolments = &enrolment.Service{
		DB: db, Keys: keys, Clock: clock, Trail: trail, Policy: rules,
		People: s.People, Checks: s.Checks, Credentials: s.Credentials, Sessions: s.Sessions,
	}
	s.Chart = &chart.Service{DB: db, Keys: keys, Clock: clock, Trail: trail}
	s.Importer = &roster.Importer{People: s.People, Chart: s.Chart}
	s.wireVideo()
	s.wireDelegation()
	s.wireRegistry()
	s.wireLifecycle()
	s.wireFederation()
	s.wireOversight()
	s.wireRecovery()
	s.wireFeed()

	jobs.Handle(runner, s.Outbox.Deliver)
	runner.Every("tidy", time.Hour, s.tidy)
	return s, nil
}

// tidy clears away what has lapsed. No rule waits for it: each reads the clock for itself.
func (s *Services) tidy(ctx context.Context) error {
	return errors.Join(s.Limiter.Sweep(ctx), s.Submissions.Sweep(ctx), s.Sessions.Sweep(ctx), s.Enrolments.Sweep(ctx), s.Vault.Sweep(ctx))
}
