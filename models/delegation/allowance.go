package delegation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// The refusals about allowances.
var (
	ErrNotNarrowing    = fault.Refusal("problem.allowance_not_narrowing")
	ErrChangedSince    = fault.Refusal("problem.allowance_changed_since")
	ErrCannotWish      = fault.Refusal("problem.allowance_cannot_wish")
	ErrNoDecisionMaker = fault.Refusal("problem.allowance_not_decision_maker")
	ErrPatientAbsent   = fault.Field("confirmed", "problem.allowance_patient_absent")
	ErrChildIsCapable  = fault.Field("confirmed", "problem.allowance_child_capable")
)

// Basis is why a delegate may read more than usual. Each is undone only by those who could give it.
type Basis string

// The bases.
const (
	Wish Basis = "wish" // The patient's own word, online or to a clerk.
	Need Basis = "need" // A privacy officer's finding about a decision-maker.
)

// Extra is what a delegate may read beyond the usual.
type Extra struct {
	// Parts stay open in spite of a Narrowing.
	Parts []chart.Part `json:"parts" gorm:"serializer:json"`
	// Sensitive includes the items that are labelled so, in the parts that are open.
	Sensitive bool `json:"sensitive"`
}

func (e Extra) exceeds(other Extra) bool {
	return e.Sensitive && !other.Sensitive || e.addsPartsTo(other)
}

func (e Extra) addsPartsTo(other Extra) bool {
	return slices.ContainsFunc(e.Parts, func(part chart.Part) bool { return !slices.Contains(other.Parts, part) })
}

// Allowance is one decision on what is Extra. The zero Allowance allows nothing.
type Allowance struct {
	DelegationID uuid.UUID
	Basis        Basis
	// Revision counts from 1 on each basis. The highest is in force.
	Revision int
	Extra
	DecidedBy  uuid.UUID
	DecidedAt  time.Time
	SealedNote []byte
}

// Decision is an Allowance as it is entered. It replaces the one in force.
type Decision struct {
	Parts     []string
	Sensitive bool
	// Seen is the Revision that the form showed, so that nobody undoes a decision that they never saw.
	Seen int
	// Confirmed is a clerk's word that the patient asked in person, or an officer's that the child is not capable.
	Confirmed bool
	// Note is required of staff.
	Note string
}

// IncludesSensitive reports whether the delegate may read sensitive items. The delegate is never told.
func (d Delegation) IncludesSensitive() bool { return d.Wish.Sensitive || d.Need.Sensitive }

func (d *Delegation) allowance(basis Basis) *Allowance {
	if basis == Need {
		return &d.Need
	}
	return &d.Wish
}

// loadAllowances gives each delegation those that are in force.
func loadAllowances(tx *gorm.DB, found []Delegation) error {
	var ids []uuid.UUID
	byID := map[uuid.UUID]*Delegation{}
	for i, d := range found {
		if d.State != Ended {
			ids = append(ids, d.ID)
			byID[d.ID] = &found[i]
		}
	}
	if len(ids) == 0 {
		return nil
	}
	var latest []Allowance
	err := tx.Raw(`SELECT DISTINCT ON (delegation_id, basis) * FROM allowances WHERE delegation_id IN ?
		ORDER BY delegation_id, basis, revision DESC`, ids).Scan(&latest).Error
	if err != nil {
		return fmt.Errorf("read allowances: %w", err)
	}
	for _, a := range latest {
		*byID[a.DelegationID].allowance(a.Basis) = a
	}
	return nil
}

// Allow is a patient choosing what one delegate may read beyond the usual, or taking that back.
func (s *Service) Allow(ctx context.Context, patient people.Actor, id uuid.UUID, decision Decision) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, "g.id = ? AND g.patient_id = ?", id, patient.ID)
		if err != nil {
			return err
		}
		if _, err := sharer(tx, patient); err != nil {
			return err
		}
		if d.State == Ended {
			return ErrEnded
		}
		extra, err := d.extraFrom(Wish, decision)
		if err != nil {
			return err
		}
		return s.allow(tx, patient, d, Wish, extra, "")
	})
}

// RecordWish is Allow through a clerk. To allow more, the patient must have come in.
func (s *Service) RecordWish(ctx context.Context, clerk people.Actor, id uuid.UUID, decision Decision) error {
	return s.decide(ctx, clerk, id, func(tx *gorm.DB, d Delegation) error {
		if !clerk.Holds(people.Clerk, d.OrganizationID) {
			return fault.ErrForbidden
		}
		if !d.patientCanWish(s.Clock.Today()) {
			return ErrCannotWish
		}
		extra, err := d.extraFrom(Wish, decision)
		if err == nil && extra.exceeds(d.Wish.Extra) && !decision.Confirmed {
			err = ErrPatientAbsent
		}
		if err := errors.Join(err, checkReason(decision.Note)); err != nil {
			return err
		}
		return s.allow(tx, clerk, d, Wish, extra, decision.Note)
	})
}

