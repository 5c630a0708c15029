package models

import (
	"time"

	"vestibule/models/videocheck"
)

type videoServices struct {
	Video *videocheck.Service
}

func (s *Services) wireVideo() {
	s.Video = &videocheck.Service{
		DB: s.DB, Keys: s.Keys, Clock: s.Clock, Trail: s.Trail, Limiter: s.Limiter,
		People: s.People, Checks: s.Checks, Enrolments: s.Enrolments, Outbox: s.Outbox, Vault: s.Vault,
	}
	s.Jobs.Every("video", 5*time.Minute, s.Video.Sweep)
}
