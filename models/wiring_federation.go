package models

import (
	"time"

	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	"vestibule/models/federation/signing"
	"vestibule/models/jobs"
)

func (s *Services) wireFederation() {
	p := &federation.Provider{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, Jobs: s.Jobs, Outbox: s.Outbox, Limiter: s.Limiter,
		Credentials: s.Credentials, Sessions: s.Sessions, Entitlements: s.Entitlements, Delegations: s.Delegations, URL: s.URL,
		Signing: &signing.Keys{DB: s.DB, Ring: s.Keys, Clock: s.Clock, Trail: s.Trail, Generate: signing.Generate},
	}
	s.Federation, s.SAML, s.OpenID = p, samlidp.IDP{Provider: p}, &openid.OP{Provider: p}
	s.Sessions.EndGrants = p.SessionEnded
	s.Entitlements.Reconsider = p.Reconsider
	s.ToDo.Add(p.Waiting)
	jobs.HandleIn(s.Jobs, jobs.Services, s.SAML.Tell)
	jobs.HandleIn(s.Jobs, jobs.Services, s.OpenID.Tell)
	s.Jobs.Every("federation logout", 5*time.Minute, p.Sweep)
	s.Jobs.Every("federation offline logout", jobs.Daily, p.SweepOffline)
	s.Jobs.Every("federation tidy", time.Hour, p.Tidy)
}
