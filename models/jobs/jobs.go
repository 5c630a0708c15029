// Package jobs does work in the background, on River's queue in PostgreSQL.
//
//	Enqueue, in the transaction of a change ──┐
//	                                          ├──▶ one server works it ──fails──▶ again later
//	Every, once in each period of the clock ──┘
//
// A job runs at least once: a server may die after the work and before recording it, so work must
// be safe to repeat. One during which servers keep dying is given up. Arguments are stored in the clear, and should be IDs only.
package jobs

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/rivertype"
	"gorm.io/gorm"

	"vestibule/models/calendar"
)

const (
	jobTimeout = time.Minute
	// maxAttempts outlasts half a year of failure.
	maxAttempts = 10_000
)

// Args is a struct that describes one job. Its Kind, such as "notice_delivery", never changes.
type Args = river.JobArgs

// Runner queues jobs and, once started, works them.
type Runner struct {
	db      *gorm.DB
	clock   calendar.Clock
	log     *slog.Logger
	client  *river.Client[*sql.Tx]
	workers *river.Workers
	byKind  map[string]func(ctx context.Context, args []byte) error
	queueOf map[string]Queue
	sweeps  []sweep
	turns   turns

	stopTicking context.CancelFunc
	ticking     sync.WaitGroup
}

// New makes a Runner. Call Handle and Every before anything else.
func New(db *gorm.DB, clock calendar.Clock, log *slog.Logger) (*Runner, error) {
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	r := &Runner{
		db: db, clock: clock, log: log, workers: river.NewWorkers(),
		byKind: map[string]func(context.Context, []byte) error{}, queueOf: map[string]Queue{},
	}
	HandleLong(r, r.runSweep)
	r.client, err = river.NewClient(riverdatabasesql.New(pool), &river.Config{
		Workers:              r.workers,
		Queues:               queues(),
		JobTimeout:           jobTimeout,
		RescueStuckJobsAfter: 2 * jobTimeout,
		SoftStopTimeout:      5 * time.Second,
		MaxAttempts:          maxAttempts,
		RetryPolicy:          riverClock{clock},
		PollOnly:             true,
		ReindexerSchedule:    river.NeverSchedule(), // Only an index's owner may rebuild it, and the service owns none.
		Logger:               slog.New(warningsOnly{log.Handler()}),
		Test:                 river.TestConfig{Time: riverClock{clock}}, // River takes a clock nowhere else.
	})
	return r, err
}

// Handle names the function that works jobs of one kind. It has a minute for each.
func Handle[A Args](r *Runner, work func(context.Context, A) error) { HandleIn(r, routine, work) }

// HandleIn is Handle for jobs that wait in a queue apart from routine work.
func HandleIn[A Args](r *Runner, queue Queue, work func(context.Context, A) error) {
	register(r, queue, &worker[A]{work: work, timeout: jobTimeout, lives: shortLives})
}

// HandleLong is Handle for work that may need a quarter of an hour. If its server dies, it waits that long for another.
func HandleLong[A Args](r *Runner, work func(context.Context, A) error) {
	HandleRisky(r, work, nil)
}

func register[A Args](r *Runner, queue Queue, w *worker[A]) {
	var args A
	w.log = r.log
	river.AddWorker(r.workers, w)
	r.queueOf[args.Kind()] = queue
	r.byKind[args.Kind()] = func(ctx context.Context, encoded []byte) error {
		var args A
		if err := json.Unmarshal(encoded, &args); err != nil {
			return err
		}
		return w.work(ctx, args)
	}
}

// Enqueue queues a job as part of tx: it runs if, and only if, tx commits.
func (r *Runner) Enqueue(tx *gorm.DB, args Args) error {
	return r.EnqueueIn(tx, r.queueOf[args.Kind()], args)
}

// EnqueueIn is Enqueue for a job that belongs in another queue than most of its kind.
func (r *Runner) EnqueueIn(tx *gorm.DB, queue Queue, args Args) error {
	inner, err := unwrap(tx)
	if err != nil {
		return err
	}
	_, err = r.client.InsertTx(tx.Statement.Context, inner, args, &river.InsertOpts{Queue: string(queue)})
	return err
}

func unwrap(tx *gorm.DB) (*sql.Tx, error) {
	inner, ok := tx.Statement.ConnPool.(*sql.Tx)
	if !ok {
		return nil, errors.New("a job must be queued inside a transaction")
	}
	return inner, nil
}

// Start works jobs and queues sweeps in the background until Stop, even after ctx ends.
func (r *Runner) Start(ctx context.Context) error {
	ctx = context.WithoutCancel(ctx)
	if err := r.client.Start(ctx); err != nil {
		return err
	}
	ctx, r.stopTicking = context.WithCancel(ctx)
	r.ticking.Go(func() { r.tick(ctx) })
	return nil
}

// Stop gives running jobs five seconds to finish, and returns the rest to the queue.
func (r *Runner) Stop(ctx context.Context) error {
	if r.stopTicking == nil {
		return nil
	}
	r.stopTicking()
	r.ticking.Wait()
	return r.client.Stop(ctx)
}

// riverClock makes River tell time, and plan retries, by our clock.
type riverClock struct{ calendar.Clock }

func (c riverClock) NowOrNil() *time.Time { return new(c.Now()) }

func (c riverClock) NextRetry(job *rivertype.JobRow) time.Time {
	return c.Now().Add(backoff(job.Attempt))
}

// backoff doubles from two seconds to half an hour, so that work resumes soon after a long outage.
func backoff(attempt int) time.Duration { return min(time.Second<<min(attempt, 11), 30*time.Minute) }
