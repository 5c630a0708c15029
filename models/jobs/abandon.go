package jobs

import (
	"context"
	"strings"

	"github.com/riverqueue/river/rivertype"
)

// A job that exhausts the memory takes its server with it, and would take the next. A short job is
// given more lives, since it is far likelier to have been a bystander.
const (
	longLives  = 3
	shortLives = 8
)

// deaths counts the attempts that never reported back, which River notes when it takes a job up again.
func deaths(job *rivertype.JobRow) (count int) {
	for _, failure := range job.Errors {
		if strings.HasPrefix(failure.Error, "Stuck job rescued") {
			count++
		}
	}
	return count
}

// HandleRisky is HandleLong for work on what a user sent, who must hear if it is given up:
// abandon runs in place of work once servers have died three times during one job.
func HandleRisky[A Args](r *Runner, work, abandon func(context.Context, A) error) {
	register(r, long, &worker[A]{work: work, abandon: abandon, timeout: sweepTimeout, lives: longLives})
}
