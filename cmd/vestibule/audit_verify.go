package main

import (
	"archive/zip"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"vestibule/models"
	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/ledger"
)

type verifyCommand struct {
	Storage   storageFlags `embed:""`
	File      string       `arg:"" optional:"" help:"An export, hand-over or accreditation pack to check in place of the database."`
	PublicKey string       `placeholder:"FILE" help:"The key to verify with (default: this installation's). A file needs nothing else."`
}

func (c *verifyCommand) Run(ctx context.Context, console console) error {
	if c.File != "" {
		return c.verifyFile(console)
	}
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		public, err := c.key()
		if err != nil {
			return err
		}
		report, err := s.Ledger.Verify(ctx, public)
		if err != nil {
			return err
		}
		if report.Witnessed == 0 && report.Last > 0 {
			fmt.Fprintf(console.Err, "There are no checkpoints in %s, so a cut-off tail would not show.\n", s.Checkpoints.Dir)
		}
		// The wrong key says nothing about the trail, and must not raise an alarm.
		if public.Equal(s.Ledger.Public()) || report.Err() == nil {
			err = s.Oversight.Keep(ctx, audit.Origin{Agent: "vestibule audit verify"}, report)
		}
		return errors.Join(verdict(console, report), err)
	})
}

func (c *verifyCommand) key() (ed25519.PublicKey, error) {
	if c.PublicKey == "" {
		return c.Storage.publicKey()
	}
	public, err := ledger.ReadPublicKey(c.PublicKey)
	if err != nil {
		return nil, fmt.Errorf("--public-key: %w", err)
	}
	return public, nil
}

func (c *verifyCommand) verifyFile(console console) error {
	public, err := c.key()
	if err != nil {
		return err
	}
	var trail fs.File
	bundle, err := zip.OpenReader(c.File)
	switch {
	case errors.Is(err, zip.ErrFormat):
		trail, err = os.Open(c.File)
	case err == nil:
		defer bundle.Close()
		if err := ledger.VerifyBundle(&bundle.Reader, public); err != nil {
			return fmt.Errorf("%s: %w", c.File, err)
		}
		fmt.Fprintln(console.Out, "Every file in the bundle is as it was signed.")
		if trail, err = bundle.Open(accreditation.TrailFile); errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	if err != nil {
		return err
	}
	defer trail.Close()
	report, err := ledger.VerifyExport(trail, public)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	if len(report.Breaks) > 0 && report.Breaks[0].Flaw == ledger.BadCheckpoint && report.Breaks[0].Position == 1 {
		fmt.Fprintln(console.Err, "If the audit key has ever been rotated, give as --public-key the one that was current when this file was made.")
	}
	return verdict(console, report)
}

// verdict prints a report, and returns an error if the trail is broken.
func verdict(console console, report ledger.Report) error {
	for _, each := range report.Breaks {
		fmt.Fprintln(console.Out, "Broken:", each)
	}
	if len(report.Breaks) == 0 {
		fmt.Fprintf(console.Out, "The audit trail is intact.\n  events: %d\n  disposed of: %d\n  waiting to be sealed: %d\n  checkpoints: %d\n  archives: %d\n",
			report.Events, report.Disposed, report.Waiting, report.Checkpoints, report.Archives)
	}
	return report.Err()
}

type keyCommand struct {
	Storage storageFlags `embed:""`
}

func (c *keyCommand) Run(console console) error {
	public, err := c.Storage.publicKey()
	if err != nil {
		return err
	}
	fmt.Fprintln(console.Err, "SHA-256:", ledger.KeyID(public))
	_, err = console.Out.Write(ledger.PublicPEM(public))
	return err
}

func (s storageFlags) publicKey() (ed25519.PublicKey, error) {
	public, err := ledger.PublicKeyFor(s.auditKeyPath())
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("there is no audit key at %s; give --data or --audit-key-file, or to verify, --public-key", s.auditKeyPath())
	}
	return public, err
}
