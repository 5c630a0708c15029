// Package chart keeps patients' health records and decides who may read them.
//
//	FHIR resource ──Read──▶ Item ──Store──▶ entries, versions, links ──settle──▶ restrictions, lists ──┐
//	                          └──────────── or fetched from a Source, and decided in memory ───────────┤
//	                                                                                                   ▼
//	actor ──▶ Access: patient, parts, clearance ──▶ record.open ──▶ pages, files, Download ──▶ audit event
//
// Every read is recorded in its own transaction, so nothing is shown that the trail does not know of (9.1b).
package chart

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Service stores and reads records.
type Service struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Trail  audit.Trail
	People *people.Directory
	// Granted is what the actor may read now of another person's record, or why there is nothing.
	// It is a callback because a delegation is made of this package's Parts, so this one cannot import that.
	Granted func(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (Grant, error)
	// Delegated is asked while Granted is nil, and includes no sensitive items.
	Delegated func(tx *gorm.DB, actor people.Actor, patient uuid.UUID) ([]Part, error)
	// Source is nil unless some organization's records are read live.
	Source Source
}

// Grant is what a delegation lets its delegate read.
type Grant struct {
	Parts []Part
	// Sensitive includes the items whose Audience is Sensitive.
	Sensitive bool
}

func (s *Service) grant(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (Grant, error) {
	switch {
	case actor.ID == patient:
		return Grant{Parts: Parts(), Sensitive: true}, nil
	case s.Granted != nil:
		return s.Granted(tx, actor, patient)
	}
	parts, err := s.Delegated(tx, actor, patient)
	return Grant{Parts: parts}, err
}

// Access is whose record is open, and which parts of it the actor may read.
type Access struct {
	Patient people.Patient
	Parts   []Part
	// Own is true when the record is the actor's.
	Own bool
	// Sensitive is true when the actor may see items that are labelled sensitive.
	Sensitive bool
	// Restricted is true when the clinic delays or withholds some results, whether or not this patient has any.
	Restricted bool
	// Incomplete is true when the record's source sent something that could not be read.
	Incomplete bool
	// officer is true for a privacy officer, who is told that an item is there and never what it says.
	officer bool
}

// clearance is the narrowest audience that the reader is in.
func (a Access) clearance() Audience {
	switch {
	case a.officer:
		return Nobody
	case a.Own:
		return PatientOnly
	case a.Sensitive:
		return Sensitive
	}
	return Everyone
}

func (a Access) admits(part Part, audience Audience) bool {
	return audience <= a.clearance() && slices.Contains(a.Parts, part)
}

// access is the one place that decides who may read a record. To anyone else it does not exist.
func (s *Service) access(tx *gorm.DB, actor people.Actor, patient uuid.UUID) (granted Access, err error) {
	grant, err := s.grant(tx, actor, patient)
	if err != nil {
		return Access{}, err
	}
	granted = Access{Parts: grant.Parts, Own: actor.ID == patient, Sensitive: grant.Sensitive}
	if granted.Patient, err = people.LoadPatient(tx, patient); err != nil {
		return Access{}, err
	}
	if actor.Level < people.AL2 {
		return Access{}, fault.ErrForbidden
	}
	if !granted.Own {
		granted.Patient.Email, granted.Patient.Phone = "", "" // They are in no part, and they help to recover an account.
	}
	return granted, nil
}

// officerAccess lets a privacy officer find the items of their own organization's patients.
func officerAccess(tx *gorm.DB, actor people.Actor, id uuid.UUID) (Access, error) {
	patient, err := people.LoadPatient(tx, id)
	if err != nil {
		return Access{}, err
	}
	if !actor.Holds(people.PrivacyOfficer, patient.OrganizationID) {
		return Access{}, fault.ErrNotFound
	}
	if actor.ID == id {
		return Access{}, ErrOwnRecord
	}
	return Access{Patient: patient, Parts: Parts(), officer: true}, nil
}

// query is what a read is about: one part, or without one all that the actor may read, and perhaps one item.
type query struct {
	patient uuid.UUID
	part    Part
	item    uuid.UUID
	// asOfficer is for withholding, and changes for any operation that writes to the record.
	asOfficer, changes bool
}

// admission is an Access, with the parts that one query reads and whether they come from the Source.
type admission struct {
	Access
	asked []Part
	live  bool
}

func (s *Service) admit(tx *gorm.DB, actor people.Actor, q query) (a admission, err error) {
	if q.asOfficer {
		a.Access, err = officerAccess(tx, actor, q.patient)
	} else {
		a.Access, err = s.access(tx, actor, q.patient)
	}
	if err != nil {
		return admission{}, err
	}
	if a.Patient.MergedInto.Valid {
		return admission{}, ErrMerged
	}
	if s.Source != nil {
		if held := s.Source.Parts(a.Patient.OrganizationID); len(held) > 0 {
			a.Parts, a.live = slices.DeleteFunc(held, func(part Part) bool { return !slices.Contains(a.Parts, part) }), true
		}
	}
	switch {
	case q.part == "":
		a.asked = a.Parts
	case slices.Contains(a.Parts, q.part):
		a.asked = []Part{q.part}
	default:
		return admission{}, fault.ErrNotFound
	}
	return a, nil
}

// errUnsettled ends a first try at reading a record that has changed since it was last opened.
var errUnsettled = errors.New("the record is not settled")

// read runs look on what the actor may see, and records the event that it returns, if any.
func (s *Service) read(ctx context.Context, actor people.Actor, q query, look func(*gorm.DB, record) (audit.Event, error)) error {
	// The Source is asked outside the transaction, so that a slow one holds no connection.
	var before admission
	var fetched *liveShelf
	if s.Source != nil {
		var err error
		if before, err = s.admit(s.DB.WithContext(ctx), actor, q); err != nil {
			return err
		}
	}
	if before.live {
		var err error
		if fetched, err = s.fetch(ctx, before.Patient, before.asked, q.item); err != nil {
			return err
		}
	}
	var organization uuid.UUID
	try := func(settling bool) error {
		return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
			a, err := s.admit(tx, actor, q)
			if err != nil {
				return err
			}
			if a.live && !slices.Equal(a.asked, before.asked) {
				return fault.ErrBusy // A delegation changed in the meantime.
			}
			organization = a.Patient.OrganizationID
			if q.changes && !a.live && !settling {
				return errUnsettled // Two that shared the record's lock could not both go on to write.
			}
			r, err := s.recordFor(tx, a, fetched, settling)
			if err != nil {
				return err
			}
			event, err := look(tx, r)
			if err != nil || event == nil {
				return err
			}
			return s.Trail.Record(tx, actor.From, a.Patient.About(), event)
		})
	}
	if err := try(false); !errors.Is(err, errUnsettled) {
		return err
	}
	if err := s.rereadRecord(ctx, organization, q.patient); err != nil {
		return fmt.Errorf("read a record again: %w", err)
	}
	return try(true)
}

