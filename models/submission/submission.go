// Package submission gives a form that is sent twice one effect. The first copy to arrive
// does the work; any other waits for its reply and gets the same.
package submission

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/submission/flow"
)

const (
	// memory is how long a reply is kept for repeats.
	memory = 10 * time.Minute
	// workTime is how long a first copy may take before it is presumed lost with its server.
	workTime = time.Minute
	pause    = 50 * time.Millisecond
)

// Log remembers recent submissions.
type Log struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
}

// Reply is how a form that took effect was answered.
type Reply struct {
	Location string
	Cookies  []string
}

// Once runs work unless a submission with the same fingerprint already took effect, in which case
// it returns that one's reply. Work that returns no reply had no effect, and may be tried again.
func (l *Log) Once(ctx context.Context, fingerprint string, work func() (*Reply, error)) (earlier *Reply, err error) {
	key := l.Keys.Hash("submission", fingerprint)
	if earlier, err := l.claim(ctx, key); earlier != nil || err != nil {
		return earlier, err
	}
	var reply *Reply
	// Deferred so that a panic frees the claim too. A failure here costs only the memory of the
	// reply, and must not hide that the work was done.
	defer func() { _ = l.release(context.WithoutCancel(ctx), key, reply) }()
	reply, err = work()
	return nil, err
}

// claim returns the earlier reply, or nil once the submission is the caller's to carry out.
func (l *Log) claim(ctx context.Context, key keyring.Digest) (*Reply, error) {
	db := l.DB.WithContext(ctx)
	for {
		now := l.Clock.Now()
		insert := db.Exec(`INSERT INTO submissions AS s (key_hash, expires_at) VALUES (?, ?)
			ON CONFLICT (key_hash) DO UPDATE SET sealed_reply = NULL, expires_at = excluded.expires_at
			WHERE s.expires_at <= ?`, key, now.Add(workTime), now)
		if insert.Error != nil || insert.RowsAffected == 1 {
			return nil, insert.Error
		}
		first, err := database.One[struct{ SealedReply []byte }](
			db.Raw(`SELECT sealed_reply FROM submissions WHERE key_hash = ? AND sealed_reply IS NOT NULL`, key))
		if err == nil {
			return keyring.OpenJSON[*Reply](l.Keys, string(key), first.SealedReply)
		}
		if !errors.Is(err, fault.ErrNotFound) {
			return nil, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, fault.ErrBusy
		}
	}
}

func (l *Log) release(ctx context.Context, key keyring.Digest, reply *Reply) error {
	db := l.DB.WithContext(ctx)
	if reply == nil {
		return db.Exec(`DELETE FROM submissions WHERE key_hash = ?`, key).Error
	}
	sealed, err := keyring.SealJSON(l.Keys, string(key), reply)
	if err != nil {
		return err
	}
	return db.Exec(`UPDATE submissions SET sealed_reply = ?, expires_at = ? WHERE key_hash = ?`,
		sealed, l.Clock.Now().Add(memory), key).Error
}

// Flows keeps what forms of several pages have gathered.
func (l *Log) Flows() *flow.Store { return &flow.Store{DB: l.DB, Keys: l.Keys, Clock: l.Clock} }

// Sweep forgets old submissions and flows.
func (l *Log) Sweep(ctx context.Context) error {
	if err := l.Flows().Sweep(ctx); err != nil {
		return err
	}
	return l.DB.WithContext(ctx).Exec(`DELETE FROM submissions WHERE expires_at <= ?`, l.Clock.Now()).Error
}
