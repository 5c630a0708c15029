//go:build unix

package cluster

import (
	"context"
	"fmt"
	"time"
)

// AwaitSilence returns an error once the server has let nobody in for that long, or nil when ctx ends.
// After an error, Stop does not wait for the server to shut down tidily.
func (c *Cluster) AwaitSilence(ctx context.Context, patience time.Duration) error {
	for c.answersWithin(ctx, patience) {
		if !waitFor(ctx, time.After(time.Second)) {
			return nil
		}
	}
	select {
	case <-ctx.Done():
		return nil
	default:
		c.givenUp.Store(true)
		return c.silence(patience)
	}
}

func (c *Cluster) answersWithin(ctx context.Context, patience time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return poll(ctx, func() (bool, error) { return c.answers(ctx), nil }) == nil
}

func (c *Cluster) silence(lasted time.Duration) error {
	return fmt.Errorf("the private database has not answered for %s (see %s)", lasted, c.home.log())
}