// recordFor gives a reader's view of what was fetched or, with nothing fetched, of what is stored.
func (s *Service) recordFor(tx *gorm.DB, a admission, fetched *liveShelf, settling bool) (record, error) {
	patient := a.Patient.ID
	decided, err := policyOf(tx, a.Patient.OrganizationID)
	if err != nil {
		return record{}, err
	}
	r := record{Access: a.Access, tag: s.tagger(patient), now: s.Clock.Now(), live: a.live, readAgain: s.readAgain}
	r.Restricted = len(decided.rules) > 0
	if a.live {
		marks, err := s.marksOf(tx, patient)
		r.shelf, r.gaps = fetched, fetched.settle(decided.forRecord(r.tag, marks, true), r.clearance(), r.now)
		return r, err
	}
	if settling {
		err = s.settle(tx, patient, decided)
	} else {
		err = s.keepSettled(tx, patient, decided)
	}
	if err != nil {
		return record{}, err
	}
	r.shelf = storedShelf{s, tx, patient}
	r.gaps, err = gapsOf(tx, patient, r.clearance())
	return r, err
}

// unlessFailed keeps what was read from leaving the package when its audit event did not commit.
func unlessFailed[T any](value T, err error) (T, error) {
	if err != nil {
		var nothing T
		return nothing, err
	}
	return value, nil
}
