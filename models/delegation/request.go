package delegation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

const (
	// RequestLife is how long a request waits for its maker to come in.
	RequestLife = 90 * 24 * time.Hour
	// requestMemory is how long after that its status can be followed. Then it is erased.
	requestMemory   = 30 * 24 * time.Hour
	referenceLength = 8
)

// requests keeps one address from filling the desk's list, and leaves room for a waiting room's shared one.
var requests = throttle.Limit{Name: "delegation requests", Uses: 30, Per: time.Hour}

// The refusals about requests.
var (
	ErrNoRequest = fault.Refusal("problem.request_no_match")
	ErrSettled   = fault.Refusal("problem.request_settled")
)

// Outcome is how a request stands. Lapsed is never stored: it is read off the clock.
type Outcome string

// The outcomes.
const (
	Pending   Outcome = "waiting"
	Completed Outcome = "completed"
	Declined  Outcome = "declined"
	Cancelled Outcome = "cancelled"
	Lapsed    Outcome = "lapsed"
)

// Refusal is why a clerk declined a request. It goes to the trail and never to whoever asked.
type Refusal string

// Refusals lists the reasons. Each needs the applicant to have been heard: a request closed for naming
// no patient would tell its maker, by its status, who is one.
func Refusals() []Refusal { return []Refusal{"not_granted", "not_wanted"} }

// Application is what a request says. Nothing in it has been checked.
type Application struct {
	Applicant Applicant `json:"applicant"`
	Subject   Subject   `json:"subject"`
	Standing
	// Scope is set only by a patient, for someone they chose.
	Scope Scope `json:"scope"`
}

// Subject is whom an applicant says they act for.
type Subject struct {
	Identity
	MRN            string    `json:"mrn,omitempty"`
	OrganizationID uuid.UUID `json:"organization"`
}

// Check looks only at what was typed.
func (s Subject) Check(today calendar.Date) error {
	var nowhere error
	if s.OrganizationID == uuid.Nil {
		nowhere = errNoOrganization
	}
	return errors.Join(s.Identity.Check(today), people.CheckLength("mrn", s.MRN), nowhere)
}

var errNoOrganization = fault.Field("organization", "problem.request_no_organization")

// Request is an application that waits for its maker to come in.
type Request struct {
	ID        uuid.UUID
	Reference string
	Application
	// ChosenBy is the patient, if it was they who made the request.
	ChosenBy          uuid.NullUUID
	Outcome           Outcome
	MadeAt, ExpiresAt time.Time
}

type requestRow struct {
	ID                uuid.UUID
	OrganizationID    uuid.UUID
	ReferenceHash     keyring.Digest
	ChosenBy          uuid.NullUUID
	Sealed            []byte
	Outcome           Outcome
	MadeAt, ExpiresAt time.Time
}

func (requestRow) TableName() string { return "delegation_requests" }

func (r requestRow) label() string { return "delegation request " + r.ID.String() }

type sealedRequest struct {
	Reference string `json:"reference"`
	Application
}

func (s *Service) referenceHash(typed string) keyring.Digest {
	return s.Keys.Hash("delegation request", keyring.TypedCode(typed))
}

// Ask files a request. It never looks at the patients' files, so neither its answer nor the time
// it takes can tell whether the subject is a patient.
func (s *Service) Ask(ctx context.Context, from audit.Origin, a Application) (request Request, err error) {
	today := s.Clock.Today()
	if err := errors.Join(a.Applicant.Check(today), a.Subject.Check(today), a.Check(a.Subject.BirthDate, today)); err != nil {
		return Request{}, err
	}
	if err := s.Limiter.Take(ctx, requests, from.Address); err != nil {
		return Request{}, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		_, err := people.LoadOrganization(tx, a.Subject.OrganizationID)
		if errors.Is(err, fault.ErrNotFound) {
			return errNoOrganization
		}
		if err == nil {
			request, err = s.file(tx, from, a, uuid.Nil)
		}
		return err
	})
	return request, err
}

func (s *Service) file(tx *gorm.DB, from audit.Origin, a Application, chosenBy uuid.UUID) (Request, error) {
	now, reference := s.Clock.Now(), keyring.Grouped(keyring.NewCode(referenceLength), "-")
	row := requestRow{
		ID: people.NewID(), OrganizationID: a.Subject.OrganizationID, ReferenceHash: s.referenceHash(reference),
		ChosenBy: audit.OrNull(chosenBy), Outcome: Pending, MadeAt: now, ExpiresAt: now.Add(RequestLife),
	}
	var err error
	if row.Sealed, err = keyring.SealJSON(s.Keys, row.label(), sealedRequest{reference, a}); err != nil {
		return Request{}, err
	}
	if err := tx.Create(&row).Error; err != nil {
		return Request{}, err
	}
	if err := s.Trail.Record(tx, from, row.about(), requested{row.ID, a.Authority}); err != nil {
		return Request{}, err
	}
	return s.unseal(row)
}

