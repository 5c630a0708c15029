// Package database connects to PostgreSQL, keeps its schema current and runs transactions.
package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

const poolSize = 16

// Open connects to the database at url. If that lists several hosts, it uses whichever can be written to.
func Open(ctx context.Context, url string) (*gorm.DB, error) {
	hosts, err := parseHosts(url)
	if err != nil {
		return nil, err
	}
	pool := sql.OpenDB(newFailover(hosts))
	pool.SetMaxOpenConns(poolSize)
	pool.SetMaxIdleConns(poolSize)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	if err := pool.PingContext(ctx); err != nil {
		_ = pool.Close()
		return nil, fmt.Errorf("cannot reach the database: %w", err)
	}
	return gorm.Open(postgres.New(postgres.Config{Conn: pool}), &gorm.Config{
		Logger:                 logger.Discard, // GORM logs statements with their values.
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
	})
}

// Close releases every connection.
func Close(db *gorm.DB) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	return pool.Close()
}

// Violates reports whether err is a breach of the named constraint or unique index.
func Violates(err error, constraint string) bool {
	breach, ok := errors.AsType[*pgconn.PgError](err)
	return ok && breach.ConstraintName == constraint
}
