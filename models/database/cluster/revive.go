//go:build unix

package cluster

import (
	"context"
	"time"
)

// restartAfter keeps a server that cannot start, as on a full disk, from being tried in a tight loop.
const restartAfter = 2 * time.Second

// keepRunning is run, and again whenever PostgreSQL ends before Stop. Nothing else would: the
// service stays alive without it, so its own supervisor sees no reason to act.
func (c *Cluster) keepRunning(ctx context.Context, with options) error {
	life, err := c.newLife(ctx, with)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan error)
	go func() {
		for waitFor(ctx, life.exited) && waitFor(ctx, time.After(restartAfter)) {
			if c.answers(ctx) {
				continue // Someone has started it by hand.
			}
			// A start that fails leaves its reason in the server's log.
			if next, err := c.newLife(ctx, with); err == nil {
				_ = life.Stop()
				life = next
			}
		}
		stopped <- life.Stop()
	}()
	c.onStop(func() error {
		cancel()
		return <-stopped
	})
	return nil
}

// newLife is one run of the server, which can be stopped without giving up the directory.
func (c *Cluster) newLife(ctx context.Context, with options) (*Cluster, error) {
	life := &Cluster{home: c.home, socket: c.socket, givenUp: c.givenUp}
	if err := life.run(ctx, with); err != nil {
		_ = life.Stop() // The first failure is the one worth reporting.
		return nil, err
	}
	return life, nil
}

func waitFor[T any](ctx context.Context, event <-chan T) (happened bool) {
	select {
	case <-event:
		return true
	case <-ctx.Done():
		return false
	}
}
