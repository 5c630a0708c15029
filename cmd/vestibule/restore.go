package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/database"
	"vestibule/models/database/cluster"
	"vestibule/models/enrolment"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
	"vestibule/models/recovery"
)

type restoreCommand struct {
	Storage storageFlags `embed:""`
	DryRun  bool         `help:"Check that the backup is whole and that the keys are its own, and restore nothing. Needs no database."`
	File    string       `arg:"" help:"A file that \"vestibule backup\" wrote."`

	// again is true if an earlier try was interrupted.
	again bool
}

func (c *restoreCommand) Run(ctx context.Context, console console) error {
	if c.DryRun {
		return c.run(ctx, console)
	}
	c.again = exists(c.Storage.restoreNote())
	c.Storage.noteRestore()
	err := c.run(ctx, console)
	// A refusal leaves things as they were. An interruption does not.
	if err == nil || !c.again && ctx.Err() == nil {
		_ = os.Remove(c.Storage.restoreNote()) // It counts for nothing beside a database that is in use.
	}
	return c.Storage.volumes().explain(err)
}

func (c *restoreCommand) run(ctx context.Context, console console) error {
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
	return c.restore(ctx, console, saved)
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
	opened, err := c.Storage.reachToRestore(ctx, console, cluster.Attach)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	if opened.Owner == nil {
		return errors.New("restoring needs the database's owner: give --owner-database-url")
	}
	err = backup.Installation{DB: opened.Owner, Checkpoints: c.Storage.checkpointDir()}.Begin(ctx, saved)
	if errors.Is(err, backup.ErrOccupied) && c.again {
		return repeatStepsLeft(ctx, console.Out, opened, saved.Manifest)
	}
	if err != nil {
		return err
	}
	if err := c.Storage.ready(ctx, opened); err != nil {
		return fmt.Errorf("the data is in, but cannot be used yet; mend this and restore again: %w", err)
	}
	return opened.work(ctx, func(s *models.Services) error {
		var codes int64
		err := database.Transact(ctx, s.Owner, func(tx *gorm.DB) (err error) {
			if codes, err = enrolment.CountRestored(tx, s.Clock.Now(), s.Clock.Now()); err != nil {
				return err
			}
			return finishRestore(tx, s, saved.Manifest)
		})
		if err != nil {
			return fmt.Errorf("finishing the restore: %w", err)
		}
		return printStepsLeft(console.Out, saved.Manifest, codes)
	})
}

// finishRestore voids what may have been spent or ended after the backup, and only then lets the database be used.
func finishRestore(tx *gorm.DB, s *models.Services, saved backup.Manifest) error {
	from := audit.Origin{Agent: "vestibule restore"}
	if err := s.Trail.Record(tx, from, audit.About{}, backup.Restored{TakenAt: saved.TakenAt, Rows: saved.Rows()}); err != nil {
		return err
	}
	if err := s.Federation.EndRestored(tx, from); err != nil {
		return err
	}
	if err := s.Sessions.EndRestored(tx, from); err != nil {
		return err
	}
	if err := recovery.VoidRestored(tx); err != nil {
		return err
	}
	return backup.Finish(tx)
}
