package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/keyring"
)

type backupCommand struct {
	Storage storageFlags `embed:""`
	File    string       `arg:"" help:"The file to write, or a directory in which to write one named for the time."`
}

// Run does not migrate, so that a new release can take the backup that comes before its upgrade.
func (c *backupCommand) Run(ctx context.Context, console console) (err error) {
	path, err := c.path(time.Now())
	if err != nil {
		return err
	}
	opened, err := c.Storage.existing(ctx, console)
	if err != nil {
		return c.Storage.volumes().explain(err)
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	return opened.whileAnswering(ctx, func(ctx context.Context) error { return c.write(ctx, console, opened, path) })
}

func (c *backupCommand) write(ctx context.Context, console console, opened *store, path string) error {
	keys, err := c.Storage.keys(ctx, opened.ablest())
	if err != nil {
		return err
	}
	master, err := keyring.ReadMaster(c.Storage.masterKeyPath())
	if err != nil {
		return err
	}
	var manifest backup.Manifest
	from := backup.Installation{DB: opened.ablest(), Checkpoints: c.Storage.checkpointDir()}
	write := func(w io.Writer) (err error) {
		manifest, err = from.Write(ctx, w, master, opened.Clock.Now())
		return err
	}
	// The doctor and the metrics believe the event, so it waits until the disk has taken the file.
	err = writeWhole(path, write, func() error {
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
		"  %s, without which nobody can read it\n  %s, which signs its audit trail\n",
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
	return fmt.Sprintf("%d rows in %d tables, as of %s", manifest.Rows(), len(manifest.Tables), manifest.TakenAt.Format(toTheSecond))
}
