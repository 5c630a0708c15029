package main

import (
	"context"
	"log/slog"
	"time"

	"vestibule/handlers"
)

const (
	watchEvery = 10 * time.Second
	// remindEvery keeps a lasting trouble in the log without filling it.
	remindEvery = 24 * time.Hour
)

// watching is a companion that logs what a check finds: at once when that changes, and then daily.
func watching(check func() error) companion {
	return func(ctx context.Context, app *handlers.App) (stop func() error, err error) {
		go watch(ctx, app.Log, check)
		return nil, nil
	}
}

func watch(ctx context.Context, log *slog.Logger, check func() error) {
	var said string
	var saidAt time.Time
	for {
		if trouble := check(); trouble == nil {
			said = ""
		} else if trouble.Error() != said || time.Since(saidAt) >= remindEvery {
			said, saidAt = trouble.Error(), time.Now()
			log.Warn(said)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(watchEvery):
		}
	}
}
