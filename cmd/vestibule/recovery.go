package main

import (
	"context"

	"vestibule/handlers"
	"vestibule/models"
)

type recoveryFlags struct{}

func (recoveryFlags) configure(*models.Base) error { return nil }

func (recoveryFlags) start(context.Context, *handlers.App) (stop func() error, err error) {
	return nil, nil
}
