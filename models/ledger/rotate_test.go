package ledger_test

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"vestibule/models/audit"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/policy"
)

// keyed is a trail whose key is in a file.
type keyed struct {
	trail
	path string
}

func newKeyed(t *testing.T) keyed {
	c := keyed{newTrail(t), filepath.Join(t.TempDir(), "audit.key")}
	c.Ledger.Key = Must(ledger.LoadKey(t.Context(), c.DB, c.path))
	return c
}

// rotate returns a server that still has the old key.
func (c keyed) rotate() *ledger.Ledger {
	stale := *c.Ledger
	c.Time.Advance(policy.Days(1))
	Must(c.Ledger.RotateKey(c.T.Context(), c.DB, From, c.path))
	c.Ledger.Key = Must(ledger.LoadKey(c.T.Context(), c.DB, c.path))
	return &stale
}

// steal lets a superuser who has a retired key do what its server could, leaving no sign in the signer's row.
func (c keyed) steal(misuse func()) {
	c.tamper(`CREATE TABLE aside AS TABLE audit_signer; DELETE FROM audit_signer`)
	misuse()
	c.tamper(`INSERT INTO audit_signer TABLE aside; DROP TABLE aside`)
}

func TestTheNewestKeyVerifiesAllThatEarlierOnesSigned(t *testing.T) {
	t.Parallel()
	c, ctx := newKeyed(t), t.Context()
	elsewhere := filepath.Join(t.TempDir(), "audit.key")
	Check(t, os.WriteFile(ledger.PublicPath(elsewhere), ledger.PublicPEM(testKey.Public().(ed25519.PublicKey)), 0o600))
	_, err := c.Ledger.RotateKey(ctx, c.DB, From, elsewhere)
	Want(t, err, ledger.ErrWrongKey)

	c.twelve()
	c.Time.Advance(policy.Days(60))
	Equal(t, "archived under the first key", Must(c.archive()), 6)
	c.note(audit.System)
	stale := c.rotate()

	_, errVerify := stale.Verify(ctx, stale.Public())
	_, errDispose := stale.Dispose(ctx, c.DB, From, ledger.LeastRetention())
	for _, err := range []error{stale.Seal(ctx), errVerify, errDispose} {
		Want(t, err, ledger.ErrNoKey)
	}
	c.note(audit.System)
	Check(t, os.Remove(c.path)) // The second key is lost.
	c.rotate()
	c.note(audit.System)
	Equal(t, "the public key's file", Must(ledger.ReadPublicKey(ledger.PublicPath(c.path))).Equal(c.Ledger.Public()), true)
	Equal(t, "rotations in the trail", len(c.Events("keys.audit_rotated")), 2)

	c.Time.Advance(policy.Days(800))
	Equal(t, "archived across all three keys", Must(c.archive()), 3)
	Equal(t, "disposed of", Must(c.dispose()), 9)
	export := c.export()
	for _, report := range []ledger.Report{c.verify(), Must(ledger.VerifyExport(bytes.NewReader(export), c.Ledger.Public()))} {
		Equal(t, "the trail", fmt.Sprint(report.Disposed, first(report)), "9intact")
	}
	Want(t, Must(ledger.VerifyExport(bytes.NewReader(export), stale.Public())).Err(), ledger.ErrBroken)
	c.tamper(`UPDATE audit_signer SET succession = jsonb_set(succession, '{retired,1,last}', '99')`)
	Equal(t, "with a retired key's reach extended", c.verify().Breaks[0].Flaw, ledger.BadCheckpoint)
}

func TestARetiredKeyCannotChangeTheTrail(t *testing.T) {
	t.Parallel()
	const unseal = `DELETE FROM audit_events WHERE id > 8; DELETE FROM audit_links WHERE position > 8; DELETE FROM audit_checkpoints WHERE last > 8; DELETE FROM audit_vouchers`
	whole := newKeyed(t)
	whole.Ledger.Journal = nil // It would give the thief away too.
	whole.twelve()
	rewind, key := whole.rewinder(), whole.Ledger.Key
	for want, misuse := range map[string]func(c keyed, thief *ledger.Ledger){
		"the checkpoint of position 13 is missing, altered or signed with another key": func(c keyed, thief *ledger.Ledger) {
			Check(c.T, thief.Seal(c.T.Context()))
		},
		"an event at positions 1 to 12 was altered together with its link": func(c keyed, thief *ledger.Ledger) {
			c.tamper(unseal)
			for range 4 {
				Check(c.T, c.Trail.Record(c.DB, From, audit.About{}, noted{Class: audit.System}))
			}
			Check(c.T, thief.Seal(c.T.Context()))
		},
		"the tail was cut off: what was sealed from position 9 on is gone": func(c keyed, _ *ledger.Ledger) { c.tamper(unseal) },
		"the archive of positions 1 to 12 was altered": func(c keyed, thief *ledger.Ledger) {
			Must(thief.Archive(c.T.Context(), c.DB, From, ledger.LeastRetention()))
		},
	} {
		t.Run(want, func(t *testing.T) {
			c := keyed{rewind(t), filepath.Join(t.TempDir(), "audit.key")}
			Check(t, os.WriteFile(ledger.PublicPath(c.path), ledger.PublicPEM(key.Public().(ed25519.PublicKey)), 0o600))
			c.Ledger.Key = key
			stale := c.rotate()
			c.Time.Advance(policy.Days(59))
			c.steal(func() { misuse(c, stale) })
			report := c.verify()
			Equal(t, "the first break", first(report), want)
			if flaw := report.Breaks[0].Flaw; flaw == ledger.Rewritten || flaw == ledger.CutOff {
				// The first eight events are due, and their own checkpoints are in order.
				moved, err := c.archive()
				Want(t, err, ledger.ErrBroken)
				Equal(t, "archived", moved, 0)
			}
			c.rotate()
			Want(t, c.verify().Err(), ledger.ErrBroken)
		})
	}
}
