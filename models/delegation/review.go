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
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/todo"
)

// QueueLength is the most requests that the queue lists.
const QueueLength = 50

// Overseers are the roles that may review, pause and revoke their organization's delegations.
func Overseers() []people.Role { return evidence.Delegation.Roles() }

func overseen(staff people.Actor) []uuid.UUID { return staff.Where(Overseers()...) }

// Queue is what waits for staff. Only a clerk has requests in theirs.
type Queue struct {
	Contested []Delegation
	Requests  []Request
}

// Queue lists the work at the actor's organizations.
func (s *Service) Queue(ctx context.Context, staff people.Actor) (queue Queue, err error) {
	if !staff.Has(Overseers()...) {
		return Queue{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if queue.Contested, err = s.contested(tx, staff); err != nil {
			return err
		}
		if queue.Requests, err = s.pending(tx.Where("organization_id IN ?", staff.Where(people.Clerk)).Limit(QueueLength)); err != nil {
			return err
		}
		return s.Trail.Record(tx, staff.From, audit.About{OrganizationID: overseen(staff)[0]}, queue.listed())
	})
	return queue, err
}

// contested lists the paused delegations that are staff's to decide.
func (s *Service) contested(tx *gorm.DB, staff people.Actor) ([]Delegation, error) {
	found, err := s.find(tx, `g.organization_id IN ? AND g.closed_on IS NULL
		AND g.id IN (SELECT against FROM objections_against WHERE lifted_at IS NULL)`, overseen(staff))
	return slices.DeleteFunc(found, func(d Delegation) bool { return d.State == Ended || d.hasParty(staff) }), err
}

// ToDo counts the paused delegations. A request is not work until its maker comes in.
func (s *Service) ToDo(ctx context.Context, staff people.Actor) ([]todo.Item, error) {
	if !staff.Has(Overseers()...) {
		return nil, nil
	}
	contested, err := s.contested(s.DB.WithContext(ctx), staff)
	return []todo.Item{{Message: "delegations.to_decide", Count: len(contested), Path: "/delegations"}}, err
}

func (q Queue) listed() (shown listed) {
	for _, request := range q.Requests {
		shown.Requests = append(shown.Requests, request.ID)
	}
	for _, d := range q.Contested {
		shown.People = append(shown.People, d.PatientID, d.DelegateID)
	}
	return shown
}

// Find takes a request's reference or a patient's MRN, and returns the ID of the one it found.
func (s *Service) Find(ctx context.Context, staff people.Actor, typed string) (request, patient uuid.UUID, err error) {
	if !staff.Has(Overseers()...) {
		return uuid.Nil, uuid.Nil, fault.ErrForbidden
	}
	db := s.DB.WithContext(ctx)
	if found, err := s.requestAtDesk(db, staff, "reference_hash = ?", s.referenceHash(typed)); fault.KindOf(err) == 0 {
		return found.ID, uuid.Nil, err
	}
	patients, err := people.WithMRN(db, typed)
	if err != nil {
		return uuid.Nil, uuid.Nil, err
	}
	patients = slices.DeleteFunc(patients, func(p people.Patient) bool { return !slices.Contains(overseen(staff), p.OrganizationID) })
	if len(patients) != 1 {
		return uuid.Nil, uuid.Nil, fault.Field("q", "problem.delegation_nothing_found")
	}
	return uuid.Nil, patients[0].ID, nil
}

// Request shows a clerk a request.
func (s *Service) Request(ctx context.Context, clerk people.Actor, id uuid.UUID) (request Request, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if request, err = s.requestAtDesk(tx, clerk, "id = ?", id); err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, audit.About{OrganizationID: request.Subject.OrganizationID}, listed{Requests: []uuid.UUID{id}})
	})
	return request, err
}

// Matches lists the patients whom a request may mean: by its MRN, then by name and birth date.
func (s *Service) Matches(ctx context.Context, clerk people.Actor, request Request) (matches []people.Patient, err error) {
	subject := request.Subject
	if request.ChosenBy.Valid {
		patient, err := s.People.OpenAtDesk(ctx, clerk, request.ChosenBy.UUID)
		return []people.Patient{patient}, err
	}
	for _, query := range []people.Query{{Text: subject.MRN}, {Text: subject.Family, Birth: subject.BirthDate.Typed()}} {
		if query.Check() != nil {
			continue
		}
		results, err := s.People.Search(ctx, clerk, query)
		if err != nil {
			return nil, err
		}
		for _, patient := range results.Patients {
			found := slices.ContainsFunc(matches, func(p people.Patient) bool { return p.ID == patient.ID })
			if !found && patient.OrganizationID == subject.OrganizationID {
				matches = append(matches, patient)
			}
		}
	}
	return matches, nil
}

