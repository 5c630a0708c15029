package main

import (
	"context"
	"errors"
	"fmt"

	"vestibule/models"
	"vestibule/models/accreditation"
	"vestibule/models/audit"
)

type archiveCommand struct {
	Storage storageFlags `embed:""`
}

func (c *archiveCommand) Run(ctx context.Context, console console) error {
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		if s.Owner == nil {
			return errors.New("archiving needs the database's owner: give --owner-database-url")
		}
		// The server's settings apply, so that a forgotten flag here cannot destroy anything early.
		settings, err := accreditation.LastSettings(s.DB.WithContext(ctx))
		if err != nil {
			return err
		}
		s.Oversight.Retention = settings.Retention()
		archived, disposed, err := s.Oversight.Retire(ctx, audit.Origin{Agent: "vestibule audit archive"})
		fmt.Fprintf(console.Out, "archived: %d\ndisposed of: %d\n", archived, disposed)
		return err
	})
}
