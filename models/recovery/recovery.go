// Package recovery gets people back into their accounts without anyone's help.
//
//	user ID ─▶ link by mail ──────────────┐
//	help desk ─▶ link, or code by phone ──┴─▶ a session, which still asks for a second proof
//
// Neither the answer to a visitor nor the time that it takes says whether an account exists. Whoever
// has nothing left to prove themselves with is checked again and given a new PIN:
// see enrolment.Service.OpenRestoration.
package recovery

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/session"
	"vestibule/models/throttle"
)

// Service sends and redeems resets, and looks after the address that they go to.
type Service struct {
	DB          *gorm.DB
	Keys        *keyring.Ring
	Clock       calendar.Clock
	Trail       audit.Trail
	Jobs        *jobs.Runner
	Limiter     *throttle.Limiter
	Credentials *credential.Service
	Sessions    *session.Service
}

// Sweep tells old addresses of the changes that replaced them, and forgets lapsed resets.
func (s *Service) Sweep(ctx context.Context) error {
	return errors.Join(s.announceChanges(ctx), s.DB.WithContext(ctx).Exec(`DELETE FROM resets WHERE expires_at <= ?`, s.Clock.Now()).Error)
}
