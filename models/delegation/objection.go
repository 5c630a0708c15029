package delegation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// maxNote is the most characters in the words that go with an objection or a decision.
const maxNote = 2000

// The refusals about objections and decisions.
var (
	ErrEnded    = fault.Refusal("problem.delegation_ended")
	ErrNoReason = fault.Field("note", "problem.delegation_reason_missing")
)

// Source is who stands against a delegation.
type Source string

// The sources.
const (
	FromPatient     Source = "patient"
	FromOtherParent Source = "other_parent"
	FromCourt       Source = "court_order"
)

// Sources lists them all.
func Sources() []Source { return []Source{FromPatient, FromOtherParent, FromCourt} }

// Objection pauses a delegation until staff lift it or revoke the delegation.
type Objection struct {
	ID             uuid.UUID
	DelegationID   uuid.UUID
	Source         Source
	SealedNote     []byte
	RaisedBy       uuid.UUID
	RaisedAt       time.Time
	LiftedBy       uuid.NullUUID
	LiftedAt       *time.Time
	SealedDecision []byte
}

func objectionsAgainst(tx *gorm.DB, delegation uuid.UUID) *gorm.DB {
	return tx.Table("objections_against").Where("against = ?", delegation)
}

// Object is a patient pausing a delegate's access. They need give no reason.
func (s *Service) Object(ctx context.Context, patient people.Actor, id uuid.UUID, note string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, "g.id = ? AND g.patient_id = ?", id, patient.ID)
		if err != nil || d.PatientObjects {
			return err
		}
		if err := fault.CheckLength("note", note, maxNote); err != nil {
			return err
		}
		return s.raise(tx, patient, d, FromPatient, note)
	})
}

// RecordObjection is staff pausing access on someone's word. The copy is optional, so that a pause never waits for one.
func (s *Service) RecordObjection(ctx context.Context, staff people.Actor, id uuid.UUID, source Source, note string, paper evidence.Upload) error {
	return s.decide(ctx, staff, id, func(tx *gorm.DB, d Delegation) error {
		var unnamed error
		if !slices.Contains(Sources(), source) {
			unnamed = fault.Field("source", "problem.objection_source_missing")
		}
		if err := errors.Join(unnamed, checkReason(note), paper.Unfit); err != nil {
			return err
		}
		if err := s.Vault.Keep(tx, staff, d.filing(d.aboutPatient(), "objection"), paper); err != nil {
			return err
		}
		return s.raise(tx, staff, d, source, note)
	})
}

func (s *Service) raise(tx *gorm.DB, actor people.Actor, d Delegation, source Source, note string) error {
	if d.State == Ended {
		return ErrEnded
	}
	objection := Objection{ID: people.NewID(), DelegationID: d.ID, Source: source, RaisedBy: actor.ID, RaisedAt: s.Clock.Now()}
	objection.SealedNote = s.sealNote(d.ID, note)
	if err := tx.Create(&objection).Error; err != nil {
		return err
	}
	if err := s.Trail.Record(tx, actor.From, d.aboutPatient(), objected{d.mention(), objection.ID, source}); err != nil || d.State != Active {
		return err
	}
	return s.tellDelegate(tx, d, delegatePausedMail, "")
}

// Lift decides against one objection. Access returns when no other stands.
func (s *Service) Lift(ctx context.Context, staff people.Actor, id, objectionID uuid.UUID, reason string) error {
	return s.decide(ctx, staff, id, func(tx *gorm.DB, d Delegation) error {
		objection, err := database.One[Objection](objectionsAgainst(tx, id).Where("id = ?", objectionID))
		if err != nil || objection.LiftedAt != nil {
			return err
		}
		if err := checkReason(reason); err != nil {
			return err
		}
		objection.LiftedBy, objection.LiftedAt, objection.SealedDecision = audit.OrNull(staff.ID), new(s.Clock.Now()), s.sealNote(objection.DelegationID, reason)
		if err := tx.Model(&objection).Select("lifted_by", "lifted_at", "sealed_decision").Updates(objection).Error; err != nil {
			return err
		}
		if err := s.Trail.Record(tx, staff.From, d.aboutPatient(), lifted{d.mention(), objectionID}); err != nil {
			return err
		}
		if d, err = s.findOne(tx, "g.id = ?", id); err != nil || d.State != Active {
			return err
		}
		return errors.Join(s.tellPatient(tx, d, liftedMail, ""), s.tellDelegate(tx, d, delegateResumedMail, ""))
	})
}

// Revoke ends a delegation for good.
func (s *Service) Revoke(ctx context.Context, staff people.Actor, id uuid.UUID, reason string) error {
	return s.decide(ctx, staff, id, func(tx *gorm.DB, d Delegation) error {
		if err := checkReason(reason); err != nil {
			return err
		}
		return s.end(tx, staff.From, d, Revoked, reason)
	})
}

// decide lets staff change a delegation that has not ended.
func (s *Service) decide(ctx context.Context, staff people.Actor, id uuid.UUID, change func(*gorm.DB, Delegation) error) error {
	if !staff.Has(Overseers()...) {
		return fault.ErrForbidden
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, "g.id = ? AND g.organization_id IN ?", id, overseen(staff))
		switch {
		case err != nil:
			return err
		case d.hasParty(staff):
			return ErrOwnCase
		case d.State == Ended:
			return ErrEnded
		}
		return change(tx, d)
	})
}

func checkReason(reason string) error {
	if fold.Key(reason) == "" {
		return ErrNoReason
	}
	return fault.CheckLength("note", reason, maxNote)
}

// sealNote encrypts what was written about a delegation, which is often about a family's troubles.
func (s *Service) sealNote(delegation uuid.UUID, note string) []byte {
	return s.Keys.Seal("delegation note "+delegation.String(), []byte(note))
}

func (s *Service) openNote(delegation uuid.UUID, sealed []byte) (string, error) {
	if len(sealed) == 0 {
		return "", nil
	}
	note, err := s.Keys.Open("delegation note "+delegation.String(), sealed)
	return string(note), err
}
