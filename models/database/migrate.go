package database

import (
	"context"
	"database/sql"
	"fmt"
	"log/slog"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/rivermigrate"
	"gorm.io/gorm"

	"vestibule/migrations"
)

// Migrate brings the schema up to date, the job queue's included. Several servers may call it at once.
func Migrate(ctx context.Context, db *gorm.DB) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	// The lock belongs to a transaction, not a session, so that it holds through a pooler too.
	holder, err := pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = holder.Rollback() }() // It changed nothing, and a broken connection frees the lock too.
	_, err = holder.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = '10min'`)
	if err != nil {
		return err
	}
	if _, err := holder.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, lock.DefaultLockID); err != nil {
		return fmt.Errorf("waiting for another server to update the schema: %w", err)
	}

	if err := migrateOwn(ctx, pool); err != nil {
		return err
	}
	return migrateQueue(ctx, pool)
}

func migrateOwn(ctx context.Context, pool *sql.DB) error {
	provider, err := goose.NewProvider(goose.DialectPostgres, pool, migrations.Files)
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("updating the schema: %w", err)
	}
	stored, known, err := provider.GetVersions(ctx)
	if err == nil && stored > known {
		return fmt.Errorf("the database has schema %d, from a newer release; this one knows up to %d", stored, known)
	}
	return err
}

// CheckSchema is Migrate for a role that may not change the schema: it only says whether that is needed.
func CheckSchema(ctx context.Context, db *gorm.DB) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectPostgres, pool, migrations.Files)
	if err != nil {
		return err
	}
	var stored int64
	if err := db.WithContext(ctx).Raw(`SELECT max(version_id) FROM goose_db_version`).Scan(&stored).Error; err != nil {
		return fmt.Errorf("this role has no rights in the database (%w)", err)
	}
	sources := provider.ListSources()
	if known := sources[len(sources)-1].Version; stored != known {
		return fmt.Errorf("the database has schema %d, and this release needs %d", stored, known)
	}
	return nil
}

func migrateQueue(ctx context.Context, pool *sql.DB) error {
	migrator, err := rivermigrate.New(riverdatabasesql.New(pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return fmt.Errorf("updating the job queue's schema: %w", err)
	}
	return nil
}
