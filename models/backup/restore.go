package backup

import (
	"archive/zip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"filippo.io/age"
	"github.com/jackc/pgx/v5"

	"vestibule/models/database"
	"vestibule/models/keyring"
)

// Why a backup cannot be restored.
var (
	ErrWrongMaster      = errors.New("this backup was made with another master key")
	ErrDamaged          = errors.New("this is not a whole Vestibule backup")
	ErrOccupied         = errors.New("this database is in use already, and a backup is restored only into an empty one")
	ErrOtherCheckpoints = errors.New("it has audit checkpoints that the backup lacks; move it aside and keep it, as the record of what was lost")
)

// Backup is an opened backup file.
type Backup struct {
	Manifest
	archive *zip.Reader
}

// Open decrypts a backup and reads all of it, so that damage is found before anything is changed.
func Open(file io.ReaderAt, size int64, master keyring.Master) (*Backup, error) {
	identity, err := age.NewScryptIdentity(master.Text())
	if err != nil {
		return nil, err
	}
	identity.SetMaxWorkFactor(workFactor)
	plain, size, err := age.DecryptReaderAt(file, size, identity)
	if errors.Is(err, age.ErrIncorrectIdentity) {
		return nil, ErrWrongMaster
	}
	if err != nil {
		return nil, ErrDamaged // The library's words would quote whatever file this is.
	}
	opened := &Backup{}
	if err := opened.read(plain, size); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if opened.Format > format {
		return nil, fmt.Errorf("this backup has format %d, from a newer release; this one reads up to %d", opened.Format, format)
	}
	return opened, nil
}

func (b *Backup) read(plain io.ReaderAt, size int64) (err error) {
	if _, err := io.Copy(io.Discard, io.NewSectionReader(plain, 0, size)); err != nil {
		return err
	}
	if b.archive, err = zip.NewReader(plain, size); err != nil {
		return err
	}
	manifest, err := fs.ReadFile(b.archive, manifestName)
	if err != nil {
		return err
	}
	return json.Unmarshal(manifest, &b.Manifest)
}

// Restore fills an empty installation from b, with the schema that b was taken at. It needs the owner's role.
// The tables are filled in one transaction, so an interrupted restore can be run again.
func (in Installation) Restore(ctx context.Context, b *Backup) error {
	if err := in.checkEmpty(ctx, b); err != nil {
		return err
	}
	return in.fill(ctx, b, func(pgx.Tx) error { return nil })
}

// fill has last join the transaction that brings in the rows.
func (in Installation) fill(ctx context.Context, b *Backup, last func(pgx.Tx) error) error {
	if err := database.MigrateTo(ctx, in.DB, b.Schema); err != nil {
		return err
	}
	return in.transact(ctx, pgx.TxOptions{}, func(tx pgx.Tx) error {
		if err := claim(ctx, tx); err != nil {
			return err
		}
		if err := b.restoreTables(ctx, tx); err != nil {
			return err
		}
		if err := b.restoreCheckpoints(in.Checkpoints); err != nil {
			return err
		}
		return last(tx)
	})
}

// claim makes a server that starts meanwhile wait, and notices one that got there first.
func claim(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, `LOCK TABLE data_keys`); err != nil {
		return err
	}
	keys, err := tx.Exec(ctx, `SELECT FROM data_keys`)
	if err == nil && keys.RowsAffected() > 0 {
		return ErrOccupied
	}
	return err
}

type foreignKey struct{ Table, Name, Definition string }

const listForeignKeys = `
	SELECT CAST(CAST(conrelid AS regclass) AS text), quote_ident(conname), pg_get_constraintdef(oid)
	FROM pg_constraint WHERE contype = 'f' AND connamespace = CAST(current_schema() AS regnamespace)`

// restoreTables lifts the triggers and foreign keys while the rows go in. Putting the keys back checks every row.
func (b *Backup) restoreTables(ctx context.Context, tx pgx.Tx) error {
	keys, err := rowsOf[foreignKey](ctx, tx, listForeignKeys)
	if err != nil {
		return err
	}
	var before, after strings.Builder
	for _, key := range keys {
		fmt.Fprintf(&before, "ALTER TABLE %s DROP CONSTRAINT %s;", key.Table, key.Name)
	}
	for _, table := range b.Tables {
		fmt.Fprintf(&before, "CREATE TABLE IF NOT EXISTS %[1]s (%[2]s); ALTER TABLE %[1]s DISABLE TRIGGER USER; TRUNCATE %[1]s;", quoted(table.Name), table.Definition)
		fmt.Fprintf(&after, "ALTER TABLE %[1]s ENABLE TRIGGER USER; ANALYZE %[1]s;", quoted(table.Name))
	}
	for _, key := range keys {
		fmt.Fprintf(&after, "ALTER TABLE %s ADD CONSTRAINT %s %s;", key.Table, key.Name, key.Definition)
	}
	if _, err := tx.Exec(ctx, before.String()); err != nil {
		return err
	}
	for _, table := range b.Tables {
		if err := b.restoreTable(ctx, tx, table); err != nil {
			return fmt.Errorf("restoring table %s: %w", table.Name, err)
		}
	}
	for _, sequence := range b.Sequences {
		if _, err := tx.Exec(ctx, `SELECT setval(to_regclass($1), $2)`, quoted(sequence.Name), sequence.Last); err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx, after.String())
	return err
}

func (b *Backup) restoreTable(ctx context.Context, tx pgx.Tx, table Table) error {
	rows, err := b.archive.Open(tablesDir + table.Name)
	if err != nil {
		return err
	}
	defer rows.Close()
	copied, err := tx.Conn().PgConn().CopyFrom(ctx, rows, "COPY "+table.target()+" FROM STDIN")
	if err == nil && copied.RowsAffected() != table.Rows {
		err = fmt.Errorf("%w: %d rows of %d", ErrDamaged, copied.RowsAffected(), table.Rows)
	}
	return err
}
