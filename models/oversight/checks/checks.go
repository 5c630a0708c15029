// Package checks shows a privacy officer the evidence of identity checks, by any route (P7b).
// It only reads: the checks are package proofing's, the calls videocheck's and the documents evidence's.
package checks

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/videocheck"
)

// Register lists and opens checks.
type Register struct {
	DB    *gorm.DB
	Trail audit.Trail
	Vault *evidence.Vault
}

// PageSize is the most entries on one page.
const PageSize = 50

// Outcome is what came of a check.
type Outcome string

// The outcomes. The last two are of video calls that led to no check.
const (
	Passed    Outcome = "passed"
	Failed    Outcome = "failed"
	WrongFile Outcome = "wrong_file"
	Undecided Outcome = "undecided"
)

// Entry is a check, or a video call that led to none.
type Entry struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	// PersonID is whose file it is on now, after any merge. A call on the wrong file is on nobody's.
	PersonID uuid.NullUUID
	Person   people.Name `gorm:"embedded;embeddedPrefix:p_"`
	MRN      string
	// ClosedMRN is set if it was made on a file that has since been merged into this one.
	ClosedMRN string
	Verifier  people.Name `gorm:"embedded;embeddedPrefix:v_"`
	Method    proofing.Method
	Outcome   Outcome
	At        time.Time
	CallID    uuid.NullUUID
}

func (e Entry) about() audit.About {
	return audit.About{OrganizationID: e.OrganizationID, PersonID: e.PersonID.UUID}
}

const everything = `(
	SELECT k.id, k.organization_id, k.person_id, k.verifier_id, k.method, k.at, c.id AS call_id,
		CASE WHEN k.passed THEN 'passed' ELSE 'failed' END AS outcome
	FROM identity_checks k LEFT JOIN video_calls c ON c.check_id = k.id
	UNION ALL
	SELECT c.id, v.organization_id, CASE WHEN NOT c.misfiled THEN v.patient_id END, c.clerk_id, 'video', c.started_at, c.id,
		CASE WHEN c.misfiled THEN 'wrong_file' ELSE 'undecided' END
	FROM video_calls c JOIN video_visits v ON v.id = c.visit_id WHERE c.check_id IS NULL) e`

func entries(tx *gorm.DB, officer people.Actor) *gorm.DB {
	return tx.Table(everything).Select(`e.id, e.organization_id, e.method, e.at, e.call_id, e.outcome, p.id AS person_id,
			coalesce(kept.mrn, '') AS mrn, CASE WHEN own.merged_into IS NULL THEN '' ELSE own.mrn END AS closed_mrn,
			coalesce(p.given_name, '') p_given_name, coalesce(p.middle_name, '') p_middle_name, coalesce(p.family_name, '') p_family_name,
			v.given_name v_given_name, v.middle_name v_middle_name, v.family_name v_family_name`).
		Joins(`JOIN people v ON v.id = e.verifier_id LEFT JOIN patients own ON own.id = e.person_id
			LEFT JOIN people p ON p.id = coalesce(own.merged_into, e.person_id) LEFT JOIN patients kept ON kept.id = p.id`).
		Where("e.organization_id IN ?", officer.Where(people.PrivacyOfficer))
}

// List is one page of entries, the latest first.
type List struct {
	// Person is whose they are. It is zero in a list of everyone's.
	Person  people.Person
	Entries []Entry
	More    bool
}

type listed struct {
	Checks []uuid.UUID `json:"checks"`
}

type opened struct {
	Check uuid.UUID `json:"check"`
}

func (listed) Kind() (audit.Class, string) { return audit.Access, "identity.checks_listed" }
func (opened) Kind() (audit.Class, string) { return audit.Access, "identity.check_opened" }

// Latest lists the checks of an officer's organizations. Pages count from 0.
func (r *Register) Latest(ctx context.Context, officer people.Actor, page int) (List, error) {
	if !officer.Has(people.PrivacyOfficer) {
		return List{}, fault.ErrForbidden
	}
	db := r.DB.WithContext(ctx)
	return r.list(db, officer, entries(db, officer), audit.About{OrganizationID: officer.Where(people.PrivacyOfficer)[0]}, page)
}

// Of lists one person's checks, with those of any file that was merged into theirs.
func (r *Register) Of(ctx context.Context, officer people.Actor, person uuid.UUID, page int) (List, error) {
	db := r.DB.WithContext(ctx)
	var kept []uuid.UUID
	if err := db.Raw(`SELECT merged_into FROM patients WHERE id = ? AND merged_into IS NOT NULL`, person).Scan(&kept).Error; err != nil {
		return List{}, fmt.Errorf("follow a merge: %w", err)
	}
	if len(kept) > 0 {
		person = kept[0]
	}
	subject, err := people.Reach(db, officer, person, people.PrivacyOfficer)
	if err != nil {
		return List{}, err
	}
	theirs := entries(db, officer).Where("e.person_id = ANY (ARRAY(SELECT id FROM patients WHERE merged_into = ?) || CAST(? AS uuid))", person, person)
	list, err := r.list(db, officer, theirs, subject.About(), page)
	list.Person = subject.Person
	return list, err
}

