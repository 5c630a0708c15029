package database

import (
	"context"
	"database/sql/driver"
	"errors"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectTimeout = 10 * time.Second
	// patience is how long a host may stay silent when there is another to try.
	patience = 3 * time.Second
)

// parseHosts gives each host in url a configuration of its own.
func parseHosts(url string) (hosts []*pgx.ConnConfig, err error) {
	all, err := pgx.ParseConfig(url)
	if err != nil {
		// The driver's own message quotes the URL, which may hold a password.
		return nil, errors.New("the database URL is not of the form postgres://user:password@host/database, or names a file that cannot be read")
	}
	// A host that dies without a word is noticed in 15 seconds, where Go's default takes 150.
	all.DialFunc = (&net.Dialer{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 6 * time.Second, Interval: patience, Count: 3}}).DialContext
	// The driver lists a host twice when TLS is optional.
	for _, way := range append([]*pgconn.FallbackConfig{{Host: all.Host, Port: all.Port, TLSConfig: all.TLSConfig}}, all.Fallbacks...) {
		if last := len(hosts) - 1; last >= 0 && hosts[last].Host == way.Host && hosts[last].Port == way.Port {
			hosts[last].Fallbacks = append(hosts[last].Fallbacks, way)
			continue
		}
		host := all.Copy()
		host.Host, host.Port, host.TLSConfig, host.Fallbacks = way.Host, way.Port, way.TLSConfig, nil
		// Even reading a record writes to the audit trail, so a standby is of no use.
		host.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		hosts = append(hosts, host)
	}
	for _, host := range hosts {
		switch {
		case host.ConnectTimeout != 0:
		case len(hosts) > 1:
			host.ConnectTimeout = patience
		default:
			host.ConnectTimeout = connectTimeout
		}
	}
	return hosts, nil
}

// failover starts with the host that last worked. The driver alone always starts with the first,
// so that every new connection would wait out a dead one.
type failover struct {
	hosts    []driver.Connector
	current  atomic.Int64
	sessions sessions
}

func newFailover(hosts []*pgx.ConnConfig) *failover {
	f := &failover{}
	reset := func(ctx context.Context, conn *pgx.Conn) error {
		if len(hosts) > 1 && !stillWritable(conn) || f.sessions.setPatience(ctx, conn) != nil {
			return driver.ErrBadConn
		}
		return nil
	}
	options := []stdlib.OptionOpenDB{stdlib.OptionBeforeConnect(f.sessions.beforeConnect), stdlib.OptionResetSession(reset)}
	if len(hosts) > 1 {
		options = append(options, stdlib.OptionShouldPing(pingBriefly))
	}
	for _, host := range hosts {
		f.hosts = append(f.hosts, stdlib.GetConnector(*host, options...))
	}
	return f
}

func (f *failover) Driver() driver.Driver { return f.hosts[0].Driver() }

func (f *failover) Connect(ctx context.Context) (_ driver.Conn, failures error) {
	first, count := f.current.Load(), int64(len(f.hosts))
	for step := range count {
		i := (first + step) % count
		conn, err := f.sessions.connect(ctx, f.hosts[i])
		if err == nil {
			f.current.Store(i)
			return conn, nil
		}
		// Moving on now lets the next caller get further, if this one is out of time.
		f.current.CompareAndSwap(i, (i+1)%count)
		if failures = errors.Join(failures, err); ctx.Err() != nil {
			break
		}
	}
	return nil, failures
}

// pingBriefly replaces the driver's own check of an idle connection, which waits as long as its caller will.
func pingBriefly(ctx context.Context, idle stdlib.ShouldPingParams) (again bool) {
	if idle.IdleDuration > time.Second {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if idle.Conn.Ping(ctx) != nil {
			_ = idle.Conn.Close(ctx)
		}
	}
	return false
}

// stillWritable is false for a connection whose host has gone, or has been made read-only for a switchover.
func stillWritable(conn *pgx.Conn) bool {
	return !conn.IsClosed() && conn.PgConn().ParameterStatus("default_transaction_read_only") != "on"
}

// Host is how one of a URL's hosts answered.
type Host struct {
	Address  string
	ReadOnly bool
	// Err is nil if it answered.
	Err error
}

// Survey tries each host in url.
func Survey(ctx context.Context, url string) (found []Host, err error) {
	hosts, err := parseHosts(url)
	for _, config := range hosts {
		host := Host{Address: net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))}
		switch conn, err := pgx.ConnectConfig(ctx, config); {
		case errors.Is(err, pgconn.ErrReadOnlyConnection):
			host.ReadOnly = true
		case err != nil:
			host.Err = err
		default:
			host.Err = conn.Close(ctx)
		}
		found = append(found, host)
	}
	return found, err
}
