package audit

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"

	"vestibule/models/database"
)

// probeTime is how long the trail may keep a writer waiting before that counts as an outage.
const probeTime = 20 * time.Second

// Outage is a spell in which the trail could not be written (9.3a).
type Outage struct {
	ID           int64      `json:"outage"`
	BeganAt      time.Time  `json:"outage_began_at"`
	LastFailedAt time.Time  `json:"last_failed_at"`
	EndedAt      *time.Time `json:"outage_ended_at"`
	// Failures counts the writes that failed, probes included. Cause is the first one's.
	Failures int    `json:"failed_writes"`
	Cause    string `json:"outage_cause"`
}

// TableName tells GORM where outages live.
func (Outage) TableName() string { return "audit_outages" }

type outageEnded Outage

func (outageEnded) Kind() (Class, string) { return System, "audit.outage_ended" }

// Failures holds this server's failed writes until they can be stored: the database may be down, and
// the transaction that met the failure can store nothing. A nil *Failures forgets them.
type Failures struct {
	mu       sync.Mutex
	unstored Outage
}

func (f *Failures) add(more Outage) {
	if f == nil || more.Failures == 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.unstored.Failures == 0 || more.BeganAt.Before(f.unstored.BeganAt) {
		f.unstored.BeganAt, f.unstored.Cause = more.BeganAt, more.Cause
	}
	if more.LastFailedAt.After(f.unstored.LastFailedAt) {
		f.unstored.LastFailedAt = more.LastFailedAt
	}
	f.unstored.Failures += more.Failures
}

func (f *Failures) take() (taken Outage) {
	if f == nil {
		return Outage{}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	taken, f.unstored = f.unstored, Outage{}
	return taken
}

func (t Trail) noteFailure(err error) {
	cause, now := "the database did not answer", t.Clock.Now()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		cause = refusal.Message + " (SQLSTATE " + refusal.Code + ")"
	}
	t.Failures.add(Outage{BeganAt: now, LastFailedAt: now, Failures: 1, Cause: cause})
}

// refusedByTrail tells a fault of the trail from one of a single request: its bad data (22),
// a failure earlier in its transaction (25P02), a deadlock (40) or its cancellation (57014).
func refusedByTrail(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return errors.Is(err, errAltered)
	}
	code := refusal.Code
	return !strings.HasPrefix(code, "22") && code != "25P02" && !strings.HasPrefix(code, "40") && code != "57014"
}

// Patrol is Probe for a server's own rounds. It finds an outage that no request has met,
// and one in which the database hangs or is down.
func (t Trail) Patrol(ctx context.Context, db *gorm.DB) error {
	briefly, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	err := t.Probe(briefly, db)
	if err != nil && ctx.Err() == nil && !refusedByTrail(err) {
		t.noteFailure(err)
	}
	return err
}

// SettleOutage stores this server's failures and, once the trail takes events again, records the outage
// in it. ended runs in that transaction, on one server. Until then it returns the trail's error.
func (t Trail) SettleOutage(ctx context.Context, db *gorm.DB, ended func(tx *gorm.DB, outage Outage) error) error {
	if err := t.storeFailures(db.WithContext(ctx)); err != nil {
		return err
	}
	var open int64
	if err := db.WithContext(ctx).Model(&Outage{}).Where("ended_at IS NULL").Count(&open).Error; err != nil {
		return errors.Join(fmt.Errorf("look for an outage: %w", err), t.Patrol(ctx, db))
	}
	if open == 0 {
		return nil
	}
	if err := t.Patrol(ctx, db); err != nil {
		return err
	}
	return database.Transact(ctx, db, func(tx *gorm.DB) error {
		var outage Outage
		closing := tx.Raw(`UPDATE audit_outages SET ended_at = ? WHERE ended_at IS NULL RETURNING *`, t.Clock.Now()).Scan(&outage)
		if closing.Error != nil || closing.RowsAffected == 0 {
			return closing.Error
		}
		if err := t.Record(tx, Origin{}, About{}, outageEnded(outage)); err != nil {
			return err
		}
		return ended(tx, outage)
	})
}

// storeFailures adds them to the open outage, or opens one. Those of an outage that another server has closed are dropped.
func (t Trail) storeFailures(db *gorm.DB) error {
	seen := t.Failures.take()
	if seen.Failures == 0 {
		return nil
	}
	err := db.Exec(`INSERT INTO audit_outages AS o (began_at, last_failed_at, failures, cause)
		SELECT @BeganAt, @LastFailedAt, @Failures, @Cause
		WHERE NOT EXISTS (SELECT FROM audit_outages WHERE began_at <= @LastFailedAt AND ended_at > @LastFailedAt)
		ON CONFLICT ((true)) WHERE ended_at IS NULL DO UPDATE SET began_at = least(o.began_at, excluded.began_at),
			last_failed_at = greatest(o.last_failed_at, excluded.last_failed_at), failures = o.failures + excluded.failures`, seen).Error
	if err != nil {
		t.Failures.add(seen)
		return fmt.Errorf("store an outage: %w", err)
	}
	return nil
}
