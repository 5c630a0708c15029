package main

import (
	"context"
	"fmt"
	"time"

	"vestibule/models/database/cluster"
)

const (
	// stopTime covers the time given to requests, to jobs and to the last seal.
	stopTime = drainTime + 20*time.Second
	// stopPatience is how long a server that is stopping bears with a private database that is down or frozen.
	stopPatience = 5 * time.Second
)

// whileAnswering runs work, and ends its context if the private database falls silent.
func (s *store) whileAnswering(ctx context.Context, work func(context.Context) error) error {
	if s.private == nil {
		return work(ctx)
	}
	ctx, cancel := context.WithCancel(ctx)
	silence := make(chan error, 1)
	go func() {
		silence <- s.private.AwaitSilence(ctx, cluster.Patience)
		cancel()
	}()
	err := work(ctx)
	cancel()
	if cause := <-silence; cause != nil && err != nil {
		return cause
	}
	return err
}

// stopPromptly runs serve, which winds down once ctx ends, and leaves it behind if the database holds that up.
// Nothing is lost by that: whatever was acknowledged is committed, and unfinished jobs are run again.
func (s *store) stopPromptly(ctx context.Context, serve func() error) error {
	ended := make(chan error, 2)
	go func() { ended <- serve() }()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTime)
	defer cancel()
	if s.private != nil {
		go func() {
			if err := s.private.AwaitSilence(ctx, stopPatience); err != nil {
				ended <- fmt.Errorf("stopped without finishing the work under way: %w", err)
			}
		}()
	}
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
		return fmt.Errorf("stopped without finishing the work under way, after %s; see whether the database answers", stopTime)
	}
}
