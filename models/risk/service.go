package risk

import (
	"context"
	"database/sql"
	"errors"
	"net/netip"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// LongestMemory is the most that a device is remembered for.
const LongestMemory = 30 * 24 * time.Hour

// Service knows the networks and devices that sign-ins come from.
type Service struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Trail  audit.Trail
	Secure SecureNetworks
	// Memory is how long a device is remembered. With none, no device is.
	Memory time.Duration

	// Sessions are built on this package's assessments, so it cannot import theirs. It calls these two
	// instead, in the transaction that makes the change.

	// EndSessions ends the sessions that a new block covers.
	EndSessions func(tx *gorm.DB, from audit.Origin, block Block) error
	// ForgetInSessions stops a person's open sessions from counting on a device that is no longer remembered.
	ForgetInSessions func(tx *gorm.DB, person uuid.UUID, device keyring.Digest) error
}

// DeviceKey is the random name that a browser keeps from one visit to the next. Only its hash is stored.
type DeviceKey string

// Assessment is what is known of a sign-in before any secret is looked at.
type Assessment struct {
	// PersonID is uuid.Nil when the user ID is nobody's.
	PersonID   uuid.UUID
	DeviceHash keyring.Digest
	IsPatient  bool
	// Situation lacks what only the account can say: OptedOut and AfterFailures.
	Situation
}

// Assess looks up a user ID, an address and a device in one round trip.
func (s *Service) Assess(db *gorm.DB, from audit.Origin, device DeviceKey, userID string) (Assessment, error) {
	var hash keyring.Digest
	if device != "" {
		hash = s.Keys.Hash("device", string(device))
	}
	var address *string
	if parsed, err := netip.ParseAddr(from.Address); err == nil {
		address = new(parsed.WithZone("").String())
	}
	type found struct {
		PersonID                                             uuid.NullUUID
		Level                                                people.Level
		Posts                                                people.Posts `gorm:"serializer:json"`
		IsPatient, AddressBlocked, DeviceBlocked, Remembered bool
	}
	row, err := database.One[found](db.Raw(`
		SELECT a.person_id, (SELECT level FROM people WHERE id = a.person_id),
			(SELECT json_agg(json_build_object('role', role)) FROM staff_roles WHERE person_id = a.person_id AND ended_at IS NULL) posts,
			EXISTS (SELECT FROM patients WHERE id = a.person_id) is_patient,
			EXISTS (SELECT FROM blocks WHERE network >>= CAST(@address AS inet)) address_blocked,
			EXISTS (SELECT FROM blocks WHERE device_hash = @device AND (person_id IS NULL OR person_id = a.person_id)) device_blocked,
			EXISTS (SELECT FROM remembered_devices WHERE person_id = a.person_id AND device_hash = @device
				AND expires_at > @now AND remembered_at > @oldest) remembered
		FROM (SELECT) anyway LEFT JOIN accounts a ON a.user_key = @user`,
		sql.Named("address", address), sql.Named("device", hash), sql.Named("user", fold.Key(userID)),
		sql.Named("now", s.Clock.Now()), sql.Named("oldest", s.Clock.Now().Add(-s.Memory))))
	situation := s.Situate(from, row.Posts, row.Level, row.Remembered)
	if row.AddressBlocked {
		situation.Network = BlockedNetwork
	}
	if row.DeviceBlocked {
		situation.Device = BlockedDevice
	}
	return Assessment{row.PersonID.UUID, hash, row.IsPatient, situation}, err
}

// Situate is the part of a Situation that needs no query.
func (s *Service) Situate(from audit.Origin, posts people.Posts, level people.Level, remembered bool) Situation {
	situation := Situation{Posts: posts, Level: level, Network: s.Secure.Of(from.Address), Device: NewDevice, Handheld: isHandheld(from.Agent)}
	if remembered {
		situation.Device = RememberedDevice
	}
	return situation
}

// Sweep forgets the devices whose time is up.
func (s *Service) Sweep(ctx context.Context) error {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	return errors.Join(
		db.Exec(`DELETE FROM remembered_devices WHERE expires_at <= ?`, now).Error,
		db.Exec(`DELETE FROM failing_devices WHERE last_at <= ?`, now.Add(-failuresKept)).Error,
	)
}
