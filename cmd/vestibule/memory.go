package main

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"vestibule/handlers"
)

const (
	restCheck = 3 * time.Second
	// quietBytes is more than a server allocates between two checks when it has no visitors.
	quietBytes = 2 << 20
	// releases is several, because pools and idle connections let go of theirs a little later.
	releases = 8
)

// spareMemory hands unused memory back once a busy spell ends, which Go alone takes minutes to do.
func spareMemory(ctx context.Context, _ *handlers.App) (stop func() error, err error) {
	go func() {
		allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		for before, quiet := uint64(0), 0; ; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(restCheck):
			}
			metrics.Read(allocated)
			if quiet++; allocated[0].Value.Uint64()-before > quietBytes {
				quiet = 0
			} else if quiet <= releases {
				debug.FreeOSMemory()
			}
			before = allocated[0].Value.Uint64()
		}
	}()
	return nil, nil
}
