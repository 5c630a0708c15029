package chart

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/people"
)

// ErrOwnRecord keeps a privacy officer from deciding what they themselves may read.
var ErrOwnRecord = fault.Problem{Kind: fault.Forbidden, Message: "problem.withhold_own"}

// MaxMatches is the most items that one search lists.
const MaxMatches = 50

const maxReason = 500

// Stub is all that a privacy officer is shown of an item.
type Stub struct {
	Part Part   `json:"part"`
	At   Moment `json:"at,omitzero"`
	// Identifiers are its source's: its type and id, and then any others.
	Identifiers []string `json:"identifiers,omitempty"`
}

func stubOf(item Item, resource *tree.Node) Stub {
	identifiers := []string{gate.Name(resource)}
	for _, identifier := range slices.Concat(resource.All("masterIdentifier"), resource.All("identifier")) {
		identifiers = append(identifiers, identifier.Text("value"))
	}
	return Stub{item.Part, item.At, present(identifiers...)}
}

func (s Stub) isCalled(typed string) bool {
	return slices.ContainsFunc(s.Identifiers, func(identifier string) bool {
		_, id, _ := strings.Cut(identifier, "/")
		return strings.EqualFold(identifier, typed) || strings.EqualFold(id, typed)
	})
}

// Sought is how a privacy officer describes an item. A blank date or identifier fits any.
type Sought struct {
	Part       Part
	Date       calendar.Typed
	Identifier string
}

func (s Sought) check() error {
	var problems []error
	if !slices.Contains(Parts(), s.Part) {
		problems = append(problems, fault.Field("kind", "problem.withhold_kind"))
	}
	if _, ok := s.Date.Date(); !ok && !s.Date.IsBlank() {
		problems = append(problems, fault.Field("date", "problem.withhold_date"))
	}
	return errors.Join(problems...)
}

// Match is an item that fits what was sought.
type Match struct {
	Stub
	ID uuid.UUID
	// Withheld is true if an officer withholds it, and KeptBack if anything keeps it from the patient.
	Withheld, KeptBack bool
}

// PatientToWithholdFrom finds a privacy officer's patient by MRN.
func (s *Service) PatientToWithholdFrom(ctx context.Context, actor people.Actor, organization uuid.UUID, mrn string) (uuid.UUID, error) {
	if !actor.Has(people.PrivacyOfficer) {
		return uuid.Nil, fault.ErrForbidden
	}
	if !actor.Holds(people.PrivacyOfficer, organization) {
		return uuid.Nil, fault.Field("organization", "problem.upload_organization")
	}
	patients, err := people.WithMRN(s.DB.WithContext(ctx), mrn)
	if err != nil {
		return uuid.Nil, err
	}
	for _, patient := range patients {
		if patient.OrganizationID == organization {
			return patient.ID, nil
		}
	}
	return uuid.Nil, fault.Field("mrn", "problem.withhold_mrn")
}

// Find lists, newest first, up to MaxMatches of a patient's items for a privacy officer, and says whether there are more.
func (s *Service) Find(ctx context.Context, actor people.Actor, patient uuid.UUID, sought Sought) (matches []Match, more bool, err error) {
	if err := sought.check(); err != nil {
		return nil, false, err
	}
	err = s.read(ctx, actor, query{patient: patient, part: sought.Part, asOfficer: true}, func(tx *gorm.DB, r record) (audit.Event, error) {
		marks, err := s.marksOf(tx, patient)
		if err != nil {
			return nil, err
		}
		matches, err = r.matches(sought, marks)
		return itemsListed{[]Part{sought.Part}}, err
	})
	if err != nil {
		return nil, false, err
	}
	return stretch(matches, 0, MaxMatches), len(matches) > MaxMatches, nil
}

