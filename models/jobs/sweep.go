package jobs

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/calendar"
	"vestibule/models/database"
)

// Daily is the longest period of a sweep: one day on the clinic's calendar, however many hours it has.
const Daily = 24 * time.Hour

const sweepTimeout = 15 * time.Minute

type sweep struct {
	name   string
	period time.Duration
	run    func(context.Context) error
}

type sweepArgs struct {
	Name string `json:"name"`
}

func (sweepArgs) Kind() string { return "sweep" }

// InsertOpts keeps a sweep from being queued while its last run is unfinished.
func (sweepArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{UniqueOpts: river.UniqueOpts{ByArgs: true, ByState: []rivertype.JobState{
		rivertype.JobStateAvailable, rivertype.JobStatePending, rivertype.JobStateRetryable,
		rivertype.JobStateRunning, rivertype.JobStateScheduled,
	}}}
}

// Every runs a sweep once in each period, counted from the clinic's midnight, on one of the servers.
// After downtime it runs once, at once, so it should do all that is due and not just today's share.
// It has 15 minutes. Every panics on a repeated name, or a period outside a second to Daily.
func (r *Runner) Every(name string, period time.Duration, run func(context.Context) error) {
	if _, taken := r.sweep(name); taken || period < time.Second || period > Daily {
		panic(fmt.Sprintf("jobs: sweep %q is registered twice or has a bad period", name))
	}
	r.sweeps = append(r.sweeps, sweep{name, period, run})
}

func (r *Runner) sweep(name string) (sweep, bool) {
	i := slices.IndexFunc(r.sweeps, func(s sweep) bool { return s.name == name })
	if i < 0 {
		return sweep{}, false
	}
	return r.sweeps[i], true
}

func (r *Runner) runSweep(ctx context.Context, args sweepArgs) error {
	sweep, known := r.sweep(args.Name)
	if !known {
		return Outage("this server does not have that sweep") // One on another release may.
	}
	return sweep.run(ctx)
}

// queue keeps a slow hourly or daily sweep from holding up the frequent ones.
func (s sweep) queue() Queue {
	if s.period >= time.Hour {
		return chores
	}
	return routine
}

func (s sweep) periodStart(now time.Time) time.Time {
	midnight := calendar.DateOf(now).In(now.Location())
	if s.period == Daily {
		return midnight
	}
	return midnight.Add(now.Sub(midnight).Truncate(s.period))
}

func (r *Runner) tick(ctx context.Context) {
	for failing := false; ; {
		err := r.queueSweeps(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			r.log.WarnContext(ctx, "cannot queue sweeps", "cause", summary(err))
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

type sweepRow struct {
	Name        string
	PeriodStart time.Time
}

func (sweepRow) TableName() string { return "sweeps" }

// dueSweeps lists the sweeps not yet queued for the current period.
func (r *Runner) dueSweeps(tx *gorm.DB) (due []sweepRow, err error) {
	var queued []sweepRow
	if err := tx.Find(&queued).Error; err != nil {
		return nil, err
	}
	now := r.clock.Now()
	for _, sweep := range r.sweeps {
		start := sweep.periodStart(now)
		if !slices.ContainsFunc(queued, func(row sweepRow) bool { return row.Name == sweep.name && !row.PeriodStart.Before(start) }) {
			due = append(due, sweepRow{sweep.name, start})
		}
	}
	return due, nil
}

func (r *Runner) queueSweeps(ctx context.Context) error {
	// Nearly always nothing is due, and finding that out needs no lock.
	if due, err := r.dueSweeps(r.db.WithContext(ctx)); len(due) == 0 {
		return err
	}
	return database.Transact(ctx, r.db, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "sweeps"); err != nil {
			return err
		}
		due, err := r.dueSweeps(tx)
		if len(due) == 0 {
			return err
		}
		inner, err := unwrap(tx)
		if err != nil {
			return err
		}
		var batch []river.InsertManyParams
		for _, row := range due {
			sweep, _ := r.sweep(row.Name)
			batch = append(batch, river.InsertManyParams{Args: sweepArgs{row.Name}, InsertOpts: &river.InsertOpts{Queue: string(sweep.queue())}})
		}
		results, err := r.client.InsertManyTx(ctx, inner, batch)
		if err != nil {
			return err
		}
		// A sweep still busy with an earlier period stays due.
		var queued []sweepRow
		for i, result := range results {
			if !result.UniqueSkippedAsDuplicate {
				queued = append(queued, due[i])
			}
		}
		if len(queued) == 0 {
			return nil
		}
		return tx.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "name"}},
			DoUpdates: clause.AssignmentColumns([]string{"period_start"}),
		}).Create(queued).Error
	})
}