// OfPatient shows staff who acts, or once acted, for a patient.
func (s *Service) OfPatient(ctx context.Context, staff people.Actor, id uuid.UUID) (patient people.Patient, found []Delegation, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if patient, err = patientFor(tx, overseen(staff), id); err != nil {
			return err
		}
		if found, err = s.find(tx, "g.patient_id = ?", id); err != nil {
			return err
		}
		return s.Trail.Record(tx, staff.From, patient.About(), reviewed{})
	})
	return patient, found, err
}

// Remark is something that a person did about a delegation, with their words.
type Remark struct {
	By   people.Name
	At   time.Time
	Note string
}

// Dispute is an objection in words. Lifted is nil while it stands.
type Dispute struct {
	ID     uuid.UUID
	Source Source
	Raised Remark
	Lifted *Remark
}

// Case is all that is kept about one delegation (P7b).
type Case struct {
	Delegation
	Granted Remark
	// Closed has no name when the delegation ended by itself, or has not ended.
	Closed Remark
	// Check is the zero Check when a patient shared with someone verified earlier.
	Check     proofing.Check
	Documents []evidence.Filed
	Disputes  []Dispute
	// MayReissue is true when the reader could give the delegate a new PIN.
	MayReissue bool
	Rulings    []Ruling
	// MayRecordWish and MayRecordNeed say which allowance the reader could change.
	MayRecordWish, MayRecordNeed bool
}

// Case opens a delegation for staff. Neither party to it may read what was said about them.
func (s *Service) Case(ctx context.Context, staff people.Actor, id uuid.UUID) (c Case, err error) {
	if !staff.Has(Overseers()...) {
		return Case{}, fault.ErrForbidden
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if c.Delegation, err = s.findOne(tx, "g.id = ? AND g.organization_id IN ?", id, overseen(staff)); err != nil {
			return err
		}
		if c.hasParty(staff) {
			return fault.Problem{Kind: fault.Forbidden, Message: ErrOwnCase.Message}
		}
		c.MayReissue = c.State == Waiting && staff.Holds(people.Clerk, c.OrganizationID)
		c.MayRecordWish = c.State != Ended && staff.Holds(people.Clerk, c.OrganizationID) && c.patientCanWish(s.Clock.Today())
		c.MayRecordNeed = c.State != Ended && staff.Holds(people.PrivacyOfficer, c.OrganizationID) && c.Authority != Chosen
		if c.Rulings, err = s.rulings(tx, staff, c.Delegation); err != nil {
			return err
		}
		if c.CheckID.Valid {
			if c.Check, err = proofing.Load(tx, c.CheckID.UUID); err != nil {
				return err
			}
		}
		if err := s.recount(tx, &c); err != nil {
			return err
		}
		return s.Trail.Record(tx, staff.From, c.aboutPatient(), reviewed{id})
	})
	if err == nil {
		c.Documents, err = s.Vault.Filed(ctx, staff, id)
	}
	return c, err
}

// recount fills in who did what to the case, and why.
func (s *Service) recount(tx *gorm.DB, c *Case) error {
	var objections []Objection
	err := objectionsAgainst(tx, c.ID).Order("id DESC").Find(&objections).Error
	remark := func(about, by uuid.UUID, at time.Time, sealed []byte) Remark {
		author, unknown := people.LoadPerson(tx, by)
		note, unreadable := s.openNote(about, sealed)
		err = errors.Join(err, unknown, unreadable)
		return Remark{author.Name, at, note}
	}
	c.Granted = remark(c.ID, c.GrantedBy, c.GrantedAt, nil)
	if c.ClosedBy.Valid {
		c.Closed = remark(c.ID, c.ClosedBy.UUID, c.ClosedOn.In(s.Clock.Zone), c.SealedReason)
	}
	for _, o := range objections {
		dispute := Dispute{ID: o.ID, Source: o.Source, Raised: remark(o.DelegationID, o.RaisedBy, o.RaisedAt, o.SealedNote)}
		if o.LiftedAt != nil {
			dispute.Lifted = new(remark(o.DelegationID, o.LiftedBy.UUID, *o.LiftedAt, o.SealedDecision))
		}
		c.Disputes = append(c.Disputes, dispute)
	}
	return err
}
