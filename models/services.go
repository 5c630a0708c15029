// Package models puts the services together. The rules are in the packages below it.
package models

import (
	"context"
	"errors"
	"time"

	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/chart"
	"vestibule/models/credential"
	"vestibule/models/delegation"
	"vestibule/models/enrolment"
	"vestibule/models/entitlement"
	"vestibule/models/evidence"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	"vestibule/models/helpdesk"
	"vestibule/models/jobs"
	"vestibule/models/ledger"
	"vestibule/models/lifecycle"
	"vestibule/models/notice"
	"vestibule/models/oversight"
	"vestibule/models/oversight/checks"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/proofing"
	"vestibule/models/reconcile"
	"vestibule/models/recovery"
	"vestibule/models/registration"
	"vestibule/models/review"
	"vestibule/models/risk"
	"vestibule/models/roster"
	"vestibule/models/roster/upload"
	"vestibule/models/session"
	"vestibule/models/submission"
	"vestibule/models/throttle"
	"vestibule/models/todo"
	"vestibule/models/videocheck"
)

// Services is one of each. Only the code that starts the program sees all of them;
// each handler and service is given the ones it uses.
type Services struct {
	Base
	Trail         audit.Trail
	Jobs          *jobs.Runner
	Outbox        *notice.Outbox
	Vault         *evidence.Vault
	Limiter       *throttle.Limiter
	Submissions   *submission.Log
	People        *people.Directory
	Credentials   *credential.Service
	Sessions      *session.Service
	Checks        *proofing.Service
	Enrolments    *enrolment.Service
	Chart         *chart.Service
	Importer      *roster.Importer
	Video         *videocheck.Service
	CheckRegister *checks.Register
	Delegations   *delegation.Service

	// ToDo is the list on each staff member's home. Any feature may add a source to it.
	ToDo          todo.Board
	Entitlements  *entitlement.Registry
	Registrations *registration.Service

	Lifecycle *lifecycle.Service
	Reviews   *review.Service

	Federation *federation.Provider
	SAML       samlidp.IDP
	OpenID     *openid.OP

	Ledger        *ledger.Ledger
	Oversight     *oversight.Service
	Accreditation *accreditation.Service

	Phones   *phone.Sender
	Risk     *risk.Service
	Recovery *recovery.Service
	HelpDesk *helpdesk.Service

	Reconcile *reconcile.Service
	Uploads   *upload.Service
}

// New builds the services, each from those above it. The wiring_*.go files hold the steps:
// each builds one subject's services and gives them their jobs.
func New(base Base) (*Services, error) {
	db, keys, clock := base.DB, base.Keys, base.Clock
	trail := audit.Trail{Clock: clock, Keys: keys, Failures: &audit.Failures{}}
	runner, err := jobs.New(db, clock, base.Log)
	if err != nil {
		return nil, err
	}
	s := &Services{Base: base, Trail: trail, Jobs: runner}
	s.Outbox = &notice.Outbox{DB: db, Keys: keys, Clock: clock, Trail: trail, Jobs: runner, Render: base.Compose, Transport: base.Mail, Log: base.Log}
	s.Vault = &evidence.Vault{DB: db, Keys: keys, Clock: clock, Trail: trail}
	s.Limiter = &throttle.Limiter{DB: db, Keys: keys, Clock: clock, Trail: &s.Trail}
	s.Submissions = &submission.Log{DB: db, Keys: keys, Clock: clock}
	s.People = &people.Directory{DB: db, Keys: keys, Clock: clock, Trail: trail}
	s.wireSignIn()
	s.wireEnrolment()
	s.wireChart()
	s.wireVideo()
	s.wireDelegation()
	s.wireRegistry()
	s.wireFederation()
	s.wireLifecycle()
	s.wireRecovery()
	s.wireOversight()
	s.wireFeed()
	s.wireLiveChart()

	jobs.HandleIn(runner, jobs.Mail, s.Outbox.Deliver)
	runner.Every("tidy", time.Hour, s.tidy)
	return s, nil
}

// tidy clears away what has lapsed. No rule waits for it: each reads the clock for itself.
func (s *Services) tidy(ctx context.Context) error {
	return errors.Join(s.Limiter.Sweep(ctx), s.Submissions.Sweep(ctx), s.Sessions.Sweep(ctx), s.Enrolments.Sweep(ctx), s.Vault.Sweep(ctx))
}
