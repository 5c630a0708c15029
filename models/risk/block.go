package risk

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

const (
	failuresKept = 7 * 24 * time.Hour
	failingShown = 20
)

// Why something cannot be blocked.
var (
	ErrNotANetwork = fault.Field("network", "problem.network_invalid")
	ErrOwnNetwork  = fault.Field("network", "problem.network_own")
)

// Block is a network or a device from which nobody signs in (4.3.9a). With a PersonID, it is a
// device that one owner has shut out of their own account.
type Block struct {
	ID         uuid.UUID
	Network    *string
	DeviceHash keyring.Digest
	PersonID   uuid.NullUUID
	Agent      string
	Note       string
	BlockedAt  time.Time
}

type blockChanged struct {
	Block   uuid.UUID `json:"block"`
	Network *string   `json:"network,omitempty"`
	Browser string    `json:"browser,omitempty"`
	Note    string    `json:"note,omitempty"`
	lifted  bool
}

func (b blockChanged) Kind() (audit.Class, string) {
	if b.lifted {
		return audit.Change, "risk.unblocked"
	}
	return audit.Change, "risk.blocked"
}

// Failing is a device on which sign-ins were refused lately. It names no person.
type Failing struct {
	ID         uuid.UUID
	DeviceHash keyring.Digest
	Address    string
	Agent      string
	Failures   int
	LastAt     time.Time
}

// Lists is what an administrator sees of the rules.
type Lists struct {
	Secure  SecureNetworks
	Memory  time.Duration
	Blocks  []Block
	Failing []Failing
}

// NoteFailure counts a refused sign-in against its device.
func (s *Service) NoteFailure(ctx context.Context, from audit.Origin, device keyring.Digest) error {
	if device == nil {
		return nil
	}
	return s.DB.WithContext(ctx).Exec(`INSERT INTO failing_devices AS f VALUES (?, ?, ?, ?, 1, ?) ON CONFLICT (device_hash)
		DO UPDATE SET address = excluded.address, agent = excluded.agent, failures = f.failures + 1, last_at = excluded.last_at`,
		people.NewID(), device, from.Address, from.Agent, s.Clock.Now()).Error
}

// Lists shows an administrator what is blocked for everyone, and the devices that fail most.
func (s *Service) Lists(ctx context.Context, admin people.Actor) (Lists, error) {
	if !admin.Has(people.SystemAdministrator) {
		return Lists{}, fault.ErrForbidden
	}
	db, lists := s.DB.WithContext(ctx), Lists{Secure: s.Secure, Memory: s.Memory}
	err := errors.Join(
		db.Where("person_id IS NULL").Order("id DESC").Find(&lists.Blocks).Error,
		db.Raw(`SELECT * FROM failing_devices WHERE last_at > ? ORDER BY failures DESC, last_at DESC LIMIT ?`,
			s.Clock.Now().Add(-failuresKept), failingShown).Scan(&lists.Failing).Error,
	)
	return lists, err
}

// ParseNetwork reads an address or a range. It refuses a range so wide that it must be a slip.
func ParseNetwork(typed string) (netip.Prefix, bool) {
	typed = strings.TrimSpace(typed)
	network, err := netip.ParsePrefix(typed)
	if address, single := netip.ParseAddr(typed); single == nil {
		network, err = address.Unmap().Prefix(address.Unmap().BitLen())
	}
	return network.Masked(), err == nil && !network.Addr().Is4In6() && network.Bits() >= 8
}

// BlockNetwork shuts out an address or a range, but never the administrator's own.
func (s *Service) BlockNetwork(ctx context.Context, admin people.Actor, typed, note string) error {
	if !admin.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	network, ok := ParseNetwork(typed)
	own, _ := netip.ParseAddr(admin.From.Address)
	var unfit error
	if !ok {
		unfit = ErrNotANetwork
	} else if network.Contains(own) {
		unfit = ErrOwnNetwork
	}
	if err := errors.Join(unfit, people.CheckLength("note", note)); err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.add(tx, admin, Block{Network: new(network.String()), Note: fold.Tidy(note)})
	})
}

// BlockFailing shuts out one of the devices that Lists showed, but never one that the administrator is signed in on.
func (s *Service) BlockFailing(ctx context.Context, admin people.Actor, id uuid.UUID) error {
	if !admin.Has(people.SystemAdministrator) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		device, err := database.One[Failing](tx.Raw(`DELETE FROM failing_devices WHERE id = ? RETURNING *`, id))
		if err != nil {
			return err
		}
		var own bool
		err = tx.Raw(`SELECT EXISTS (SELECT FROM sessions WHERE person_id = ? AND device_hash = ? AND address = ?)`,
			admin.ID, device.DeviceHash, admin.From.Address).Scan(&own).Error
		if err == nil && own {
			err = ErrOwnNetwork.On("")
		}
		if err != nil {
			return err
		}
		return s.add(tx, admin, Block{DeviceHash: device.DeviceHash, Agent: device.Agent, Note: device.Address})
	})
}

// BlockOwn shuts a device out of the owner's account alone, as part of tx.
func (s *Service) BlockOwn(tx *gorm.DB, owner people.Actor, device keyring.Digest, agent string) error {
	removal := tx.Raw(`DELETE FROM remembered_devices WHERE person_id = ? AND device_hash = ? RETURNING device_hash`, owner.ID, device)
	if err := s.forget(tx, owner.From, owner.ID, removal); err != nil {
		return err
	}
	return s.add(tx, owner, Block{DeviceHash: device, Agent: agent, PersonID: uuid.NullUUID{UUID: owner.ID, Valid: true}})
}

// OwnBlocks lists the devices that a person has shut out.
func OwnBlocks(db *gorm.DB, person uuid.UUID) (blocks []Block, err error) {
	err = db.Where("person_id = ?", person).Order("id DESC").Find(&blocks).Error
	return blocks, err
}

// Unblock lifts one of the actor's own blocks or, for an administrator, one that applies to everyone.
func (s *Service) Unblock(ctx context.Context, actor people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		block, err := database.One[Block](tx.Raw(`DELETE FROM blocks WHERE id = ? AND (person_id = ? OR person_id IS NULL AND ?) RETURNING *`,
			id, actor.ID, actor.Has(people.SystemAdministrator)))
		if err != nil {
			return err
		}
		return s.recordBlock(tx, actor, block, true)
	})
}

func (s *Service) add(tx *gorm.DB, actor people.Actor, block Block) error {
	block.ID, block.BlockedAt = people.NewID(), s.Clock.Now()
	if insert := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&block); insert.RowsAffected == 0 {
		return insert.Error
	}
	return errors.Join(s.recordBlock(tx, actor, block, false), s.EndSessions(tx, actor.From, block))
}

func (s *Service) recordBlock(tx *gorm.DB, actor people.Actor, block Block, lifted bool) error {
	event := blockChanged{block.ID, block.Network, block.Agent, block.Note, lifted}
	if block.PersonID.Valid {
		return s.Trail.RecordFor(tx, actor.From, actor.ID, event)
	}
	return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: actor.Where(people.SystemAdministrator)[0]}, event)
}
