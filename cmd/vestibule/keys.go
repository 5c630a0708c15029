package main

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
)

type keysCommand struct {
	Rotate      rotateCommand      `cmd:"" help:"Replace the master key. Running servers carry on."`
	RotateAudit rotateAuditCommand `cmd:"" help:"Replace the key that signs the audit trail, even if it is lost. Servers then need a restart."`
}

// The commands, as messages name them.
const (
	rotateMaster = "vestibule keys rotate"
	rotateAudit  = "vestibule keys rotate-audit"
)

// wrongKey says how the key at path may have come to be the wrong one. rotate is the command that replaces it.
func wrongKey(path, rotate string, cause error) error {
	if keyring.Rotating(path) {
		return fmt.Errorf("%s: %w; a rotation was interrupted, so run %q again", path, cause, rotate)
	}
	return fmt.Errorf("%s: %w; if it was rotated on another server, copy the new one here", path, cause)
}

type rotateCommand struct {
	Storage storageFlags `embed:""`
}

type masterRotated struct{}

func (masterRotated) Kind() (audit.Class, string) { return audit.Change, "keys.master_rotated" }

func (c *rotateCommand) Run(ctx context.Context, console console) (err error) {
	opened, err := c.Storage.existing(ctx, console)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	if opened.Owner == nil {
		return errors.New("rotating the master key needs the database's owner: give --owner-database-url")
	}
	path := c.Storage.masterKeyPath()
	retired, err := keyring.Rotate(ctx, opened.Owner, path, opened.Clock.Now(), func(tx *gorm.DB, keys *keyring.Ring) error {
		return audit.Trail{Clock: opened.Clock, Keys: keys}.Record(tx, audit.Origin{Agent: rotateMaster}, audit.About{}, masterRotated{})
	})
	if err != nil {
		return fmt.Errorf("rotating %s: %w", path, err)
	}
	_, err = fmt.Fprintf(console.Out, "The new master key is %s.\n"+
		"  Copy it to safe keeping, and to every other server before that one next starts. Then take a backup.\n"+
		"The old one is %s.\n"+
		"  Move it off this server, and keep it as long as the backups made with it.\n", path, retired)
	return err
}

type rotateAuditCommand struct {
	Storage storageFlags `embed:""`
}

func (c *rotateAuditCommand) Run(ctx context.Context, console console) (err error) {
	opened, err := c.Storage.existing(ctx, console)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	if opened.Owner == nil {
		return errors.New("rotating the audit key needs the database's owner: give --owner-database-url")
	}
	// Not ready, which refuses the audit key that an interrupted rotation leaves.
	if err := opened.migrate(ctx); err != nil {
		return err
	}
	if opened.Keys, err = c.Storage.keys(ctx, opened.DB); err != nil {
		return err
	}
	return opened.work(ctx, func(s *models.Services) error {
		path := c.Storage.auditKeyPath()
		retired, err := s.Ledger.RotateKey(ctx, s.Owner, audit.Origin{Agent: rotateAudit}, path)
		if err != nil {
			return fmt.Errorf("rotating %s: %w", path, err)
		}
		if s.Ledger.Key, err = ledger.ReadKey(path); err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "The new audit key is %s (SHA-256 %s).\n"+
			"  Copy it and %s to safe keeping, and to every other server. Restart each server: until then it cannot seal.\n"+
			"  Tell the SHA-256 to those who verify your exports. Then take a backup.\n", path, ledger.KeyID(s.Ledger.Public()), ledger.PublicPath(path))
		if retired != "" {
			fmt.Fprintf(console.Out, "The old one is %s.\n  Move it off this server, and keep it as long as the backups made with it.\n", retired)
		}
		return s.Ledger.Seal(ctx)
	})
}