func (r *Register) list(tx *gorm.DB, officer people.Actor, which *gorm.DB, about audit.About, page int) (List, error) {
	var found []Entry
	if err := which.Order("e.at DESC, e.id DESC").Offset(page * PageSize).Limit(PageSize + 1).Scan(&found).Error; err != nil {
		return List{}, fmt.Errorf("list identity checks: %w", err)
	}
	list := List{Entries: found[:min(len(found), PageSize)], More: len(found) > PageSize}
	event := listed{Checks: []uuid.UUID{}}
	for _, entry := range list.Entries {
		event.Checks = append(event.Checks, entry.ID)
	}
	if err := r.Trail.Record(tx, officer.From, about, event); err != nil {
		return List{}, err
	}
	return list, nil
}

// Evidence is all that is kept of one entry.
type Evidence struct {
	Entry
	// Check is zero for a call that led to none, and Call nil for a check by another route.
	Check proofing.Past
	Call  *videocheck.Call
	// Stills are from the call, and Papers from the registration or delegation that the check was for.
	Stills, Papers []evidence.Filed
	// OtherCalls are the rest of the visit's, in order. A document may have been shown in one of those.
	OtherCalls []Entry
}

// Open shows an officer one entry, named by its check or its call.
func (r *Register) Open(ctx context.Context, officer people.Actor, id uuid.UUID) (e Evidence, err error) {
	if !officer.Has(people.PrivacyOfficer) {
		return Evidence{}, fault.ErrForbidden
	}
	db := r.DB.WithContext(ctx)
	named := entries(db, officer).Where("e.id = coalesce((SELECT check_id FROM video_calls WHERE id = ?), ?)", id, id)
	if e.Entry, err = database.One[Entry](db.Raw("?", named)); err != nil {
		return Evidence{}, err
	}
	if e.Outcome == Passed || e.Outcome == Failed {
		if e.Check.Check, err = proofing.Load(db, e.ID); err != nil {
			return Evidence{}, err
		}
		if e.Papers, err = r.papers(ctx, officer, e.ID); err != nil {
			return Evidence{}, err
		}
	}
	if e.CallID.Valid {
		call, err := database.One[videocheck.Call](db.Where("id = ?", e.CallID))
		if err != nil {
			return Evidence{}, err
		}
		e.Call, e.Check.Ground, e.Check.Detail = &call, string(call.Ground), call.Detail
		if e.Stills, err = r.Vault.Filed(ctx, officer, call.ID); err != nil {
			return Evidence{}, err
		}
		if e.OtherCalls, err = otherCalls(db, officer, call); err != nil {
			return Evidence{}, err
		}
	}
	if err := r.Trail.Record(db, officer.From, e.about(), opened{e.ID}); err != nil {
		return Evidence{}, err
	}
	return e, nil
}

// otherCalls never joins a call on the wrong file to that patient's own.
func otherCalls(tx *gorm.DB, officer people.Actor, call videocheck.Call) (others []Entry, err error) {
	if call.Misfiled {
		return nil, nil
	}
	const sameVisit = "e.call_id IN (SELECT id FROM video_calls WHERE visit_id = ? AND id <> ? AND NOT misfiled)"
	if err := entries(tx, officer).Where(sameVisit, call.VisitID, call.ID).Order("e.at, e.id").Scan(&others).Error; err != nil {
		return nil, fmt.Errorf("list a visit's other calls: %w", err)
	}
	return others, nil
}

func (r *Register) papers(ctx context.Context, officer people.Actor, check uuid.UUID) (papers []evidence.Filed, err error) {
	var matters []uuid.UUID
	err = r.DB.WithContext(ctx).Raw(`SELECT id FROM registrations WHERE check_id = ?
		UNION ALL SELECT id FROM delegations WHERE check_id = ? AND ? NOT IN (delegate_id, patient_id)`, check, check, officer.ID).Scan(&matters).Error
	if err != nil {
		return nil, fmt.Errorf("find the papers of a check: %w", err)
	}
	for _, matter := range matters {
		filed, err := r.Vault.Filed(ctx, officer, matter)
		if err != nil {
			return nil, err
		}
		papers = append(papers, filed...)
	}
	return papers, nil
}
