package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// task is one unit of work, done by the client with that number.
type task func(client int) error

// turn is a spell of doing one task over and over.
type turn struct {
	times   []time.Duration
	elapsed time.Duration
}

func (t turn) perSecond() float64 { return float64(len(t.times)) / t.elapsed.Seconds() }

func (t turn) p95() time.Duration { return slices.Sorted(slices.Values(t.times))[len(t.times)*95/100] }

// repeat has each client do the task at least once, and again until the time is up. Any failure ends the run.
func repeat(ctx context.Context, clients int, length time.Duration, do task) (turn, error) {
	times, failures := make([][]time.Duration, clients), make([]error, clients)
	var working sync.WaitGroup
	start := time.Now()
	for client := range clients {
		working.Go(func() {
			for more := true; more; more = failures[client] == nil && time.Since(start) < length {
				began := time.Now()
				failures[client] = errors.Join(do(client), ctx.Err())
				times[client] = append(times[client], time.Since(began))
			}
		})
	}
	working.Wait()
	return turn{slices.Concat(times...), time.Since(start)}, cmp.Or(failures...)
}

// round is a measure's turn and its baseline's, taken one after the other so that both meet the same machine.
type round struct{ measure, baseline turn }

func (r round) share() float64    { return r.measure.perSecond() / r.baseline.perSecond() }
func (r round) slowdown() float64 { return float64(r.measure.p95()) / float64(r.baseline.p95()) }

// alternate returns the rounds in order of ratio, after one that warms caches and does not count.
func (b bench) alternate(ctx context.Context, clients int, measure, baseline task, ratio func(round) float64) (rounds []round, err error) {
	for range b.Rounds + 1 {
		var r round
		if r.baseline, err = repeat(ctx, clients, b.Turn, baseline); err != nil {
			return nil, err
		}
		if r.measure, err = repeat(ctx, clients, b.Turn, measure); err != nil {
			return nil, err
		}
		rounds = append(rounds, r)
	}
	return slices.SortedFunc(slices.Values(rounds[1:]), func(a, b round) int { return cmp.Compare(ratio(a), ratio(b)) }), nil
}

// comparison is a rate that should be at least some share of its baseline's.
type comparison struct {
	name, baselineName string
	measure, baseline  task
	target             float64
}

func (b bench) compare(ctx context.Context, c comparison) error {
	rounds, err := b.alternate(ctx, b.Clients, c.measure, c.baseline, round.share)
	if err != nil {
		return fmt.Errorf("%s: %w", c.name, err)
	}
	median := rounds[len(rounds)/2]
	figures := fmt.Sprintf("%.0f/s, %.0f%% (%.0f–%.0f%%) of %s at %.0f/s", median.measure.perSecond(),
		100*median.share(), 100*rounds[0].share(), 100*rounds[len(rounds)-1].share(), c.baselineName, median.baseline.perSecond())
	b.report(c.name, figures, fmt.Sprintf("%.0f%%", 100*c.target), median.share() >= c.target)
	return nil
}
