package main

import (
	"context"
	"errors"
	"slices"

	"vestibule/handlers"
	"vestibule/models"
)

// extension is a group of flags that brings its own part of the server.
type extension interface {
	// configure checks the flags, and puts what the services need of them in base.
	configure(base *models.Base) error
	// start begins whatever runs beside the web server. stop may be nil.
	start(ctx context.Context, app *handlers.App) (stop func() error, err error)
}

type extensions []extension

func (all extensions) configure(base *models.Base) error {
	for _, each := range all {
		if err := each.configure(base); err != nil {
			return err
		}
	}
	return nil
}

// during starts each extension, does work, and stops them in reverse order.
func (all extensions) during(ctx context.Context, app *handlers.App, work func() error) (err error) {
	var stops []func() error
	defer func() {
		for _, stop := range slices.Backward(stops) {
			err = errors.Join(err, stop())
		}
	}()
	for _, each := range all {
		stop, err := each.start(ctx, app)
		if err != nil {
			return err
		}
		if stop != nil {
			stops = append(stops, stop)
		}
	}
	return work()
}
