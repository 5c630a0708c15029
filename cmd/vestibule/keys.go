package main

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/keyring"
)

type keysCommand struct {
	Rotate rotateCommand `cmd:"" help:"Replace the master key. Running servers carry on."`
}

type rotateCommand struct {
	Storage storage `embed:""`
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
		return audit.Trail{Clock: opened.Clock, Keys: keys}.Record(tx, audit.Origin{Agent: "vestibule keys rotate"}, audit.About{}, masterRotated{})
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