func (r requestRow) about() audit.About {
	return audit.About{OrganizationID: r.OrganizationID, PersonID: r.ChosenBy.UUID}
}

func (s *Service) unseal(row requestRow) (Request, error) {
	sealed, err := keyring.OpenJSON[sealedRequest](s.Keys, row.label(), row.Sealed)
	if row.Outcome == Pending && !s.Clock.Now().Before(row.ExpiresAt) {
		row.Outcome = Lapsed
	}
	return Request{row.ID, sealed.Reference, sealed.Application, row.ChosenBy, row.Outcome, row.MadeAt, row.ExpiresAt}, err
}

func (s *Service) request(query *gorm.DB) (Request, error) {
	row, err := database.One[requestRow](query)
	if err != nil {
		return Request{}, err
	}
	return s.unseal(row)
}

// pending lists the requests that query selects and that still wait, the newest first.
func (s *Service) pending(query *gorm.DB) (found []Request, err error) {
	var rows []requestRow
	if err := query.Where("outcome = 'waiting' AND expires_at > ?", s.Clock.Now()).Order("id DESC").Find(&rows).Error; err != nil {
		return nil, err
	}
	for _, row := range rows {
		request, err := s.unseal(row)
		if err != nil {
			return nil, err
		}
		found = append(found, request)
	}
	return found, nil
}

// Follow finds a request for whoever knows its reference and the applicant's birth date.
func (s *Service) Follow(ctx context.Context, reference string, birth calendar.Typed) (Request, error) {
	var problems []error
	if len(keyring.TypedCode(reference)) != referenceLength {
		problems = append(problems, fault.Field("reference", "problem.request_reference_shape"))
	}
	born, isDate := birth.Date()
	if !isDate {
		problems = append(problems, fault.Field("birth", "problem.birth_date_invalid"))
	}
	if err := errors.Join(problems...); err != nil {
		return Request{}, err
	}
	request, err := s.request(s.DB.WithContext(ctx).Where("reference_hash = ?", s.referenceHash(reference)))
	if errors.Is(err, fault.ErrNotFound) || err == nil && request.Applicant.BirthDate != born {
		return Request{}, ErrNoRequest
	}
	return request, err
}

// Followed reads a request again, for a caller that had its ID from Ask, Invite or Follow.
func (s *Service) Followed(ctx context.Context, id uuid.UUID) (Request, error) {
	return s.request(s.DB.WithContext(ctx).Where("id = ?", id))
}

// Cancel takes back a request, for a caller that had its ID from Ask, Invite or Follow.
func (s *Service) Cancel(ctx context.Context, from audit.Origin, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		return s.settle(tx, from, requestSettled{Request: id, Outcome: Cancelled})
	})
}

// Decline closes a request that will not lead to access.
func (s *Service) Decline(ctx context.Context, clerk people.Actor, id uuid.UUID, why Refusal) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if _, err := s.requestAtDesk(tx, clerk, "id = ?", id); err != nil {
			return err
		}
		if !slices.Contains(Refusals(), why) {
			return fault.Field("reason", "problem.request_reason_missing")
		}
		return s.settle(tx, clerk.From, requestSettled{id, Declined, why})
	})
}

// settle gives a request its outcome, once.
func (s *Service) settle(tx *gorm.DB, from audit.Origin, event requestSettled) error {
	row, err := database.One[requestRow](tx.Raw(`UPDATE delegation_requests SET outcome = ?
		WHERE id = ? AND outcome = 'waiting' AND expires_at > ? RETURNING *`, event.Outcome, event.Request, s.Clock.Now()))
	if errors.Is(err, fault.ErrNotFound) {
		return ErrSettled
	}
	if err != nil {
		return err
	}
	return s.Trail.Record(tx, from, row.about(), event)
}

func (s *Service) requestAtDesk(tx *gorm.DB, clerk people.Actor, condition string, value any) (Request, error) {
	if !clerk.Has(people.Clerk) {
		return Request{}, fault.ErrForbidden
	}
	return s.request(tx.Where(condition, value).Where("organization_id IN ?", clerk.Where(people.Clerk)))
}
