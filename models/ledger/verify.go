package ledger

import (
	"context"
	"crypto/ed25519"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// Verify checks the live table and the archives against the chain, and the chain against the
// signatures and the journal. A broken trail is a Report with Breaks, not an error.
func (l *Ledger) Verify(ctx context.Context, public ed25519.PublicKey) (Report, error) {
	checked, err := l.verify(ctx, public, func(Line) error { return nil })
	return checked.Report, err
}

func (l *Ledger) verify(ctx context.Context, public ed25519.PublicKey, also func(Line) error) (*checker, error) {
	c := newChecker(public, origin())
	if public == nil {
		return c, ErrNoKey
	}
	err := l.Snapshot(ctx, func(tx *gorm.DB) error {
		// A server that has yet to be given the new key must not take a rotation for tampering.
		if public.Equal(l.Public()) {
			if err := l.CheckKey(tx); err != nil {
				return err
			}
		}
		visit := func(line Line) error {
			c.check(line)
			return also(line)
		}
		present, err := loadSigner(tx)
		if err == nil && present.Succession != nil {
			err = visit(Line{Succession: present.Succession})
		}
		if err != nil {
			return err
		}
		if err := l.Walk(tx, 0, visit); err != nil {
			return err
		}
		c.finish()
		return errors.Join(findStrays(tx, &c.Report), l.checkWaiting(tx, &c.Report))
	})
	if err != nil {
		return c, err
	}
	var lost *Checkpoint
	if c.Witnessed, lost, err = l.Journal.witness(l.DB.WithContext(ctx), c.keys); lost != nil {
		c.add(Break{Flaw: CutOff, Position: min(lost.First, c.Last+1)})
	}
	return c, err
}

// findStrays names rows of the live table that have no business there: those that nobody vouched
// for, and those whose place in the chain is an archived event's.
func findStrays(tx *gorm.DB, report *Report) error {
	var strays []Break
	err := tx.Raw(`
		WITH strays AS (
			SELECT e.id FROM audit_events e LEFT JOIN audit_links k ON k.event_id = e.id
			WHERE CASE WHEN k.event_id IS NULL THEN NOT EXISTS (SELECT FROM audit_vouchers WHERE event_id = e.id)
				ELSE k.position < 1 OR k.class IN ? AND k.position <= (SELECT max(last) FROM audit_archives) END
			UNION ALL
			SELECT id FROM audit_events GROUP BY id HAVING count(*) > 1)
		SELECT id AS event_id,
			coalesce((SELECT position FROM audit_links WHERE event_id < id ORDER BY event_id DESC LIMIT 1), 0) + 1 AS position
		FROM (SELECT id FROM strays ORDER BY id + 0 LIMIT ?) first`, expiring(), maxBreaks).Scan(&strays).Error
	for _, stray := range strays {
		stray.Flaw = Inserted
		report.add(stray)
	}
	return err
}

func expiring() []audit.Class { return []audit.Class{audit.Authentication, audit.System} }

func (l *Ledger) checkWaiting(tx *gorm.DB, report *Report) error {
	for after := int64(0); ; {
		batch, err := l.waiting(tx, after)
		if len(batch) == 0 {
			return err
		}
		for _, v := range batch {
			switch after = v.EventID; {
			case v.Linked:
			case v.ID == 0:
				report.add(Break{Flaw: Removed, Position: report.Last + 1, EventID: v.EventID})
			case !l.genuine(v):
				report.add(Break{Flaw: Altered, Position: report.Last + 1, EventID: v.EventID})
			default:
				report.Waiting++
			}
		}
	}
}

// Verification is a Report that was kept.
type Verification struct {
	ID     int64
	At     time.Time
	Report Report `gorm:"serializer:json"`
}

// TableName tells GORM where verifications live.
func (Verification) TableName() string { return "audit_verifications" }

type verified Report

func (v verified) Kind() (audit.Class, string) {
	if len(v.Breaks) > 0 {
		return audit.Change, "audit.found_broken"
	}
	return audit.System, "audit.verified"
}

// Keep records the outcome of a verification.
func (l *Ledger) Keep(ctx context.Context, from audit.Origin, report Report) error {
	return database.Transact(ctx, l.DB, func(tx *gorm.DB) error {
		if err := tx.Create(&Verification{At: l.Clock.Now(), Report: report}).Error; err != nil {
			return err
		}
		return l.Trail.Record(tx, from, audit.About{}, verified(report))
	})
}

// LastVerification is the latest one kept. Its ID is 0 if there has been none.
func LastVerification(tx *gorm.DB) (last Verification, err error) {
	err = tx.Order("id DESC").Limit(1).Find(&last).Error
	return last, err
}