func (d Delegation) patientCanWish(today calendar.Date) bool {
	return !d.Patient.Deceased && (d.Patient.BirthDate.AgeOn(today) >= YoungestAge || d.Narrowing.Near)
}

// RecordNeed is a privacy officer finding what a decision-maker needs, or no longer needs: sensitive items,
// or more of the record of a child who is not capable.
func (s *Service) RecordNeed(ctx context.Context, officer people.Actor, id uuid.UUID, decision Decision) error {
	return s.decide(ctx, officer, id, func(tx *gorm.DB, d Delegation) error {
		if !officer.Holds(people.PrivacyOfficer, d.OrganizationID) {
			return fault.ErrForbidden
		}
		if d.Authority == Chosen {
			return ErrNoDecisionMaker
		}
		extra, err := d.extraFrom(Need, decision)
		if err == nil && extra.addsPartsTo(d.Need.Extra) && !decision.Confirmed {
			err = ErrChildIsCapable
		}
		if err := errors.Join(err, checkReason(decision.Note)); err != nil {
			return err
		}
		return s.allow(tx, officer, d, Need, extra, decision.Note)
	})
}

// extraFrom reads a decision. It never reaches a part that the desk did not grant.
func (d Delegation) extraFrom(basis Basis, decision Decision) (Extra, error) {
	extra := Extra{Parts: []chart.Part{}, Sensitive: decision.Sensitive}
	if decision.Seen != d.allowance(basis).Revision {
		return Extra{}, ErrChangedSince
	}
	if len(decision.Parts) > 0 && !d.Narrowing.Near {
		return Extra{}, ErrNotNarrowing
	}
	for _, part := range d.Narrowing.Optional {
		if slices.Contains(decision.Parts, string(part)) {
			extra.Parts = append(extra.Parts, part)
		}
	}
	return extra, nil
}

func (s *Service) allow(tx *gorm.DB, actor people.Actor, d Delegation, basis Basis, extra Extra, note string) error {
	old := d.allowance(basis)
	if extra.Sensitive == old.Sensitive && slices.Equal(extra.Parts, old.Parts) {
		return nil
	}
	allowance := Allowance{
		DelegationID: d.ID, Basis: basis, Revision: old.Revision + 1, Extra: extra,
		DecidedBy: actor.ID, DecidedAt: s.Clock.Now(), SealedNote: s.sealNote(d.ID, note),
	}
	if err := tx.Create(&allowance).Error; err != nil {
		return fmt.Errorf("record an allowance: %w", err)
	}
	if err := s.Trail.Record(tx, actor.From, d.aboutPatient(), allowed{d.mention(), basis, old.Extra, extra}); err != nil {
		return err
	}
	if actor.ID != d.PatientID {
		if err := s.tellPatient(tx, d, changedMail, ""); err != nil {
			return err
		}
	}
	// The delegate hears of parts only. Word of sensitive items would suggest that there are some.
	after, err := s.findOne(tx, "g.id = ?", d.ID)
	if err != nil || d.State != Active || slices.Equal(after.Narrowing.Left, d.Narrowing.Left) {
		return err
	}
	return s.tellDelegate(tx, d, delegateChangedMail, "")
}

// Ruling is an allowance in words.
type Ruling struct {
	Basis Basis
	Extra
	Remark
}

// rulings lists every allowance that a delegation has had, the latest first. An officer's reasons are
// about the patient's health, so only officers read them.
func (s *Service) rulings(tx *gorm.DB, staff people.Actor, d Delegation) (rulings []Ruling, err error) {
	var all []Allowance
	if err := tx.Where("delegation_id = ?", d.ID).Order("decided_at DESC, revision DESC").Find(&all).Error; err != nil {
		return nil, fmt.Errorf("list allowances: %w", err)
	}
	for _, a := range all {
		author, err := people.LoadPerson(tx, a.DecidedBy)
		if err != nil {
			return nil, err
		}
		remark := Remark{By: author.Name, At: a.DecidedAt}
		if a.Basis == Wish || staff.Holds(people.PrivacyOfficer, d.OrganizationID) {
			if remark.Note, err = s.openNote(d.ID, a.SealedNote); err != nil {
				return nil, err
			}
		}
		rulings = append(rulings, Ruling{a.Basis, a.Extra, remark})
	}
	return rulings, nil
}
