package risk

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Remembered is a device on which its owner is excused the second step (4.3.9a).
type Remembered struct {
	ID         uuid.UUID
	DeviceHash keyring.Digest
	Agent      string
	ExpiresAt  time.Time
}

type deviceRemembered struct {
	Until time.Time `json:"until"`
}

func (deviceRemembered) Kind() (audit.Class, string) { return audit.Change, "device.remembered" }

type devicesForgotten struct {
	Count int `json:"count"`
}

func (devicesForgotten) Kind() (audit.Class, string) { return audit.Change, "device.forgotten" }

// Remember notes, as part of tx, that a person presented a second factor on a device and asked not to again.
func (s *Service) Remember(tx *gorm.DB, from audit.Origin, person uuid.UUID, device keyring.Digest) error {
	now := s.Clock.Now()
	err := tx.Exec(`INSERT INTO remembered_devices VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (person_id, device_hash)
		DO UPDATE SET agent = excluded.agent, remembered_at = excluded.remembered_at, expires_at = excluded.expires_at`,
		people.NewID(), person, device, from.Agent, now, now.Add(s.Memory)).Error
	if err != nil {
		return err
	}
	return s.Trail.RecordFor(tx, from, person, deviceRemembered{now.Add(s.Memory)})
}

// Devices lists those remembered for a person, the latest first.
func (s *Service) Devices(db *gorm.DB, person uuid.UUID) (devices []Remembered, err error) {
	now := s.Clock.Now()
	err = db.Raw(`SELECT * FROM remembered_devices WHERE person_id = ? AND expires_at > ? AND remembered_at > ?
		ORDER BY remembered_at DESC`, person, now, now.Add(-s.Memory)).Scan(&devices).Error
	return devices, err
}

// Forget removes one of the owner's devices. One that is gone already, or not theirs, is left alone.
func (s *Service) Forget(ctx context.Context, owner people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.forget(tx, owner.From, owner.ID, tx.Raw(`DELETE FROM remembered_devices WHERE id = ? AND person_id = ? RETURNING device_hash`, id, owner.ID))
	})
}

// ForgetOthers removes all of a person's devices but kept, which may be nil, as part of tx.
func (s *Service) ForgetOthers(tx *gorm.DB, from audit.Origin, person uuid.UUID, kept keyring.Digest) error {
	return s.forget(tx, from, person,
		tx.Raw(`DELETE FROM remembered_devices WHERE person_id = ? AND device_hash IS DISTINCT FROM ? RETURNING device_hash`, person, kept))
}

// forget runs a removal. A session that is open on one of those devices is asked for its second step again.
func (s *Service) forget(tx *gorm.DB, from audit.Origin, person uuid.UUID, removal *gorm.DB) error {
	var gone []Remembered
	if err := removal.Scan(&gone).Error; err != nil || len(gone) == 0 {
		return err
	}
	for _, device := range gone {
		if err := s.ForgetInSessions(tx, person, device.DeviceHash); err != nil {
			return err
		}
	}
	return s.Trail.RecordFor(tx, from, person, devicesForgotten{len(gone)})
}

// StartAfresh clears the devices that a person remembered or shut out, as part of tx.
// An account that is opened or restored inherits neither.
func StartAfresh(tx *gorm.DB, person uuid.UUID) error {
	if err := tx.Exec(`DELETE FROM remembered_devices WHERE person_id = ?`, person).Error; err != nil {
		return err
	}
	return tx.Exec(`DELETE FROM blocks WHERE person_id = ?`, person).Error
}
