package main

import (
	"archive/zip"
	"cmp"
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
	Storage   storage `embed:""`
	File      string  `arg:"" optional:"" help:"An export, hand-over or accreditation pack to check in place of the database."`
	PublicKey string  `placeholder:"FILE" help:"The key to verify with (default: this installation's). A file needs nothing else."`
}

func (c *verifyCommand) Run(ctx context.Context, console console) error {
	var public ed25519.PublicKey
	if c.PublicKey != "" || c.File != "" {
		var err error
		if public, err = ledger.ReadPublicKey(cmp.Or(c.PublicKey, ledger.PublicPath(c.Storage.auditKeyPath()))); err != nil {
			return fmt.Errorf("--public-key: %w", err)
		}
	}
	if c.File != "" {
		return c.verifyFile(console, public)
	}
	return c.Storage.audit(ctx, console, func(s *models.Services) error {
		own := public == nil || public.Equal(s.Ledger.Public())
		if public == nil {
			public = s.Ledger.Public()
		}
		report, err := s.Ledger.Verify(ctx, public)
		if err != nil {
			return err
		}
		if report.Witnessed == 0 && report.Last > 0 {
			fmt.Fprintf(console.Err, "There are no checkpoints in %s, so a cut-off tail would not show.\n", s.Checkpoints.Dir)
		}
		// The wrong key says nothing about the trail, and must not raise an alarm.
		if own || report.Err() == nil {
			err = s.Oversight.Keep(ctx, audit.Origin{Agent: "vestibule audit verify"}, report)
		}
		return errors.Join(verdict(console, report), err)
	})
}

func (c *verifyCommand) verifyFile(console console, public ed25519.PublicKey) error {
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

// audit is attach for a command that needs an installation to be there already.
func (s storage) audit(ctx context.Context, console console, work func(*models.Services) error) error {
	// A mistyped --data must not start a new database, and find its empty trail intact.
	if _, err := os.Stat(s.masterKeyPath()); err != nil {
		return fmt.Errorf("there is no installation here: no master key at %s; give --data or --master-key-file", s.masterKeyPath())
	}
	err := s.attach(ctx, console, work)
	if errors.Is(err, ledger.ErrNoKey) {
		return fmt.Errorf("there is no audit signing key at %s; give --audit-key-file", s.auditKeyPath())
	}
	return err
}

type keyCommand struct {
	Storage storage `embed:""`
}

func (c *keyCommand) Run(console console) error {
	key, err := ledger.ReadKey(c.Storage.auditKeyPath())
	if err != nil {
		return err
	}
	public := key.Public().(ed25519.PublicKey)
	fmt.Fprintln(console.Err, "SHA-256:", ledger.KeyID(public))
	_, err = console.Out.Write(ledger.PublicPEM(public))
	return err
}
