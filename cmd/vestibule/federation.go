package main

import (
	"context"

	"vestibule/handlers"
	"vestibule/models"
)

type federationFlags struct{}

func (federationFlags) configure(*models.Base) error { return nil }

func (federationFlags) start(context.Context, *handlers.App) (stop func() error, err error) {
	return nil, nil
}
