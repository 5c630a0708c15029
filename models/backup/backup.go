// Package backup writes a whole installation, except its keys, to one encrypted file, and reads it back.
//
//	age, with the master key as passphrase
//	└─ zip
//	   ├─ checkpoints/NAME   the audit checkpoints kept outside the database
//	   ├─ tables/NAME        every row, in PostgreSQL's COPY text format, from one snapshot
//	   └─ manifest.json
//
// Evidence and audit archives are rows like any other. It needs no pg_dump, so it works with any server
// that Vestibule does, and a backup can be restored into a later PostgreSQL or by a later release.
package backup

import (
	"context"
	"crypto/ed25519"
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

const (
	format         = 1
	manifestName   = "manifest.json"
	tablesDir      = "tables/"
	checkpointsDir = "checkpoints/"
	// workFactor is slight because the passphrase is 256 random bits, which need no stretching.
	workFactor = 10
)

// Installation is where everything to be backed up, or restored, is.
type Installation struct {
	DB *gorm.DB
	// Checkpoints is the directory of the ledger's journal.
	Checkpoints string
}

// Manifest says what a backup holds.
type Manifest struct {
	Format  int             `json:"format"`
	TakenAt time.Time       `json:"taken_at"`
	Schema  database.Schema `json:"schema"`
	// Signer is the public half of the key that signs its audit trail.
	Signer    ed25519.PublicKey `json:"signer"`
	Tables    []Table           `json:"tables"`
	Sequences []Sequence        `json:"sequences"`
}

// Table is one table's part of a backup.
type Table struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns"`
	// Definition recreates a table that no migration makes, such as the one that marks a demo.
	Definition string `json:"definition"`
	Rows       int64  `json:"rows" db:"-"`
}

// Sequence is the last number that a sequence gave out.
type Sequence struct {
	Name string `json:"name"`
	Last int64  `json:"last"`
}

// Rows counts the rows of every table.
func (m Manifest) Rows() (rows int64) {
	for _, table := range m.Tables {
		rows += table.Rows
	}
	return rows
}

// Taken is the event of a backup that was written whole.
type Taken struct {
	TakenAt time.Time `json:"taken_at"`
	Rows    int64     `json:"rows"`
}

// Kind names the event.
func (Taken) Kind() (audit.Class, string) { return audit.System, "backup.taken" }

// Restored is kept for good, since it explains why the trail has nothing between TakenAt and itself.
type Restored Taken

// Kind names the event.
func (Restored) Kind() (audit.Class, string) { return audit.Change, "backup.restored" }

// Last is when the last backup was written, or zero if that has been archived or there was none.
func Last(db *gorm.DB) (time.Time, error) { return lastEvent(db, Taken{}) }

func lastEvent(db *gorm.DB, like audit.Event) (time.Time, error) {
	var at sql.NullTime
	_, kind := like.Kind()
	err := db.Raw(`SELECT max(at) FROM audit_events WHERE kind = ?`, kind).Scan(&at).Error
	return at.Time, err
}

func quoted(name string) string { return pgx.Identifier{name}.Sanitize() }

// target is the table and its columns, as COPY takes them.
func (t Table) target() string {
	columns := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		columns[i] = quoted(column)
	}
	return quoted(t.Name) + " (" + strings.Join(columns, ", ") + ")"
}

// settings keep a server's own choices from changing how values are spelled, or from cutting long work short.
const settings = `SET LOCAL client_encoding = UTF8; SET LOCAL datestyle = ISO; SET LOCAL intervalstyle = postgres; SET LOCAL extra_float_digits = 3;
	SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0`

// transact reaches under GORM for the driver's own connection, since only that can COPY.
func (in Installation) transact(ctx context.Context, options pgx.TxOptions, work func(pgx.Tx) error) error {
	pool, err := in.DB.DB()
	if err != nil {
		return err
	}
	conn, err := pool.Conn(ctx)
	if err != nil {
		return err
	}
	err = conn.Raw(func(driver any) error {
		return pgx.BeginTxFunc(ctx, driver.(*stdlib.Conn).Conn(), options, func(tx pgx.Tx) error {
			if _, err := tx.Exec(ctx, settings); err != nil {
				return err
			}
			return work(tx)
		})
	})
	return errors.Join(err, conn.Close())
}

func rowsOf[Row any](ctx context.Context, tx pgx.Tx, query string) ([]Row, error) {
	rows, err := tx.Query(ctx, query)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Row])
}
