package ledger

import (
	"context"
	"crypto/ed25519"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
)

// batchSize is the most events under one checkpoint.
const batchSize = 1000

// Seal adds every committed event to the chain, and copies the latest checkpoint to the journal.
// Any number of servers may call it at once.
func (l *Ledger) Seal(ctx context.Context) error {
	if l.Key == nil {
		return ErrNoKey
	}
	for after, more := int64(0), true; more; {
		err := database.Transact(ctx, l.DB, func(tx *gorm.DB) error {
			if err := lockChain(tx); err != nil {
				return err
			}
			if err := l.CheckKey(tx); err != nil {
				return err
			}
			batch, err := l.waiting(tx, after)
			if more = len(batch) == batchSize; len(batch) == 0 {
				return err
			}
			after = batch[len(batch)-1].EventID
			return l.seal(tx, batch)
		})
		if err != nil {
			return err
		}
	}
	head, err := Head(l.DB.WithContext(ctx))
	if err != nil || !head.signedBy(l.Public()) {
		return err
	}
	return l.Journal.note(head)
}

// lockChain keeps the chain's head, and its key, as they are until tx ends.
func lockChain(tx *gorm.DB) error { return database.Lock(tx, "audit chain") }

// Head is the latest checkpoint. Its Last is 0 before anything is sealed.
func Head(tx *gorm.DB) (Checkpoint, error) {
	var latest []Checkpoint
	if err := tx.Order("last DESC").Limit(1).Find(&latest).Error; err != nil || len(latest) == 0 {
		return origin(), err
	}
	return latest[0], nil
}

// Backlog is the time of the first event that waits to be sealed, or nil if none does.
func Backlog(tx *gorm.DB) (since *time.Time, err error) {
	err = tx.Raw(`SELECT (SELECT at FROM audit_vouchers JOIN audit_events ON id = event_id ORDER BY id LIMIT 1)`).Row().Scan(&since)
	return since, err
}

// vouched is a voucher and its event, which is the zero Entry if it has been removed.
type vouched struct {
	EventID int64
	Tag     []byte
	// Linked means the voucher was spent before, and has been put back.
	Linked bool
	audit.Entry
}

func (l *Ledger) waiting(tx *gorm.DB, after int64) (batch []vouched, err error) {
	err = tx.Raw(`
		SELECT v.*, e.*, (SELECT true FROM audit_links k WHERE k.event_id = v.event_id) AS linked
		FROM (SELECT * FROM audit_vouchers WHERE event_id > ? ORDER BY event_id LIMIT ?) v
		LEFT JOIN LATERAL (SELECT * FROM audit_events WHERE id = v.event_id LIMIT 1) e ON true
		ORDER BY v.event_id`, after, batchSize).Scan(&batch).Error
	return batch, err
}

func (l *Ledger) genuine(v vouched) bool { return l.Trail.Tag(v.Entry).Equal(v.Tag) }

// seal leaves an event that does not match its voucher where it is, for Verify to name.
func (l *Ledger) seal(tx *gorm.DB, batch []vouched) error {
	head, err := Head(tx)
	if err != nil {
		return err
	}
	// The two differ only after tampering, which must not stop later events from being sealed.
	var last int64
	if err := tx.Raw(`SELECT greatest(max(position), ?) FROM audit_links`, head.Last).Scan(&last).Error; err != nil {
		return err
	}
	next := Checkpoint{First: last + 1, Last: last, Previous: head.Hash, Hash: head.Hash, At: l.Clock.Now()}
	var links []Link
	var spent []int64
	for _, v := range batch {
		if !v.Linked && l.genuine(v) {
			next.Last++
			link := Link{next.Last, v.ID, v.Class, digest(next.Last, v.ID, v.Fingerprint())}
			next.Hash, links, spent = link.extend(next.Hash), append(links, link), append(spent, v.ID)
		}
	}
	if len(links) == 0 {
		return nil
	}
	next.Signature = ed25519.Sign(l.Key, next.statement())
	if err := tx.Create(&links).Error; err != nil {
		return err
	}
	if err := tx.Create(&next).Error; err != nil {
		return err
	}
	return audit.SpendVouchers(tx, spent)
}
