package signing

import (
	"context"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// MaxNoticeDays is the furthest ahead that a key may be prepared.
const MaxNoticeDays = 180

// What can be wrong with a change of keys.
var (
	ErrNotice      = fault.Field("days", "problem.key_notice").With(strconv.Itoa(MaxNoticeDays))
	ErrAlreadyNext = fault.Refusal("problem.key_already_next")
	ErrInUse       = fault.Refusal("problem.key_in_use")
)

// Prepare publishes a new key at once, to start signing in a number of days.
func (k *Keys) Prepare(ctx context.Context, actor people.Actor, days int) error {
	switch {
	case !actor.Has(people.SystemAdministrator):
		return fault.ErrForbidden
	case days < 1 || days > MaxNoticeDays:
		return ErrNotice
	}
	if _, err := k.Current(ctx); err != nil {
		return err
	}
	return k.change(ctx, func(tx *gorm.DB, keys []Key) error {
		if slices.ContainsFunc(keys, func(key Key) bool { return key.State == Next }) {
			return ErrAlreadyNext
		}
		return k.add(tx, actor.From, k.Clock.Now().Add(policy.Days(days)))
	})
}

// Promote makes the next key sign from now on.
func (k *Keys) Promote(ctx context.Context, actor people.Actor, id string) error {
	return k.changeOne(ctx, actor, id, func(tx *gorm.DB, key Key) error {
		if key.State != Next {
			return fault.ErrNotFound
		}
		if err := tx.Exec(`UPDATE signing_keys SET signs_from = ? WHERE id = ?`, k.Clock.Now(), id).Error; err != nil {
			return err
		}
		return k.Trail.Record(tx, actor.From, audit.About{}, keyPromoted{id})
	})
}

// Withdraw stops publishing a key that is not the current one.
func (k *Keys) Withdraw(ctx context.Context, actor people.Actor, id string) error {
	return k.changeOne(ctx, actor, id, func(tx *gorm.DB, key Key) error {
		if key.State == Current {
			return ErrInUse
		}
		// Older keys go with a previous one, or they would seem to have been replaced only lately.
		err := tx.Exec(`UPDATE signing_keys SET withdrawn_at = ? WHERE withdrawn_at IS NULL AND (id = ? OR ? AND signs_from < ?)`,
			k.Clock.Now(), id, key.State == Previous, key.SignsFrom).Error
		if err != nil {
			return err
		}
		return k.Trail.Record(tx, actor.From, audit.About{}, keyWithdrawn{id})
	})
}

func (k *Keys) changeOne(ctx context.Context, actor people.Actor, id string, change func(*gorm.DB, Key) error) error {
	if !actor.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	return k.change(ctx, func(tx *gorm.DB, keys []Key) error {
		i := slices.IndexFunc(keys, func(key Key) bool { return key.ID == id })
		if i < 0 {
			return fault.ErrNotFound
		}
		return change(tx, keys[i])
	})
}

// change lets one server at a time alter the keys.
func (k *Keys) change(ctx context.Context, change func(*gorm.DB, []Key) error) error {
	defer k.recent.Store(nil)
	return database.Transact(ctx, k.DB, func(tx *gorm.DB) error {
		if err := database.Lock(tx, "signing keys"); err != nil {
			return err
		}
		keys, err := k.published(tx)
		if err != nil {
			return err
		}
		return change(tx, keys)
	})
}

type keyMade struct {
	Key       string    `json:"key"`
	SignsFrom time.Time `json:"signs_from"`
}

func (keyMade) Kind() (audit.Class, string) { return audit.System, "signing_key.made" }

type keyPromoted struct {
	Key string `json:"key"`
}

func (keyPromoted) Kind() (audit.Class, string) { return audit.System, "signing_key.promoted" }

type keyWithdrawn struct {
	Key string `json:"key"`
}

func (keyWithdrawn) Kind() (audit.Class, string) { return audit.System, "signing_key.withdrawn" }
