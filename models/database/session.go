package database

import (
	"context"
	"database/sql/driver"
	"errors"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// longestLockWait is far more than one transaction of ours holds a row, and short enough that
// pages stuck on one locked table soon give their connections back to the rest.
const longestLockWait = "3s"

type impatience struct{}

// Impatient makes statements under ctx fail, rather than wait long for a lock. It is for work that someone is waiting on.
func Impatient(ctx context.Context) context.Context {
	return context.WithValue(ctx, impatience{}, true)
}

// sessions readies connections for whoever borrows them next.
type sessions struct {
	// pooled is set once a pooler is found in between. Each transaction may then get another
	// server connection, so nothing can be left on one: no prepared statement, and no setting.
	pooled atomic.Bool
}

// connect opens a connection, and opens it again if it turns out to lead to a pooler.
func (s *sessions) connect(ctx context.Context, host driver.Connector) (driver.Conn, error) {
	known := s.pooled.Load()
	opened, err := host.Connect(ctx)
	if err != nil || known {
		return opened, err
	}
	conn := opened.(*stdlib.Conn).Conn()
	pooled, err := behindPooler(ctx, conn)
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	if pooled {
		s.pooled.Store(true)
		_ = opened.Close() // It was never used.
		return host.Connect(ctx)
	}
	if err := s.setPatience(ctx, conn); err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return opened, nil
}

// beforeConnect keeps a mode that the URL chose.
func (s *sessions) beforeConnect(_ context.Context, config *pgx.ConnConfig) error {
	if s.pooled.Load() && config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	return nil
}

// behindPooler tells one by the process ID that it makes up when a client connects.
func behindPooler(ctx context.Context, conn *pgx.Conn) (bool, error) {
	var process uint32
	err := conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&process)
	return process != conn.PgConn().PID(), err
}

// setPatience costs a round trip only when a connection passes between a request and other work.
func (s *sessions) setPatience(ctx context.Context, conn *pgx.Conn) error {
	const key = "impatient"
	wanted, state := ctx.Value(impatience{}) != nil, conn.PgConn().CustomData()
	if wanted == (state[key] == true) || s.pooled.Load() {
		return nil
	}
	statement := `RESET lock_timeout`
	if wanted {
		statement = `SET lock_timeout = '` + longestLockWait + `'`
	}
	if err := conn.PgConn().Exec(ctx, statement).Close(); err != nil {
		return err
	}
	state[key] = wanted
	return nil
}
