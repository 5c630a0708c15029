package database

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/pressly/goose/v3"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/rivermigrate"
	"gorm.io/gorm"

	"vestibule/migrations"
)

// Schema is the last migration applied: our own, and the job queue's.
type Schema struct {
	Own   int64 `json:"own"`
	Queue int   `json:"queue"`
}

// SchemaQuery selects a database's Schema.
const SchemaQuery = `SELECT (SELECT max(version_id) FROM goose_db_version) AS own, (SELECT max(version) FROM river_migration) AS queue`

// MigrateTo gives a new database the schema of an earlier day, to take a backup from then.
func MigrateTo(ctx context.Context, db *gorm.DB, want Schema) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	own, err := goose.NewProvider(goose.DialectPostgres, pool, migrations.Files)
	if err != nil {
		return err
	}
	if sources := own.ListSources(); want.Own > sources[len(sources)-1].Version {
		return fmt.Errorf("schema %d is from a newer release, which alone can restore it", want.Own)
	}
	if _, err := own.UpTo(ctx, want.Own); err != nil {
		return err
	}
	queue, err := rivermigrate.New(riverdatabasesql.New(pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	applied, err := queue.ExistingVersions(ctx)
	if err == nil && len(applied) < want.Queue {
		_, err = queue.Migrate(ctx, rivermigrate.DirectionUp, &rivermigrate.MigrateOpts{TargetVersion: want.Queue})
	}
	if err != nil {
		return err
	}
	var got Schema
	if err := db.WithContext(ctx).Raw(SchemaQuery).Scan(&got).Error; err != nil || got == want {
		return err
	}
	return fmt.Errorf("this database is already past schema %d; use one that has never been migrated", want.Own)
}
