package oversight

import (
	"context"
	"errors"
	"sync"
	"time"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/ledger"
)

// Start runs the chores until stop is called. They are loops rather than queued jobs because they
// come round every few seconds, and because only some servers may have the key or the owner's role.
func (s *Service) Start(ctx context.Context) (stop func() error) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	every := func(period time.Duration, name string, chore func(context.Context) error) {
		running.Go(func() { s.repeat(ctx, period, name, chore) })
	}
	canSeal := s.Ledger.Key != nil
	if canSeal {
		every(2*time.Second, "seal the audit trail", s.Ledger.Seal)
		every(time.Minute, "verify the audit trail", s.VerifyIfDue)
	}
	if canSeal && s.Owner != nil {
		every(time.Minute, "archive the audit trail", s.onceADay(func(ctx context.Context) error {
			_, _, err := s.Retire(ctx, audit.Origin{})
			return err
		}))
	}
	if s.Forwarder != nil {
		every(2*time.Second, "forward the audit trail", s.Forwarder.Forward)
	}
	every(3*time.Second, "watch the audit trail", s.Watch)
	every(time.Minute, "write the audit trail", func(ctx context.Context) error { return s.Trail.Patrol(ctx, s.DB) })
	every(time.Minute, "watch for stalls", s.WatchStalls)
	return func() error {
		cancel()
		running.Wait()
		if !canSeal {
			return nil
		}
		last, done := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer done()
		if err := s.Ledger.Seal(last); err != nil {
			s.Log.Warn("the last events are left for the next start to seal", "error", err)
		}
		return nil
	}
}

// repeat logs when a chore starts to fail and when it recovers, not every attempt.
func (s *Service) repeat(ctx context.Context, period time.Duration, name string, chore func(context.Context) error) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := chore(ctx)
		switch {
		case err != nil && !failing && ctx.Err() == nil:
			s.Log.Error("cannot "+name, "error", err)
		case err == nil && failing:
			s.Log.Info("able to " + name + " again")
		}
		failing = err != nil
	}
}

func (s *Service) onceADay(chore func(context.Context) error) func(context.Context) error {
	var done calendar.Date
	return func(ctx context.Context) error {
		today := s.Clock.Today()
		if today == done {
			return nil
		}
		err := chore(ctx)
		if err == nil || errors.Is(err, ledger.ErrBroken) {
			done = today
		}
		return err
	}
}

// Retire archives the events that have been online long enough, and disposes of archives that have been kept long enough.
func (s *Service) Retire(ctx context.Context, from audit.Origin) (archived, disposed int, err error) {
	if archived, err = s.Ledger.Archive(ctx, s.Owner, from, s.Retention); err != nil {
		return archived, 0, err
	}
	disposed, err = s.Ledger.Dispose(ctx, s.Owner, from, s.Retention)
	return archived, disposed, err
}
