// Package flow keeps what a form of several pages has gathered so far. One browser may hold many
// flows of a kind, so that two people, or one clerk's two tabs, never share one.
package flow

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/keyring"
)

// maxHeld is the most flows of a kind that one holder has. Beyond it, the least recently used go.
const maxHeld = 30

// Store keeps flows, encrypted, until they end or expire.
type Store struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
}

// Holder is a secret that only the browser with the flow has.
type Holder string

// Privacy is how readily a flow's pages are shown to whoever is at its browser. It only ever rises.
type Privacy int

// The degrees of privacy. They are stored.
const (
	// Open pages can be loaded for as long as the flow lasts.
	Open Privacy = iota + 1
	// Guarded pages cannot be loaded again once the browser may have changed hands.
	Guarded
	// Concluded is Guarded, and is found only by its ID.
	Concluded
)

// Flow is one person's way through one form.
type Flow struct {
	ID      string
	Kind    string
	Value   []byte `gorm:"-"`
	Privacy Privacy
	// SetAside means that somebody has made a fresh start in the browser since UsedAt.
	SetAside  bool
	UsedAt    time.Time
	ExpiresAt time.Time
}

type row struct {
	Flow
	HolderHash  keyring.Digest
	SealedValue []byte
}

func (row) TableName() string { return "flows" }

// IsOf reports whether id is that of a flow of the kind, which can be told even after it has ended.
func IsOf(id, kind string) bool { return strings.HasPrefix(id, kind+"-") }

// Begin stores a new flow, which lasts for life.
func (s *Store) Begin(ctx context.Context, holder Holder, kind string, value []byte, privacy Privacy, life time.Duration) (Flow, error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	id := kind + "-" + strings.ToLower(rand.Text()[:16])
	begun := row{
		Flow:       Flow{ID: id, Kind: kind, Value: value, Privacy: privacy, UsedAt: now, ExpiresAt: now.Add(life)},
		HolderHash: s.hash(holder), SealedValue: s.Keys.Seal(label(id), value),
	}
	if err := db.Create(&begun).Error; err != nil {
		return Flow{}, fmt.Errorf("begin flow: %w", err)
	}
	err := db.Exec(`DELETE FROM flows WHERE id IN (SELECT id FROM flows WHERE holder_hash = ? AND kind = ?
		ORDER BY used_at DESC, sequence DESC OFFSET ?)`, begun.HolderHash, kind, maxHeld).Error
	return begun.Flow, wrap("drop old flows", err)
}

// Held lists the holder's live flows of a kind, newest first.
func (s *Store) Held(ctx context.Context, holder Holder, kind string) ([]Flow, error) {
	var rows []row
	err := s.DB.WithContext(ctx).Where("holder_hash = ? AND kind = ? AND expires_at > ?", s.hash(holder), kind, s.Clock.Now()).
		Order("sequence DESC").Find(&rows).Error
	if err != nil {
		return nil, fmt.Errorf("read flows: %w", err)
	}
	flows := make([]Flow, len(rows))
	for i, stored := range rows {
		flows[i] = stored.Flow
		if flows[i].Value, err = s.Keys.Open(label(stored.ID), stored.SealedValue); err != nil {
			return nil, fmt.Errorf("open flow: %w", err)
		}
	}
	return flows, nil
}

// Save replaces a flow's value, and has it last for life from now.
func (s *Store) Save(ctx context.Context, id string, value []byte, life time.Duration) error {
	return wrap("save flow", s.DB.WithContext(ctx).Exec(`UPDATE flows SET sealed_value = ?, expires_at = ? WHERE id = ?`,
		s.Keys.Seal(label(id), value), s.Clock.Now().Add(life), id).Error)
}

// Use notes that a flow's owner is at it, and has it last for life from now.
func (s *Store) Use(ctx context.Context, id string, life time.Duration) error {
	now := s.Clock.Now()
	return wrap("use flow", s.DB.WithContext(ctx).Exec(`UPDATE flows SET set_aside = false, used_at = ?, expires_at = ? WHERE id = ?`,
		now, now.Add(life), id).Error)
}

// Restrict raises a flow's privacy.
func (s *Store) Restrict(ctx context.Context, id string, to Privacy) error {
	return wrap("restrict flow", s.DB.WithContext(ctx).Exec(`UPDATE flows SET privacy = ? WHERE id = ? AND privacy < ?`, to, id, to).Error)
}

// SetAside notes that the holder's browser may have changed hands.
func (s *Store) SetAside(ctx context.Context, holder Holder) error {
	return wrap("set flows aside", s.DB.WithContext(ctx).Exec(`UPDATE flows SET set_aside = true WHERE holder_hash = ? AND NOT set_aside`,
		s.hash(holder)).Error)
}

// End erases a flow. Of several callers, only one is told that it ended it.
func (s *Store) End(ctx context.Context, id string) (ended bool, err error) {
	deletion := s.DB.WithContext(ctx).Exec(`DELETE FROM flows WHERE id = ?`, id)
	return deletion.RowsAffected == 1, wrap("end flow", deletion.Error)
}

// EndAll erases the holder's flows of a kind.
func (s *Store) EndAll(ctx context.Context, holder Holder, kind string) error {
	return wrap("end flows", s.DB.WithContext(ctx).Exec(`DELETE FROM flows WHERE holder_hash = ? AND kind = ?`, s.hash(holder), kind).Error)
}

// Sweep erases the flows that have expired.
func (s *Store) Sweep(ctx context.Context) error {
	return wrap("sweep flows", s.DB.WithContext(ctx).Exec(`DELETE FROM flows WHERE expires_at <= ?`, s.Clock.Now()).Error)
}

func (s *Store) hash(holder Holder) keyring.Digest { return s.Keys.Hash("flow holder", string(holder)) }

func label(id string) string { return "flow " + id }

func wrap(operation string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	return nil
}
