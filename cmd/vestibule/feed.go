package main

import (
	"context"

	"vestibule/handlers"
	"vestibule/models"
)

type feedFlags struct{}

func (feedFlags) configure(*models.Base) error { return nil }

func (feedFlags) start(context.Context, *handlers.App) (stop func() error, err error) {
	return nil, nil
}
