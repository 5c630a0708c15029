package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/database"
	"vestibule/models/database/cluster"
)

// store is open storage.
type store struct {
	models.Base
	private *cluster.Cluster
}

// connectAlone takes one role for what it is: the owner, or one that "vestibule migrate" has restricted.
func (s *store) connectAlone(ctx context.Context, url string) (err error) {
	if s.DB, err = database.Open(ctx, url); err != nil {
		return err
	}
	owns, err := database.Owns(ctx, s.DB)
	if owns {
		s.Owner = s.DB
	}
	return err
}

// migrate does as much as this process's roles allow.
func (s *store) migrate(ctx context.Context) error {
	switch s.Owner {
	case nil:
		if err := database.CheckSchema(ctx, s.DB); err != nil {
			return fmt.Errorf("%w; run \"vestibule migrate\" as the database's owner", err)
		}
		return nil
	case s.DB:
		return database.Migrate(ctx, s.DB)
	}
	role, err := database.Role(ctx, s.DB)
	if err != nil {
		return err
	}
	return migrateFor(ctx, s.Owner, role)
}

// ablest is the database as its owner if this process has that role, and otherwise as the service.
func (s *store) ablest() *gorm.DB { return cmp.Or(s.Owner, s.DB) }

// work gives a short command the services, and seals what it did, since no server may be running.
func (s *store) work(ctx context.Context, work func(*models.Services) error) error {
	services, err := models.New(s.Base)
	if err != nil {
		return err
	}
	err = work(services)
	if s.AuditKey != nil && ctx.Err() == nil {
		if err := services.Ledger.Seal(ctx); err != nil {
			s.Log.Warn("the last events are left for a server to seal", "error", err)
		}
	}
	return err
}

func (s *store) close() (err error) {
	if s.DB != nil {
		err = database.Close(s.DB)
	}
	if s.Owner != nil && s.Owner != s.DB {
		err = errors.Join(err, database.Close(s.Owner))
	}
	if s.private != nil {
		err = errors.Join(err, s.private.Stop())
	}
	return err
}
