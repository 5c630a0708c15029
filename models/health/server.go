package health

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// Server is what PostgreSQL says of itself and of our connection.
type Server struct {
	Version  string
	Major    int
	Encoding string
	// Durable is false if a crash could lose a commit that was acknowledged.
	Durable bool
	// InTheClear is true if the connection crosses a network without TLS.
	InTheClear bool
	Now        time.Time
}

// ReadServer needs no table and no privilege.
func ReadServer(ctx context.Context, db *gorm.DB) (server Server, err error) {
	err = db.WithContext(ctx).Raw(`SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
		CAST(current_setting('server_version_num') AS int) / 10000 AS major, current_setting('server_encoding') AS encoding,
		current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable,
		coalesce(NOT (SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()) AND inet_client_addr() <> inet_server_addr(), false) AS in_the_clear,
		clock_timestamp() AS now`).Scan(&server).Error
	return server, err
}

// ProbeSessions fails if the tables that every signed-in page reads are locked or missing.
func ProbeSessions(ctx context.Context, db *gorm.DB) error {
	return db.WithContext(ctx).Exec(`SELECT FROM sessions, standings LIMIT 0`).Error
}
