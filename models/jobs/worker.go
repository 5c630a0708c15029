package jobs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/riverqueue/river"
)

// Outage is the error of a job that could not reach an outside service. The job is retried, as
// after any error. Its text is logged, so it must name the trouble and no person.
type Outage string

func (o Outage) Error() string { return string(o) }

// Defect is the error of a job that met a mistake in the program. Its text is logged, like an Outage's.
type Defect string

func (d Defect) Error() string { return string(d) }

// worker stands between River and a feature's function. River logs and stores the errors it is
// given, and an error may quote a person's details, so River gets only a summary.
type worker[A Args] struct {
	river.WorkerDefaults[A]
	work func(context.Context, A) error
	// abandon, which may be nil, takes the place of work once a job has outlived its lives.
	abandon func(context.Context, A) error
	lives   int
	timeout time.Duration
	log     *slog.Logger
}

func (w *worker[A]) Timeout(*river.Job[A]) time.Duration { return w.timeout }

func (w *worker[A]) Work(ctx context.Context, job *river.Job[A]) (err error) {
	log := w.log.With("kind", job.Kind, "id", job.ID, "attempt", job.Attempt)
	if sweep, ok := Args(job.Args).(sweepArgs); ok {
		log = log.With("name", sweep.Name)
	}
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic of type %T", value)
			log.ErrorContext(ctx, "job panicked", "cause", err, "stack", string(debug.Stack()))
		}
	}()

	if deaths(job.JobRow) >= w.lives {
		return w.giveUp(ctx, job, log)
	}
	err = w.work(ctx, job.Args)
	if _, later := errors.AsType[*river.JobSnoozeError](err); later || err == nil {
		return err
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err() // The server is stopping.
	}
	cause := summary(err)
	log.WarnContext(ctx, "job failed and will be retried", "cause", cause)
	return errors.New(cause)
}

func (w *worker[A]) giveUp(ctx context.Context, job *river.Job[A], log *slog.Logger) error {
	if w.abandon != nil {
		if err := w.abandon(ctx, job.Args); err != nil {
			return errors.New(summary(err))
		}
	}
	log.ErrorContext(ctx, "job given up: servers keep dying while they work it")
	return river.JobCancel(errors.New("servers keep dying while they work it"))
}

// summary describes err without any text that came from data.
func summary(err error) string {
	if outage, ok := errors.AsType[Outage](err); ok {
		return string(outage)
	}
	if defect, ok := errors.AsType[Defect](err); ok {
		return string(defect)
	}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return fmt.Sprintf("database error %s (table %q, constraint %q)", failure.Code, failure.TableName, failure.ConstraintName)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return "out of time"
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return fmt.Sprintf("error of type %T", err)
}

// warningsOnly drops River's account of its ordinary day.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
