package main

import (
	"context"

	"vestibule/handlers"
	"vestibule/models"
)

type oversightFlags struct{}

func (oversightFlags) configure(*models.Base) error { return nil }

func (oversightFlags) start(context.Context, *handlers.App) (stop func() error, err error) {
	return nil, nil
}

type auditCommands struct{}
