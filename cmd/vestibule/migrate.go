package main

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models/database"
)

type migrateCommand struct {
	OwnerDatabaseURL string `name:"owner-database-url" required:"" placeholder:"URL" help:"The database, as the role that owns it."`
	ServiceRole      string `required:"" placeholder:"ROLE" help:"The role that \"vestibule serve\" connects as."`
}

func (c *migrateCommand) Run(ctx context.Context, console console) error {
	owner, err := database.Open(ctx, c.OwnerDatabaseURL)
	if err != nil {
		return err
	}
	if err := checkUnmarked(ctx, owner); err != nil {
		return errors.Join(err, database.Close(owner))
	}
	if err = migrateFor(ctx, owner, c.ServiceRole); err == nil {
		fmt.Fprintf(console.Out, "The schema is up to date. The role %s can add to the audit trail and to history, and cannot change them.\n", c.ServiceRole)
	}
	return errors.Join(err, database.Close(owner))
}

func migrateFor(ctx context.Context, owner *gorm.DB, serviceRole string) error {
	if err := database.Migrate(ctx, owner); err != nil {
		return err
	}
	return database.Restrict(ctx, owner, serviceRole)
}
