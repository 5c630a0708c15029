package oversight

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	"vestibule/models/people"
)

// LegalHold stops the disposal of archives until it is released.
type LegalHold struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	Reason         string
	PlacedBy       uuid.UUID
	PlacedAt       time.Time
	ReleasedBy     uuid.NullUUID
	ReleasedAt     *time.Time
}

type holdPlaced struct {
	Hold   uuid.UUID `json:"hold"`
	Reason string    `json:"reason"`
}

func (holdPlaced) Kind() (audit.Class, string) { return audit.Change, "audit.hold_placed" }

type holdReleased holdPlaced

func (holdReleased) Kind() (audit.Class, string) { return audit.Change, "audit.hold_released" }

// PlaceHold stops disposal from the moment that it returns.
func (s *Service) PlaceHold(ctx context.Context, officer people.Actor, reason string) error {
	if !officer.Has(people.PrivacyOfficer) {
		return fault.ErrForbidden
	}
	if err := CheckNote("reason", reason, "problem.hold_reason"); err != nil {
		return err
	}
	hold := LegalHold{
		ID: people.NewID(), OrganizationID: officer.Where(people.PrivacyOfficer)[0],
		Reason: reason, PlacedBy: officer.ID, PlacedAt: s.Clock.Now(),
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := ledger.LockArchives(tx); err != nil {
			return err
		}
		if err := tx.Create(&hold).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, officer.From, audit.About{OrganizationID: hold.OrganizationID}, holdPlaced{hold.ID, reason})
	})
}

// ReleaseHold ends a hold of the officer's own organization.
func (s *Service) ReleaseHold(ctx context.Context, officer people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		hold, err := database.One[LegalHold](tx.Raw(`UPDATE legal_holds SET released_by = ?, released_at = ?
			WHERE id = ? AND organization_id IN ? AND released_at IS NULL RETURNING *`,
			officer.ID, s.Clock.Now(), id, officer.Where(people.PrivacyOfficer)))
		if err != nil {
			return err
		}
		return s.Trail.Record(tx, officer.From, audit.About{OrganizationID: hold.OrganizationID}, holdReleased{hold.ID, hold.Reason})
	})
}

// Custody is what an overseer sees of how the trail is kept.
type Custody struct {
	Health
	// Holds are those of their own organizations, open ones first. HeldElsewhere is true if another has one open.
	Holds         []LegalHold
	HeldElsewhere bool
	Names         people.Mentions
}

// Custody reads how the trail is kept.
func (s *Service) Custody(ctx context.Context, overseer people.Actor) (c Custody, err error) {
	db := s.DB.WithContext(ctx)
	in, err := scopeOf(db, overseer, Overseers()...)
	if err != nil {
		return Custody{}, err
	}
	c.Health, err = s.Health(db)
	err = errors.Join(err,
		in.limit(db).Order("released_at DESC, id").Find(&c.Holds).Error,
		db.Raw(`SELECT EXISTS (SELECT FROM legal_holds WHERE released_at IS NULL AND organization_id NOT IN ?)`, in.organizations).Scan(&c.HeldElsewhere).Error)
	if err != nil {
		return Custody{}, err
	}
	var anchors []uuid.UUID
	for _, hold := range c.Holds {
		anchors = append(anchors, hold.PlacedBy, hold.ReleasedBy.UUID)
	}
	c.Names, err = people.NamesOf(db, anchors)
	return c, err
}
