package reconcile

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// The refusals of a decision.
var (
	ErrUndecided   = fault.Field("decision", "problem.held_decision_missing")
	ErrUnexplained = fault.Field("note", "problem.held_note_missing")
	ErrWhichStays  = fault.Field("keep", "problem.held_account_missing")
	ErrSettled     = fault.Refusal("problem.held_settled")
	ErrOwnRecord   = fault.Refusal("problem.held_own_record")
)

// Decision is a person's answer to a held change.
type Decision struct {
	// State is people.HoldAccepted or people.HoldDeclined.
	State people.HoldState
	// Note says how they checked.
	Note string
	// Keep is the patient whose account stays, when both have one.
	Keep uuid.UUID
}

type changeAccepted struct {
	ID   uuid.UUID       `json:"id"`
	What people.HoldKind `json:"held"`
	Note string          `json:"note"`
}

func (changeAccepted) Kind() (audit.Class, string) { return audit.Change, "held_change.accepted" }

type changeDeclined changeAccepted

func (changeDeclined) Kind() (audit.Class, string) { return audit.Change, "held_change.declined" }

// Decide accepts or declines a held change.
func (s *Service) Decide(ctx context.Context, actor people.Actor, id uuid.UUID, decision Decision) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		c, files, err := s.load(tx, actor, id)
		if err != nil {
			return err
		}
		if err := decision.check(c); err != nil {
			return err
		}
		if err := s.People.DecideHeld(tx, actor, id, decision.State, decision.Note); err != nil {
			return err
		}
		event := changeAccepted{id, c.Kind, decision.Note}
		if decision.State == people.HoldDeclined {
			return s.recordForEach(tx, actor, c, changeDeclined(event))
		}
		if err := s.recordForEach(tx, actor, c, event); err != nil {
			return err
		}
		return s.accept(tx, actor, c, files, decision)
	})
}

func (d Decision) check(c Case) error {
	isParty := func(id uuid.UUID) bool {
		return slices.ContainsFunc(c.Parties, func(party Party) bool { return party.ID == id })
	}
	switch {
	case !c.IsDecidable() || d.State == people.HoldDeclined && c.State == people.HoldDeclined:
		return ErrSettled
	case slices.ContainsFunc(c.Parties, func(party Party) bool { return party.stake }):
		return ErrOwnRecord
	}
	var problems []error
	if d.State != people.HoldAccepted && d.State != people.HoldDeclined {
		problems = append(problems, ErrUndecided)
	}
	if d.State == people.HoldAccepted && c.HasTwoAccounts() && !isParty(d.Keep) {
		problems = append(problems, ErrWhichStays)
	}
	if fold.Key(d.Note) == "" {
		problems = append(problems, ErrUnexplained)
	}
	return errors.Join(append(problems, people.CheckLength("note", d.Note))...)
}

func (s *Service) accept(tx *gorm.DB, actor people.Actor, c Case, files []people.File, decision Decision) error {
	switch {
	case c.Kind == people.NewBirthDate:
		return s.People.ApplyBirthDate(tx, actor.From, c.HeldChange, files[0])
	case len(files) == 1:
		return s.People.Retire(tx, actor.From, files[0].Patient, c.Subject)
	}
	kept, _ := c.Outcome(decision.Keep)
	return s.join(tx, actor.From, merger{survivor: files[0], retired: files[1], keep: kept.ID, decider: &actor, note: decision.Note})
}
