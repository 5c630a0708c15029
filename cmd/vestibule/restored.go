package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/enrolment"
	"vestibule/models/health"
	"vestibule/models/ledger"
	"vestibule/models/policy"
)

type restoredCommand struct {
	CancelCodes cancelCodesCommand `cmd:"" help:"Cancel the PINs and set-up codes that came back with the backup."`
	Loss        lossCommand        `cmd:"" help:"Say how much the restore undid, from the old checkpoints. Raises no alarm."`
}

const (
	cancelCodes = "vestibule restored cancel-codes"
	toTheSecond = "2006-01-02 15:04:05 -07:00"
	// keyReminderDays ends a warning that an operator whose keys were never retired has no reason to act on.
	keyReminderDays = 30
)

func printStepsLeft(out io.Writer, saved backup.Manifest, codes int64) error {
	_, err := fmt.Fprintf(out, `Restored %s.
Whatever happened after that time is gone. Every session, reset link and service token is now void.

Before you start the service:
  1. Run "vestibule audit verify".
  2. PINs and set-up codes that are open: %d. Any that was spent or cancelled since works again.
     To cancel them all, run %q.
  3. If a key was rotated since, the retired one is live again: run %q
     and %q.
  4. To see how much was lost, run "vestibule restored loss DIR" on the old checkpoints.
Once it has started:
  5. Repeat the suspensions, revocations, and changes of password and second factor that were made since.
  6. Replay the HL7 feed, and repeat imports, from %s.
`, contents(saved), codes, cancelCodes, rotateMaster, rotateAudit, saved.TakenAt.Format(toTheSecond))
	return err
}

// repeatStepsLeft is for a restore that was killed after its last commit, and so may have printed nothing.
func repeatStepsLeft(ctx context.Context, out io.Writer, opened *store, saved backup.Manifest) error {
	db := opened.Owner.WithContext(ctx)
	if restored, err := saved.WasRestored(db); err != nil || !restored {
		return cmp.Or(err, backup.ErrOccupied)
	}
	restoredAt, err := backup.LastRestore(db)
	if err != nil {
		return err
	}
	codes, err := enrolment.CountRestored(db, restoredAt, opened.Clock.Now())
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "The interrupted restore had finished, so this one changes nothing. Its report:")
	return printStepsLeft(out, saved, codes)
}

type cancelCodesCommand struct {
	Storage storageFlags `embed:""`
}

func (c *cancelCodesCommand) Run(ctx context.Context, console console) error {
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		restoredAt, err := backup.LastRestore(s.DB.WithContext(ctx))
		if err != nil {
			return err
		}
		count, err := s.Enrolments.CancelRestored(ctx, audit.Origin{Agent: cancelCodes}, restoredAt)
		if err != nil {
			return fmt.Errorf("cancelling the codes: %w", err)
		}
		_, err = fmt.Fprintf(console.Out, "PINs and set-up codes cancelled: %d. Those issued since the restore still work.\n", count)
		return err
	})
}

type lossCommand struct {
	Storage storageFlags `embed:""`
	Dir     string       `arg:"" help:"The checkpoint directory that was moved aside."`
}

func (c *lossCommand) Run(ctx context.Context, console console) error {
	return c.Storage.attach(ctx, console, func(s *models.Services) error {
		db := s.DB.WithContext(ctx)
		// Without a restore to explain it, a missing tail is for "audit verify" to raise.
		if _, err := backup.LastRestore(db); err != nil {
			return err
		}
		loss, err := (&ledger.Journal{Dir: c.Dir}).LossIn(db)
		if err != nil {
			return err
		}
		if loss.Events == 0 {
			_, err = fmt.Fprintln(console.Out, "Those checkpoints show nothing that was sealed after the backup.")
			return err
		}
		_, err = fmt.Fprintf(console.Out, "Audit events sealed after the backup: %d, the last at %s.\n"+
			"They are gone, except any that were waiting to be sealed when it was taken.\n", loss.Events, loss.Until.In(s.Clock.Zone).Format(toTheSecond))
		return err
	})
}

// checkRestored is the doctor's reminder of the steps that a restore left.
func checkRestored(ctx context.Context, opened *store, t topic) {
	db, now := opened.DB.WithContext(ctx), opened.Clock.Now()
	restoredAt, err := backup.LastRestore(db)
	if errors.Is(err, backup.ErrNeverRestored) || t.failsOn(err) {
		return
	}
	if codes, err := enrolment.CountRestored(db, restoredAt, now); !t.failsOn(err) && codes > 0 {
		t.warn("PINs and set-up codes from the backup, which may have been spent since: %d; %q cancels them", codes, cancelCodes)
	}
	if now.Sub(restoredAt) > policy.Days(keyReminderDays) {
		return
	}
	for _, key := range []struct{ name, event, rotate string }{
		{"master", "keys.master_rotated", rotateMaster}, {"audit", "keys.audit_rotated", rotateAudit},
	} {
		if rotated, err := health.RecordedSince(db, key.event, restoredAt); !t.failsOn(err) && !rotated {
			t.warn("the %s key came back with the restore of %s; if it had been retired, run %q",
				key.name, restoredAt.In(opened.Clock.Zone).Format(time.DateOnly), key.rotate)
		}
	}
}
