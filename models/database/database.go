// Package database connects to PostgreSQL, keeps its schema current and runs transactions.
package database

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

const (
	poolSize       = 16
	connectTimeout = 10 * time.Second
)

// Open connects to the database at url.
func Open(ctx context.Context, url string) (*gorm.DB, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The driver's own message quotes the URL, which may hold a password.
		return nil, errors.New("the database URL is not of the form postgres://user:password@host/database")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	pool := stdlib.OpenDB(*config)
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
