// Package health reads how an installation is getting on, for metrics and for "vestibule doctor".
// It reads only counts, times and settings, and nothing about any person.
package health

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/backup"
	"vestibule/models/ledger"
	"vestibule/models/notice"
)

// Vitals are the same whichever server asks.
type Vitals struct {
	Queues []Queue
	// Verified is the last verification of the audit trail.
	Verified ledger.Verification
	// BackedUpAt is zero if the live trail tells of no backup.
	BackedUpAt time.Time
	// Mail is why mail that has been tried is still waiting.
	Mail notice.Trouble
}

// Queue is one kind of work that is waiting: jobs, retries, mail or unsealed_events.
// Jobs given up in the last day are counted as given_up.
type Queue struct {
	Name    string
	Waiting int64
	Oldest  time.Duration
}

// The job queue makes a retry available at once if it is due within seconds, so retries are told by their attempts.
// Mail is found through its jobs, since sent notices are kept and would all have to be read.
const queues = `
	WITH open AS (
		SELECT kind, attempt, created_at, scheduled_at FROM river_job
		WHERE state IN ('available', 'scheduled', 'retryable') AND (attempt > 0 OR scheduled_at <= @now))
	SELECT 'jobs' AS name, count(*) AS waiting, min(scheduled_at) AS since FROM open WHERE attempt = 0
	UNION ALL SELECT 'retries', count(*), min(created_at) FROM open WHERE attempt > 0
	UNION ALL SELECT 'mail', count(*), min(created_at) FROM open WHERE kind = @mail
	UNION ALL SELECT 'given_up', count(*), NULL FROM river_job WHERE state = 'cancelled'
	UNION ALL SELECT 'unsealed_events', count(*), (SELECT at FROM audit_events WHERE id = min(event_id)) FROM audit_vouchers`

// ReadVitals is cheap enough for every scrape.
func ReadVitals(ctx context.Context, db *gorm.DB, now time.Time) (vitals Vitals, err error) {
	db = db.WithContext(ctx)
	var rows []struct {
		Name    string
		Waiting int64
		Since   *time.Time
	}
	if err := db.Raw(queues, sql.Named("now", now), sql.Named("mail", notice.Delivery{}.Kind())).Scan(&rows).Error; err != nil {
		return Vitals{}, err
	}
	for _, row := range rows {
		queue := Queue{Name: row.Name, Waiting: row.Waiting}
		if row.Since != nil {
			queue.Oldest = max(0, now.Sub(*row.Since))
		}
		vitals.Queues = append(vitals.Queues, queue)
	}
	if vitals.Mail, err = notice.ReadTrouble(db); err != nil {
		return Vitals{}, err
	}
	var unverified error
	vitals.Verified, unverified = ledger.LastVerification(db)
	vitals.BackedUpAt, err = backup.Last(db)
	return vitals, errors.Join(unverified, err)
}

// RecordedSince reports whether the trail has an event of that kind from after a time.
func RecordedSince(db *gorm.DB, kind string, since time.Time) (recorded bool, err error) {
	err = db.Raw(`SELECT EXISTS (SELECT FROM audit_events WHERE kind = ? AND at > ?)`, kind, since).Scan(&recorded).Error
	return recorded, err
}
