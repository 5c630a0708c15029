package models

import (
	"time"

	"vestibule/models/enrolment"
	"vestibule/models/oversight/checks"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

func (s *Services) wireEnrolment() {
	s.Checks = &proofing.Service{Clock: s.Clock, Trail: s.Trail, Policy: s.Policy, People: s.People}
	s.Enrolments = &enrolment.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Policy: s.Policy,
		People: s.People, Checks: s.Checks, Credentials: s.Credentials, Sessions: s.Sessions,
	}
}

func (s *Services) wireVideo() {
	s.Video = &videocheck.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter,
		People: s.People, Checks: s.Checks, Enrolments: s.Enrolments, Outbox: s.Outbox, Vault: s.Vault,
	}
	s.CheckRegister = &checks.Register{DB: s.DB, Trail: s.Trail, Vault: s.Vault}
	s.Jobs.Every("video", 5*time.Minute, s.Video.Sweep)
	s.ToDo.Add(s.Video.ToDo)
}
