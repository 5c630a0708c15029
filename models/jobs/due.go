package jobs

import (
	"context"
	"errors"
	"fmt"
)

// RunDue does, here and now, what a started Runner would get to by the clock's present reading:
// sweeps in the order they were registered, then jobs, then whatever those queue. It is for tests,
// in place of Start. A job that fails waits for its retry, and its error is
// returned unless it is an Outage.
func (r *Runner) RunDue(ctx context.Context) error {
	var failures error
	for {
		if err := r.queueSweeps(ctx); err != nil {
			return errors.Join(failures, err)
		}
		due, err := r.claim(ctx)
		if len(due) == 0 {
			return errors.Join(failures, err)
		}
		var done []int64
		for _, job := range due {
			if err := r.work(ctx, job); err != nil {
				failures = errors.Join(failures, r.postpone(ctx, job, err))
			} else {
				done = append(done, job.ID)
			}
		}
		if err := r.db.WithContext(ctx).Exec(`DELETE FROM river_job WHERE id IN ?`, done).Error; err != nil {
			return errors.Join(failures, err)
		}
	}
}

type claimedJob struct {
	ID      int64
	Kind    string
	Args    []byte
	Attempt int
}

func (r *Runner) claim(ctx context.Context) (due []claimedJob, err error) {
	now := r.clock.Now()
	err = r.db.WithContext(ctx).Raw(`
		WITH claimed AS (
			UPDATE river_job SET state = 'running', attempt = attempt + 1, attempted_at = ?
			WHERE state IN ('available', 'scheduled', 'retryable') AND scheduled_at <= ?
			RETURNING id, kind, args, attempt)
		SELECT * FROM claimed ORDER BY kind <> 'sweep', id`, now, now).Scan(&due).Error
	return due, err
}

func (r *Runner) work(ctx context.Context, job claimedJob) error {
	work, known := r.byKind[job.Kind]
	if !known {
		return errors.New("nothing handles this kind of job")
	}
	return work(ctx, job.Args)
}

func (r *Runner) postpone(ctx context.Context, job claimedJob, cause error) error {
	err := r.db.WithContext(ctx).Exec(`UPDATE river_job SET state = 'retryable', scheduled_at = ?,
		errors = array_append(errors, jsonb_build_object('error', CAST(? AS text))) WHERE id = ?`,
		r.clock.Now().Add(backoff(job.Attempt)), summary(cause), job.ID).Error
	if errors.As(cause, new(Outage)) {
		return err
	}
	return errors.Join(err, fmt.Errorf("job %s %s: %w", job.Kind, job.Args, cause))
}
