// Package throttle limits how often something may happen. Counts live in the database,
// so they hold across servers.
package throttle

import (
	"context"
	"net/netip"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// Limit allows each key a number of uses in a window that opens with the first.
type Limit struct {
	Name string
	Uses int
	Per  time.Duration
	// Unaudited is true for a limit on something that works without the audit trail.
	Unaudited bool
}

// Limiter counts uses.
type Limiter struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	// Trail, if set, must be writable for a use to be counted, so that an outage uses up nobody's allowance (9.3a).
	Trail *audit.Trail
}

// Take counts one use by key, and returns fault.ErrTooMany if that is past the limit.
func (l *Limiter) Take(ctx context.Context, limit Limit, key string) error {
	if l.Trail != nil && !limit.Unaudited {
		if err := l.Trail.Probe(ctx, l.DB); err != nil {
			return err
		}
	}
	now := l.Clock.Now()
	var used int
	err := l.DB.WithContext(ctx).Raw(`
		INSERT INTO throttles AS t (key_hash, used, resets_at) VALUES (?, 1, ?)
		ON CONFLICT (key_hash) DO UPDATE SET
			used      = CASE WHEN t.resets_at > ? THEN t.used + 1  ELSE 1 END,
			resets_at = CASE WHEN t.resets_at > ? THEN t.resets_at ELSE excluded.resets_at END
		RETURNING used`, l.hash(limit, key), now.Add(limit.Per), now, now).Scan(&used).Error
	if err == nil && used > limit.Uses {
		return fault.ErrTooMany
	}
	return err
}

// Peek returns fault.ErrTooMany if key has no use left. It counts nothing.
func (l *Limiter) Peek(ctx context.Context, limit Limit, key string) error {
	var used int
	err := l.DB.WithContext(ctx).Raw(`SELECT used FROM throttles WHERE key_hash = ? AND resets_at > ?`,
		l.hash(limit, key), l.Clock.Now()).Scan(&used).Error
	if err == nil && used >= limit.Uses {
		return fault.ErrTooMany
	}
	return err
}

// Sweep forgets the windows that have closed.
func (l *Limiter) Sweep(ctx context.Context) error {
	return l.DB.WithContext(ctx).Exec(`DELETE FROM throttles WHERE resets_at <= ?`, l.Clock.Now()).Error
}

func (l *Limiter) hash(limit Limit, key string) keyring.Digest {
	return l.Keys.Hash("throttle "+limit.Name, network(key))
}

// network gives every address of an IPv6 /64 one allowance, since one home or rented server has
// them all. Any other key is its own.
func network(key string) string {
	address, err := netip.ParseAddr(key)
	if err != nil || address.Unmap().Is4() {
		return key
	}
	return netip.PrefixFrom(address.WithZone(""), 64).Masked().String()
}
