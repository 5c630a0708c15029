package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/database/cluster"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
)

type restoreCommand struct {
	Storage storageFlags `embed:""`
	DryRun  bool         `help:"Check that the backup is whole and that the keys are its own, and restore nothing. Needs no database."`
	File    string       `arg:"" help:"A file that \"vestibule backup\" wrote."`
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
		err = fmt.Errorf("%s is not the key that signs this backup's audit trail, whose SHA-256 is %s; if the key has been rotated since, use the one that was retired then", path, ledger.KeyID(saved.Signer))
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
	return opened.work(ctx, func(s *models.Services) error {
		return s.Trail.Record(s.DB.WithContext(ctx), audit.Origin{Agent: "vestibule restore"}, audit.About{}, backup.Restored{TakenAt: saved.TakenAt, Rows: saved.Rows()})
	})
}