func (r record) matches(sought Sought, marks []mark) (matches []Match, err error) {
	items, err := r.everything([]Part{sought.Part})
	if err != nil {
		return nil, err
	}
	if date, dated := sought.Date.Date(); dated {
		items = slices.DeleteFunc(items, func(item opened) bool { return item.At.IsZero() || item.At.Date() != date })
	}
	slices.SortStableFunc(items, func(a, b opened) int { return b.At.Time.Compare(a.At.Time) })
	for batch := range slices.Chunk(items, 200) {
		resources, err := r.resources(batch)
		if err != nil {
			return nil, err
		}
		for _, item := range batch {
			if stub := stubOf(item.Item, resources[item.ID]); sought.Identifier == "" || stub.isCalled(sought.Identifier) {
				matches = append(matches, Match{stub, item.ID, len(r.marksOn(item.Item, withheld, marks)) > 0, item.audience == Nobody})
			}
		}
		if len(matches) > MaxMatches {
			break
		}
	}
	return matches, nil
}

func checkReason(reason string) error {
	if reason == "" {
		return fault.Field("reason", "problem.withhold_reason")
	}
	return fault.CheckLength("reason", reason, maxReason)
}

// Withhold keeps one item from a patient and from all of their delegates, until it is released.
func (s *Service) Withhold(ctx context.Context, actor people.Actor, patient uuid.UUID, part Part, id uuid.UUID, reason string) error {
	q := query{patient: patient, part: part, item: id, asOfficer: true, changes: true}
	return s.read(ctx, actor, q, func(tx *gorm.DB, r record) (audit.Event, error) {
		item, err := r.find(part, id)
		if errors.Is(err, fault.ErrNotFound) {
			err = fault.Field("item", "problem.withhold_item")
		}
		if err := errors.Join(err, checkReason(reason)); err != nil {
			return nil, err
		}
		changed, err := s.setMark(tx, r, item, withheld, true, reason)
		if err != nil {
			return nil, err
		}
		if !changed {
			return nil, fault.Field("item", "problem.withhold_already")
		}
		return itemWithheld{id, []Part{part}, reason}, nil
	})
}

// Withholding is a privacy officer's decision that still stands.
type Withholding struct {
	Stub
	ID     uuid.UUID
	Since  time.Time
	Reason string
}

// Withheld is a patient, and what is withheld from them.
type Withheld struct {
	Patient people.Patient
	// Parts are those that the record has.
	Parts []Part
	Items []Withholding
}

// One picks a Withholding by its ID.
func (w Withheld) One(id uuid.UUID) (Withholding, error) {
	i := slices.IndexFunc(w.Items, func(item Withholding) bool { return item.ID == id })
	if i < 0 {
		return Withholding{}, fault.ErrNotFound
	}
	return w.Items[i], nil
}

// Withheld lists what privacy officers withhold from a patient. It needs no Source to answer.
func (s *Service) Withheld(ctx context.Context, actor people.Actor, patient uuid.UUID) (Withheld, error) {
	var all Withheld
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		a, err := s.admit(tx, actor, query{patient: patient, asOfficer: true})
		if err != nil {
			return err
		}
		marks, err := s.marksOf(tx, patient)
		if err != nil {
			return err
		}
		all.Patient, all.Parts = a.Patient, a.Parts
		for _, m := range marks {
			if m.Kind == withheld {
				all.Items = append(all.Items, Withholding{m.Words.Stub, m.ID, m.MadeAt, m.Words.Reason})
			}
		}
		return s.Trail.Record(tx, actor.From, a.Patient.About(), itemsListed{})
	})
	return unlessFailed(all, err)
}

// Release ends a Withholding. A label or a Rule that keeps the item back still does.
func (s *Service) Release(ctx context.Context, actor people.Actor, patient, withholding uuid.UUID, reason string) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		access, err := officerAccess(tx, actor, patient)
		if err != nil {
			return err
		}
		if _, err := unsettle(tx, patient); err != nil {
			return err
		}
		marks, err := s.marksOf(tx, patient)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(marks, func(m mark) bool { return m.ID == withholding && m.Kind == withheld })
		if i < 0 {
			return fault.ErrNotFound
		}
		if err := checkReason(reason); err != nil {
			return err
		}
		if err := tx.Delete(&marks[i]).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, access.Patient.About(), itemReleased{marks[i].ItemID, []Part{marks[i].Words.Stub.Part}, reason})
	})
}
