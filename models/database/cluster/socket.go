//go:build unix

package cluster

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
)

const (
	databaseName = "vestibule"
	roleName     = "vestibule"

	// port only names the socket: nothing listens on TCP.
	port       = "5432"
	socketName = ".s.PGSQL." + port
	// socketDirectory is relative to PostgreSQL's files, so their depth is no trouble to the server.
	socketDirectory = "."
	// longestSocketPath is macOS's limit; Linux allows four bytes more.
	longestSocketPath = 103
)

// findSocket chooses the path that clients dial. When the real one is too long, or has a comma,
// which would read as a list of hosts, they go through a short link.
func (c *Cluster) findSocket() error {
	c.socket = c.home.data()
	if len(filepath.Join(c.socket, socketName)) <= longestSocketPath && !strings.Contains(c.socket, ",") {
		return nil
	}
	dir, err := os.MkdirTemp("/tmp", "vestibule-socket-") // TMPDIR may be long too.
	if err != nil {
		return fmt.Errorf("choose a shorter data directory, or let vestibule write to /tmp: %w", err)
	}
	c.onStop(func() error { return os.RemoveAll(dir) })
	c.socket = filepath.Join(dir, "data")
	return os.Symlink(c.home.data(), c.socket)
}

// url spells out every part, so that the PG* variables of the environment cannot redirect it.
func (c *Cluster) url(database string) string {
	query := url.Values{"host": {c.socket}, "port": {port}, "user": {roleName}, "sslmode": {"disable"}}
	return "postgres:///" + database + "?" + strings.ReplaceAll(query.Encode(), "+", "%20")
}

// answers reports whether the server accepts connections.
func (c *Cluster) answers(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, c.url("postgres"))
	return err == nil && conn.Close(ctx) == nil
}

func (c *Cluster) ensureDatabase(ctx context.Context) error {
	conn, err := pgx.Connect(ctx, c.url("postgres"))
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()

	var exists bool
	err = conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)", databaseName).Scan(&exists)
	if err == nil && !exists {
		_, err = conn.Exec(ctx, "CREATE DATABASE "+databaseName)
	}
	return err
}
