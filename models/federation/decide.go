package federation

import (
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/chart"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/session"
)

// Why a person may not use a service, besides what package entitlement says.
var (
	ErrStaffOnly = fault.Refusal("problem.connect_staff_only")
	ErrNoRecord  = fault.Refusal("problem.connect_no_record")
	ErrPhoneOnly = fault.Refusal("problem.connect_phone_only")
	errPassword  = fault.Refusal("problem.connect_password")
	errTerms     = fault.Refusal("problem.connect_terms")
	errWithdrawn = fault.Refusal("problem.connect_right_lost")
)

// Refusal is what a person lacks, and who can put it right.
type Refusal struct {
	Missing []fault.Problem
	Ask     []entitlement.Contact
}

func (r Refusal) Error() string { return errors.Join(r.Unwrap()...).Error() }

// Unwrap gives the problems to package fault.
func (r Refusal) Unwrap() (problems []error) {
	for _, problem := range r.Missing {
		problems = append(problems, problem)
	}
	return problems
}

// refusalOf is err as a Refusal, if it is a refusal of any kind.
func refusalOf(err error) (Refusal, bool) {
	refusal, _ := errors.AsType[Refusal](err)
	refusal.Missing = fault.Problems(err)
	return refusal, len(refusal.Missing) > 0
}

// holder is the owner of an account.
type holder struct {
	people.Actor
	UserID string
}

func holderOf(current *session.Session) holder { return holder{current.Actor, current.Account.UserID} }

// Capacity is one way in which a person may use a service: under an organization's authority,
// or, in a patient app, for one patient.
type Capacity struct {
	Organization people.Organization
	Patient      people.Patient
	// Delegated is true when the patient is someone else. Parts is what of their record is open.
	Delegated bool
	Parts     []chart.Part

	use entitlement.Use
}

// ID tells a person's capacities at one service apart.
func (c Capacity) ID() uuid.UUID {
	if c.Patient.ID != uuid.Nil {
		return c.Patient.ID
	}
	return c.Organization.ID
}

// capacities is the one decision on who may use a service, in either protocol.
// It lists at least one capacity, or refuses.
func (p *Provider) capacities(tx *gorm.DB, h holder, c Connection) (all []Capacity, err error) {
	if c.ForPatients() {
		return p.patientsOf(tx, h)
	}
	if !h.IsStaff() {
		return nil, ErrStaffOnly
	}
	decision, err := p.Entitlements.Decide(tx, h.ID, c.ServiceID.UUID)
	if err == nil && !decision.Allowed() {
		err = Refusal{decision.Missing, decision.Ask}
	}
	for _, use := range decision.Under {
		all = append(all, Capacity{Organization: use.Organization, use: use})
	}
	return all, err
}

func (p *Provider) capacity(tx *gorm.DB, h holder, c Connection, id uuid.UUID) (Capacity, error) {
	all, err := p.capacities(tx, h, c)
	if err != nil {
		return Capacity{}, err
	}
	return pick(all, id)
}

func pick(all []Capacity, id uuid.UUID) (Capacity, error) {
	i := slices.IndexFunc(all, func(capacity Capacity) bool { return capacity.ID() == id })
	if i < 0 {
		return Capacity{}, errWithdrawn
	}
	return all[i], nil
}

// patientsOf lists the person's own record first, then those they are a delegate for.
func (p *Provider) patientsOf(tx *gorm.DB, h holder) (all []Capacity, err error) {
	if h.IsPatient {
		own := Capacity{Patient: people.Patient{Person: h.Person}, Parts: chart.Parts()}
		err := tx.Raw(`SELECT organization_id, mrn FROM patients WHERE id = ?`, h.ID).Row().Scan(&own.Patient.OrganizationID, &own.Patient.MRN)
		if err != nil {
			return nil, err
		}
		all = append(all, own)
	}
	// The second factor and the delegates' terms are asked for once someone else's record has been chosen.
	h.TwoFactors, h.OwesDelegateTerms = true, false
	delegations, err := p.Delegations.Openable(tx, h.Actor)
	if err != nil {
		return nil, err
	}
	for _, d := range delegations {
		all = append(all, Capacity{Patient: d.Patient, Delegated: true, Parts: d.Parts})
	}
	if len(all) == 0 {
		return nil, ErrNoRecord
	}
	for i := range all {
		if all[i].Organization, err = people.LoadOrganization(tx, all[i].Patient.OrganizationID); err != nil {
			return nil, err
		}
	}
	return all, checkedBeyondThePhone(tx, h)
}

// checkedBeyondThePhone refuses someone whose AL2 rests on a phone check, which counts for the portal alone (3.4a).
func checkedBeyondThePhone(tx *gorm.DB, h holder) error {
	var phoneOnly bool
	err := tx.Raw(`SELECT coalesce(bool_and(method = 'phone'), false) FROM identity_checks WHERE person_id = ? AND passed`, h.ID).Scan(&phoneOnly).Error
	if err == nil && (phoneOnly || h.Level < people.AL2) {
		return ErrPhoneOnly
	}
	return err
}
