package videocheck

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/throttle"
)

// Applicant is who a visitor says they are. None of it has been checked.
type Applicant struct {
	Name      people.Name    `json:"name"`
	BirthDate calendar.Date  `json:"birth_date"`
	MRN       string         `json:"mrn"`
	Contact   people.Contact `json:"contact"`
}

// Request is what the public form asks.
type Request struct {
	OrganizationID uuid.UUID
	Applicant
	Why proofing.Circumstance
}

var errNoOrganization = fault.Field("organization", "problem.video_organization_missing")

// ErrChild refuses a request for someone too young for an account, whose parent can ask for delegated access.
var ErrChild = fault.Field("birth", "problem.video_child").With(strconv.Itoa(enrolment.YoungestAge))

// CheckOrganization refuses a request that is addressed to nobody.
func (r Request) CheckOrganization() error {
	if r.OrganizationID == uuid.Nil {
		return errNoOrganization
	}
	return nil
}

// Tidied is the applicant ready to store.
func (a Applicant) Tidied() Applicant {
	a.Name, a.MRN = a.Name.Tidied(), fold.Tidy(a.MRN)
	a.Contact.Email, a.Contact.Phone = fold.Tidy(a.Contact.Email), fold.Tidy(a.Contact.Phone)
	return a
}

// CheckIdentity lists what is wrong with the name, birth date and MRN. The MRN may be left out:
// someone who cannot come in may have no paper that shows it.
func (a Applicant) CheckIdentity(today calendar.Date) error {
	badBirth := people.CheckBirthDate(a.BirthDate, today)
	if badBirth == nil && a.BirthDate.AgeOn(today) < enrolment.YoungestAge {
		badBirth = ErrChild
	}
	return errors.Join(a.Name.Check(), badBirth, people.CheckLength("mrn", a.MRN))
}

// CheckContact needs an email address, a phone number or both.
func (a Applicant) CheckContact() error {
	var unreachable error
	if a.Contact.Email == "" && a.Contact.Phone == "" {
		unreachable = fault.Field("email", "problem.video_contact_missing")
	}
	return errors.Join(unreachable, a.Contact.Check())
}

// Ask puts a visitor's request before the clerks. It reads no patient's file,
// so neither its reply nor the time it takes can tell who is a patient.
func (s *Service) Ask(ctx context.Context, from audit.Origin, request Request) error {
	applicant := request.Tidied()
	organization, err := optional(people.LoadOrganization(s.DB.WithContext(ctx), request.OrganizationID))
	if err == nil && organization == nil {
		err = errNoOrganization
	}
	err = errors.Join(err, applicant.CheckIdentity(s.Clock.Today()), applicant.CheckContact(), request.Why.Validate())
	if err != nil {
		return err
	}
	// A care home may ask for many residents from one address.
	if err := s.Limiter.Take(ctx, throttle.Limit{Name: "video requests from", Uses: 20, Per: time.Hour}, from.Address); err != nil {
		return err
	}
	visit := s.newRequest(organization.ID, applicant.Contact.Language)
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		if err := s.save(tx, visit, private{Applicant: applicant, Reason: request.Why.Reason, Note: fold.Tidy(request.Why.Note)}); err != nil {
			return err
		}
		return s.Trail.Record(tx, from, visit.about(), requested{visit.ID})
	})
}

func (s *Service) newRequest(organization uuid.UUID, language people.Language) Visit {
	now := s.Clock.Now()
	return Visit{
		ID: people.NewID(), OrganizationID: organization, State: Requested, Language: language,
		CreatedAt: now, RenewedAt: now, StartsAt: now, ExpiresAt: now.Add(requestLife),
	}
}

// Review is a request as a clerk reads it.
type Review struct {
	Request
	ID      uuid.UUID
	AskedAt time.Time
}

// Match is a file that may be the applicant's, and which of its details agree with the request.
type Match struct {
	people.Patient
	SameName, SameBirth, SameMRN bool
}

// Matches suggests files for a request: those with its MRN, or its last name and birth date, and
// failing that those with its name or its birth date alone. Which is right is for the clerk to say.
func (s *Service) Matches(ctx context.Context, clerk people.Actor, request Request) (matches []Match, err error) {
	born := request.BirthDate.Typed()
	for _, queries := range [][]people.Query{
		{{Text: request.MRN}, {Text: request.Name.Family, Birth: born}},
		{{Text: request.Name.Given + " " + request.Name.Family}, {Birth: born}},
	} {
		for _, query := range slices.DeleteFunc(queries, func(q people.Query) bool { return q.Check() != nil }) {
			found, err := s.People.Search(ctx, clerk, query)
			if err != nil {
				return nil, err
			}
			for _, patient := range found.Patients {
				listed := slices.ContainsFunc(matches, func(m Match) bool { return m.ID == patient.ID })
				if !listed && patient.OrganizationID == request.OrganizationID {
					matches = append(matches, request.Compare(patient))
				}
			}
		}
		if matches != nil {
			break
		}
	}
	return matches, nil
}

// Compare ignores case, accents, punctuation, middle names and an MRN's leading zeros.
func (a Applicant) Compare(patient people.Patient) Match {
	return Match{
		Patient:   patient,
		SameName:  fold.Key(a.Name.Given+a.Name.Family) == fold.Key(patient.Given+patient.Family),
		SameBirth: a.BirthDate == patient.BirthDate,
		SameMRN:   people.MRNKey(a.MRN) == people.MRNKey(patient.MRN),
	}
}

// Review opens a request that no clerk has answered yet.
func (s *Service) Review(ctx context.Context, clerk people.Actor, id uuid.UUID) (review Review, err error) {
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		visit, err := s.openRequest(tx, clerk, id)
		if err != nil {
			return err
		}
		kept, err := s.unseal(visit)
		if err != nil {
			return err
		}
		review = Review{Request{visit.OrganizationID, kept.Applicant, kept.circumstance()}, visit.ID, visit.CreatedAt}
		return s.Trail.Record(tx, clerk.From, visit.about(), requestOpened{visit.ID})
	})
	return review, err
}

// ErrAnswered means that a request is no longer waiting for a clerk.
var ErrAnswered = fault.Refusal("problem.video_answered")

func (s *Service) openRequest(tx *gorm.DB, clerk people.Actor, id uuid.UUID) (Visit, error) {
	visit, err := visitAtDesk(tx, clerk, id)
	if err == nil && (visit.State != Requested || visit.expired(s.Clock.Now())) {
		err = ErrAnswered
	}
	return visit, err
}
