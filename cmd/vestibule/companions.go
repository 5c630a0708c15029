package main

import (
	"context"
	"errors"
	"slices"

	"vestibule/handlers"
)

// A companion starts something that runs beside the web server. stop is nil if there is nothing to stop.
type companion func(ctx context.Context, app *handlers.App) (stop func() error, err error)

type companions []companion

// during starts each companion, does work, and stops them in reverse order.
func (all companions) during(ctx context.Context, app *handlers.App, work func() error) (err error) {
	var stops []func() error
	defer func() {
		for _, stop := range slices.Backward(stops) {
			err = errors.Join(err, stop())
		}
	}()
	for _, start := range all {
		stop, err := start(ctx, app)
		if err != nil {
			return err
		}
		if stop != nil {
			stops = append(stops, stop)
		}
	}
	return work()
}
