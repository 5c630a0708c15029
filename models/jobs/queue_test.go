package jobs_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models/database"
	"vestibule/models/jobs"
)

type call struct{ Service string }

func (call) Kind() string { return "call" }

type bulk struct{ Number int }

func (bulk) Kind() string { return "bulk" }

func (f fixture) enqueueAll(runner *jobs.Runner, all ...jobs.Args) {
	for _, args := range all {
		f.check(database.Transact(f.Context(), f.db, func(tx *gorm.DB) error { return runner.Enqueue(tx, args) }))
	}
}

func TestHangingWorkHoldsUpNeitherUrgentJobsNorOtherServices(t *testing.T) {
	f := setUp(t)
	runner, mended := f.server(), make(chan struct{})
	defer close(mended)
	hang := func() error { <-mended; return nil }
	jobs.HandleIn(runner, jobs.Mail, func(_ context.Context, e errand) error {
		if e.Number > 0 {
			return hang()
		}
		return nil
	})
	jobs.HandleLong(runner, func(context.Context, bulk) error { return hang() })
	jobs.HandleIn(runner, jobs.Services, func(ctx context.Context, c call) error {
		return runner.InTurn(ctx, c.Service, func() error {
			if c.Service == "dead" {
				return hang()
			}
			return nil
		})
	})
	runner.Every("slow", jobs.Daily, func(context.Context) error { return hang() })
	runner.Every("frequent", time.Minute, func(context.Context) error { return nil })
	for number := range 20 {
		f.enqueueAll(runner, errand{number + 1}, bulk{number}, call{"dead"})
	}
	f.enqueueAll(runner, call{"alive"})
	f.check(database.Transact(t.Context(), f.db, func(tx *gorm.DB) error { return runner.EnqueueIn(tx, jobs.Urgent, errand{0}) }))

	f.check(runner.Start(t.Context()))
	f.waitForJobs(3, "state = 'completed'")
	f.waitForJobs(0, "errors IS NOT NULL")
}

func TestAJobThatKeepsKillingItsServerIsGivenUp(t *testing.T) {
	f := setUp(t)
	runner := f.server()
	var worked, abandoned atomic.Int64
	jobs.HandleRisky(runner,
		func(_ context.Context, b bulk) error { worked.Add(int64(b.Number)); return nil },
		func(_ context.Context, b bulk) error { abandoned.Add(int64(b.Number)); return nil })
	f.enqueueAll(runner, bulk{2}, bulk{3})
	// Each job's server has just died, for the second time or the third. River's own rescue counts that one, by the real clock.
	f.check(f.db.Exec(`UPDATE river_job SET state = 'running', attempt = 3, attempted_at = ?,
		errors = array_fill(CAST('{"error": "Stuck job rescued"}' AS jsonb), ARRAY[CAST(args ->> 'Number' AS int) - 1])`,
		time.Now().Add(-time.Hour)).Error)

	f.check(runner.Start(t.Context()))
	f.waitForJobs(0, "state = 'running'")
	f.check(f.db.Exec(`UPDATE river_job SET state = 'available', scheduled_at = ? WHERE state = 'retryable'`, f.clock.Now()).Error)
	f.waitForJobs(1, "state = 'completed'")
	f.waitForJobs(1, "state = 'cancelled'")
	if worked.Load() != 2 || abandoned.Load() != 3 {
		t.Errorf("worked the job with %d deaths, and gave up the one with %d", worked.Load(), abandoned.Load())
	}
}
