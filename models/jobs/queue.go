package jobs

import (
	"context"
	"sync"
	"time"

	"github.com/riverqueue/river"
)

// Queue is a line of jobs with workers of its own, so that a slow or dead service holds up only its own line.
type Queue string

// The queues that a feature may choose.
const (
	// Urgent is for what someone is waiting on, such as a reset link.
	Urgent Queue = "urgent"
	Mail   Queue = "mail"
	Phone  Queue = "phone"
	// Services is for calls to federated services, each of which takes turns: see Runner.InTurn.
	Services Queue = "services"
)

const (
	// routine has the frequent sweeps, and whatever an earlier release left queued.
	routine Queue = river.QueueDefault
	chores  Queue = "chores"
	long    Queue = "long"
)

// queues gives few workers to jobs that hold a database connection, which leaves most of the pool
// to requests, and more to those that mostly wait on the network.
func queues() map[string]river.QueueConfig {
	return map[string]river.QueueConfig{
		string(Urgent):   {MaxWorkers: 8},
		string(Mail):     {MaxWorkers: 2},
		string(Phone):    {MaxWorkers: 2},
		string(Services): {MaxWorkers: 4 * callsToOne},
		string(routine):  {MaxWorkers: 2},
		string(chores):   {MaxWorkers: 1},
		string(long):     {MaxWorkers: 2},
	}
}

const (
	callsToOne = 3
	// turnWait lets a service that answers keep up with a burst, and frees the worker if it does not.
	turnWait    = 250 * time.Millisecond
	turnRetryIn = 10 * time.Second
)

// turns counts the calls under way to each outside service.
type turns struct {
	mutex sync.Mutex
	slots map[string]chan struct{}
}

func (t *turns) at(service string) chan struct{} {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.slots == nil {
		t.slots = map[string]chan struct{}{}
	}
	if t.slots[service] == nil {
		t.slots[service] = make(chan struct{}, callsToOne)
	}
	return t.slots[service]
}

// InTurn makes a job's call unless several to the same service are already hanging. Its error then
// puts the job back for a moment, at the cost of no attempt.
func (r *Runner) InTurn(ctx context.Context, service string, call func() error) error {
	slots := r.turns.at(service)
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
		return call()
	case <-time.After(turnWait):
		return river.JobSnooze(turnRetryIn)
	case <-ctx.Done():
		return ctx.Err()
	}
}
