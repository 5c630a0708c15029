package ledger

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/policy"
)

// Retention is how long authentication and system events are kept (9.2a).
type Retention struct {
	OnlineDays int
	KeepMonths int
}

// LeastRetention is the shortest that the rules allow.
func LeastRetention() Retention { return Retention{OnlineDays: 60, KeepMonths: 24} }

// Check names a setting that weakens the rule, or is surely a slip.
func (r Retention) Check() error {
	const mostDays, mostMonths = 36_500, 1200
	switch least := LeastRetention(); {
	case r.OnlineDays < least.OnlineDays || r.OnlineDays > mostDays:
		return fmt.Errorf("--audit-online-days is %d, but must be from %d to %d (rule 9.2a)", r.OnlineDays, least.OnlineDays, mostDays)
	case r.KeepMonths < least.KeepMonths || r.KeepMonths > mostMonths:
		return fmt.Errorf("--audit-keep-months is %d, but must be from %d to %d (rule 9.2a)", r.KeepMonths, least.KeepMonths, mostMonths)
	}
	return nil
}

func (r Retention) onlineSince(now time.Time) time.Time {
	return now.Add(-policy.Days(max(r.OnlineDays, LeastRetention().OnlineDays)))
}

func (r Retention) keptUntil(archive Archive) time.Time {
	return archive.Latest.UTC().AddDate(0, max(r.KeepMonths, LeastRetention().KeepMonths), 0)
}

type disposed archived

func (disposed) Kind() (audit.Class, string) { return audit.Change, "audit.disposed" }

// Dispose destroys the content of archives whose latest event has been kept long enough, and returns
// how many events that was. Their links stay, with a signed statement that the events are rightly gone.
// Archives mix organizations, so a legal hold at any of them stops it.
func (l *Ledger) Dispose(ctx context.Context, owner *gorm.DB, from audit.Origin, keep Retention) (gone int, err error) {
	now := l.Clock.Now()
	err = l.asArchivist(ctx, owner, func(tx *gorm.DB) error {
		var kept []Archive
		err := archives(tx).Where("disposed_at IS NULL AND NOT EXISTS (SELECT FROM legal_holds WHERE released_at IS NULL)").Find(&kept).Error
		if err != nil {
			return err
		}
		for _, archive := range kept {
			if now.Before(keep.keptUntil(archive)) {
				continue
			}
			// Otherwise backdating an archive would get it destroyed, under our own signature.
			if !archive.signedBy(l.Public()) {
				return fmt.Errorf("%w: %s", ErrBroken, Break{Flaw: BadArchive, Position: archive.First, Through: archive.Last})
			}
			archive.DisposedAt = &now
			err := tx.Exec(`UPDATE audit_archives SET sealed = NULL, disposed_at = ?, signature = ? WHERE first = ?`,
				now, ed25519.Sign(l.Key, archive.statement()), archive.First).Error
			if err != nil {
				return err
			}
			if err := l.Trail.Record(tx, from, audit.About{}, disposed{archive.First, archive.Last, archive.Events}); err != nil {
				return err
			}
			gone += archive.Events
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return gone, nil
}
