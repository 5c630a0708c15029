package backup

import (
	"archive/zip"
	"compress/flate"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"filippo.io/age"
	"github.com/jackc/pgx/v5"

	"vestibule/models/database"
	"vestibule/models/keyring"
)

// Write backs the installation up to out, as a stream. The service can keep running meanwhile.
func (in Installation) Write(ctx context.Context, out io.Writer, master keyring.Master, now time.Time) (Manifest, error) {
	recipient, err := age.NewScryptRecipient(master.Text())
	if err != nil {
		return Manifest{}, err
	}
	recipient.SetWorkFactor(workFactor)
	sealed, err := age.Encrypt(out, recipient)
	if err != nil {
		return Manifest{}, err
	}
	archive := zip.NewWriter(sealed)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })

	// Checkpoints come before the snapshot: one that the snapshot lacked would show the restored trail as cut off.
	if err := writeCheckpoints(archive, in.Checkpoints); err != nil {
		return Manifest{}, fmt.Errorf("backing up the checkpoints: %w", err)
	}
	manifest := Manifest{Format: format, TakenAt: now}
	err = in.transact(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		if err := manifest.describe(ctx, tx); err != nil {
			return err
		}
		return manifest.writeTables(ctx, tx, archive)
	})
	if err != nil {
		return Manifest{}, err
	}
	entry, err := archive.Create(manifestName)
	if err != nil {
		return Manifest{}, err
	}
	return manifest, errors.Join(json.NewEncoder(entry).Encode(manifest), archive.Close(), sealed.Close())
}

// Migrations keep their own records, and unlogged tables hold only what lapses within hours.
const listTables = `
	SELECT CAST(c.relname AS text), array_agg(CAST(a.attname AS text) ORDER BY a.attnum),
		string_agg(quote_ident(a.attname) || ' ' || format_type(a.atttypid, a.atttypmod), ', ' ORDER BY a.attnum)
	FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated = ''
	WHERE c.relnamespace = CAST(current_schema() AS regnamespace) AND c.relkind = 'r' AND c.relpersistence = 'p'
		AND c.relname NOT IN ('goose_db_version', 'river_migration')
	GROUP BY c.relname ORDER BY c.relname`

const listSequences = `
	SELECT CAST(sequencename AS text), last_value FROM pg_sequences
	WHERE schemaname = current_schema() AND last_value IS NOT NULL AND sequencename NOT LIKE 'goose%'`

func (m *Manifest) describe(ctx context.Context, tx pgx.Tx) (err error) {
	if err := tx.QueryRow(ctx, database.SchemaQuery).Scan(&m.Schema.Own, &m.Schema.Queue); err != nil {
		return err
	}
	if err := tx.QueryRow(ctx, `SELECT (SELECT public_key FROM audit_signer)`).Scan((*[]byte)(&m.Signer)); err != nil {
		return err
	}
	if m.Sequences, err = rowsOf[Sequence](ctx, tx, listSequences); err != nil {
		return err
	}
	m.Tables, err = rowsOf[Table](ctx, tx, listTables)
	return err
}

func (m *Manifest) writeTables(ctx context.Context, tx pgx.Tx, archive *zip.Writer) error {
	// A table that a migration rewrote meanwhile would look empty. This lock holds off nothing else.
	for _, table := range m.Tables {
		if _, err := tx.Exec(ctx, "LOCK TABLE "+quoted(table.Name)+" IN ACCESS SHARE MODE"); err != nil {
			return err
		}
	}
	for i, table := range m.Tables {
		entry, err := archive.Create(tablesDir + table.Name)
		if err != nil {
			return err
		}
		copied, err := tx.Conn().PgConn().CopyTo(ctx, entry, "COPY "+table.target()+" TO STDOUT")
		if err != nil {
			return fmt.Errorf("backing up table %s: %w", table.Name, err)
		}
		m.Tables[i].Rows = copied.RowsAffected()
	}
	return nil
}
