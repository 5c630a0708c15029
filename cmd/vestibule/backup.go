package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/database/cluster"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
)

type backupCommand struct {
	Storage storage `embed:""`
	File    string  `arg:"" help:"The file to write, or a directory in which to write one named for the time."`
}

// Run does not migrate, so that a new release can take the backup that comes before its upgrade.
func (c *backupCommand) Run(ctx context.Context, console console) (err error) {
	path, err := c.path(time.Now())
	if err != nil {
		return err
	}
	opened, err := c.Storage.existing(ctx, console)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	keys, err := c.Storage.keys(ctx, opened.ablest())
	if err != nil {
		return err
	}
	master, err := keyring.ReadMaster(c.Storage.masterKeyPath())
	if err != nil {
		return err
	}
	var manifest backup.Manifest
	err = output(console, path, func(w io.Writer) (err error) {
		from := backup.Installation{DB: opened.ablest(), Checkpoints: c.Storage.checkpointDir()}
		if manifest, err = from.Write(ctx, w, master, opened.Clock.Now()); err != nil {
			return err
		}
		// A rotation during the snapshot would leave the file under one key and its data under another.
		if _, err := keyring.Load(ctx, from.DB, master); err != nil {
			return fmt.Errorf("the master key changed during the backup; take another: %w", err)
		}
		return audit.Trail{Clock: opened.Clock, Keys: keys}.Record(from.DB.WithContext(ctx),
			audit.Origin{Agent: "vestibule backup"}, audit.About{}, backup.Taken{TakenAt: manifest.TakenAt, Rows: manifest.Rows()})
	})
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(console.Out, "Wrote %s: %s.\nIt holds no key. Keep copies of these two away from this server, and apart from the backups:\n"+
		"  %s, without which nobody can read it\n  %s, without which its audit trail cannot be continued\n",
		path, contents(manifest), c.Storage.masterKeyPath(), c.Storage.auditKeyPath())
	return err
}

// path never names a file that exists, which might be the only good backup, or a key.
func (c *backupCommand) path(now time.Time) (string, error) {
	path := c.File
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, now.UTC().Format("vestibule-20060102T150405Z.backup"))
	}
	if _, err := os.Lstat(path); err == nil {
		return "", fmt.Errorf("%s exists already, and a backup replaces nothing", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil || path == "" {
		return "", fmt.Errorf("there is no directory to write %q in", path)
	}
	if err := checkWritable(filepath.Dir(path)); err != nil {
		return "", fmt.Errorf("cannot write a backup there: %w", err)
	}
	return path, nil
}

func contents(manifest backup.Manifest) string {
	return fmt.Sprintf("%d rows in %d tables, as of %s", manifest.Rows(), len(manifest.Tables), manifest.TakenAt.Format("2006-01-02 15:04:05 -07:00"))
}

type restoreCommand struct {
	Storage storage `embed:""`
	DryRun  bool    `help:"Check that the backup is whole and that the keys are its own, and restore nothing. Needs no database."`
	File    string  `arg:"" help:"A file that \"vestibule backup\" wrote."`
}

func (c *restoreCommand) Run(ctx context.Context, console console) error {
	file, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	saved, err := c.unlock(file)
	if err != nil {
		return err
	}
	if err := c.checkAuditKey(console, saved); err != nil {
		return err
	}
	if c.DryRun {
		_, err = fmt.Fprintf(console.Out, "%s is whole: %s.\n", c.File, contents(saved.Manifest))
		return err
	}
	if err := c.restore(ctx, console, saved); err != nil {
		return err
	}
	_, err = fmt.Fprintf(console.Out, "Restored %s.\nRun \"vestibule audit verify\" next. Whatever happened after that time is gone,\n"+
		"so repeat the suspensions, revocations and password resets that were made since.\n", contents(saved.Manifest))
	return err
}

func (c *restoreCommand) unlock(file *os.File) (*backup.Backup, error) {
	path := c.Storage.masterKeyPath()
	master, err := keyring.ReadMaster(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("a backup holds no key: put the master key that it was made with at %s, or give --master-key-file", path)
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	saved, err := backup.Open(file, info.Size(), master)
	if errors.Is(err, backup.ErrWrongMaster) {
		return nil, fmt.Errorf("%s: %w; if the key has been rotated since, use the one that was retired then", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.File, err)
	}
	return saved, nil
}

// checkAuditKey lets a restore go ahead without the key, since the records matter more than the seal.
func (c *restoreCommand) checkAuditKey(console console, saved *backup.Backup) error {
	path := c.Storage.auditKeyPath()
	key, err := ledger.ReadKey(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		_, err = fmt.Fprintf(console.Err, "There is no audit signing key at %s. Until it is put there, new events are recorded but not sealed.\n", path)
	case err == nil && saved.Signer != nil && !saved.Signer.Equal(key.Public()):
		err = fmt.Errorf("%s is not the key that signs this backup's audit trail, whose SHA-256 is %s", path, ledger.KeyID(saved.Signer))
	}
	return err
}

func (c *restoreCommand) restore(ctx context.Context, console console, saved *backup.Backup) (err error) {
	opened, err := c.Storage.reach(ctx, console, cluster.Attach)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	if opened.Owner == nil {
		return errors.New("restoring needs the database's owner: give --owner-database-url")
	}
	if err := (backup.Installation{DB: opened.Owner, Checkpoints: c.Storage.checkpointDir()}).Restore(ctx, saved); err != nil {
		return err
	}
	// The data is in, and a second try would be refused, so an interruption must not skip the event.
	ctx = context.WithoutCancel(ctx)
	if err := c.Storage.ready(ctx, opened); err != nil {
		return fmt.Errorf("the data was restored, but cannot be used yet: %w", err)
	}
	return audit.Trail{Clock: opened.Clock, Keys: opened.Keys}.Record(opened.DB.WithContext(ctx),
		audit.Origin{Agent: "vestibule restore"}, audit.About{}, backup.Restored{TakenAt: saved.TakenAt, Rows: saved.Rows()})
}
