package main

import (
	"context"

	"vestibule/handlers"
	"vestibule/handlers/sample"
	"vestibule/models"
	"vestibule/models/demo"
	samplepages "vestibule/views/sample"
)

// federationFlags is empty: services and keys are set up from the pages.
type federationFlags struct{}

func (federationFlags) configure(*models.Base) error { return nil }

func (federationFlags) start(ctx context.Context, app *handlers.App) (stop func() error, err error) {
	if !app.Services.Demo {
		return nil, nil
	}
	app.Extra = append(app.Extra, sample.Routes()...)
	return nil, demo.ConnectSample(context.WithoutCancel(ctx), app.Services, app.Site.URL+samplepages.Path)
}
