package delegation

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/throttle"
)

// Sharing must not become a way to search the accounts, or to fill the desk's list.
var (
	lookUps     = throttle.Limit{Name: "sharing look-ups", Uses: 20, Per: time.Hour, Unaudited: true}
	invitations = throttle.Limit{Name: "sharing invitations", Uses: 10, Per: 24 * time.Hour}
)

// ErrNoRecipient is the one answer whether the account is unknown, closed, unverified or under another name.
var ErrNoRecipient = fault.Refusal("problem.recipient_no_match")

// Circle is who can open a patient's record or once could, and whom the patient has invited.
type Circle struct {
	Delegations []Delegation
	Invited     []Request
}

// Circle shows a patient their delegates.
func (s *Service) Circle(ctx context.Context, patient people.Actor) (circle Circle, err error) {
	if !patient.IsPatient {
		return Circle{}, fault.ErrForbidden
	}
	db := s.DB.WithContext(ctx)
	if circle.Delegations, err = s.find(db, "g.patient_id = ?", patient.ID); err != nil {
		return Circle{}, err
	}
	circle.Invited, err = s.pending(db.Where("chosen_by = ?", patient.ID))
	return circle, err
}

// Recipient is someone with a verified account, as a patient about to share is shown them.
type Recipient struct {
	ID uuid.UUID
	people.Name
	UserID string
	// Practice is the organization at which they are a clinician, if any.
	Practice string
}

// LookUp finds the account that a patient names by its user ID and its owner's family name.
func (s *Service) LookUp(ctx context.Context, patient people.Actor, userID, family string) (Recipient, error) {
	if !patient.IsPatient {
		return Recipient{}, fault.ErrForbidden
	}
	var problems []error
	if fold.Key(userID) == "" {
		problems = append(problems, fault.Field("user_id", "problem.recipient_user_id_missing"))
	}
	if err := errors.Join(append(problems, people.Name{Family: family}.Check())...); err != nil {
		return Recipient{}, err
	}
	if err := s.Limiter.Take(ctx, lookUps, patient.ID.String()); err != nil {
		return Recipient{}, err
	}
	found, err := s.recipient(s.DB.WithContext(ctx), "a.user_key = ?", fold.Key(userID))
	switch {
	case err != nil:
		return Recipient{}, err
	case !sameFamily(found.Name, people.Name{Family: family}):
		return Recipient{}, ErrNoRecipient
	case found.ID == patient.ID:
		return Recipient{}, ErrSelf
	}
	return found, nil
}

func (s *Service) recipient(tx *gorm.DB, condition string, value any) (Recipient, error) {
	row, err := database.One[struct {
		Recipient
		BirthDate calendar.Date
	}](tx.Raw(`
		SELECT p.id, p.given_name, p.middle_name, p.family_name, p.birth_date, a.user_id,
			(SELECT o.name FROM staff_roles r JOIN organizations o ON o.id = r.organization_id
			 WHERE r.person_id = p.id AND r.role = 'clinician' AND r.ended_at IS NULL ORDER BY r.id LIMIT 1) AS practice
		FROM accounts a JOIN people p ON p.id = a.person_id
		WHERE `+condition+` AND p.level >= ? AND a.suspended_at IS NULL AND a.revoked_at IS NULL`, value, people.AL2))
	// Only staff have no birth date on file, and they are of age (3.2b).
	if errors.Is(err, fault.ErrNotFound) || err == nil && row.BirthDate.AgeOn(s.Clock.Today()) < AdultAge {
		return Recipient{}, ErrNoRecipient
	}
	return row.Recipient, err
}

// sharer is the actor's own file. Nobody can share any other, so a delegate cannot delegate further.
func sharer(tx *gorm.DB, actor people.Actor) (people.Patient, error) {
	patient, err := people.LoadPatient(tx, actor.ID)
	if errors.Is(err, fault.ErrNotFound) || err == nil && (patient.Deceased || patient.Level < people.AL2) {
		return people.Patient{}, fault.ErrForbidden
	}
	return patient, err
}

// Share opens parts of the actor's own record, at once, to someone from LookUp (P7c).
func (s *Service) Share(ctx context.Context, actor people.Actor, recipient uuid.UUID, choice Choice) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		patient, err := sharer(tx, actor)
		if err != nil {
			return err
		}
		scope, unfit := choice.Scope(s.Clock.Today())
		if _, err := s.recipient(tx, "p.id = ?", recipient); err != nil || unfit != nil {
			return errors.Join(err, unfit)
		}
		grant := Grant{
			ID: people.NewID(), OrganizationID: patient.OrganizationID, PatientID: patient.ID, DelegateID: recipient,
			Standing: Standing{Authority: Chosen}, Scope: scope,
		}
		if err := s.insert(tx, actor, grant); err != nil {
			return err
		}
		d, err := s.findOne(tx, "g.id = ?", grant.ID)
		if err != nil {
			return err
		}
		if err := s.start(tx, actor.From, d); err != nil || d.Contested {
			return err
		}
		return s.tellDelegate(tx, d, delegateSharedMail, "")
	})
}

// Invite is Share for someone without an account, who must first bring photo ID to the desk.
func (s *Service) Invite(ctx context.Context, actor people.Actor, guest Identity, choice Choice) (request Request, err error) {
	patient, err := sharer(s.DB.WithContext(ctx), actor)
	if err != nil {
		return Request{}, err
	}
	applicant := Applicant{Identity: guest, Contact: people.Contact{Language: actor.Language}}
	scope, unfit := choice.Scope(s.Clock.Today())
	if err := errors.Join(applicant.Check(s.Clock.Today()), unfit); err != nil {
		return Request{}, err
	}
	if err := s.Limiter.Take(ctx, invitations, actor.ID.String()); err != nil {
		return Request{}, err
	}
	subject := Subject{Identity{patient.Name, patient.BirthDate}, patient.MRN, patient.OrganizationID}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		request, err = s.file(tx, actor.From, Application{applicant, subject, Standing{Authority: Chosen}, scope}, patient.ID)
		return err
	})
	return request, err
}

// covers refuses to stretch a patient's invitation to another record, another person or another time.
func (r Request) covers(p Prepared, today calendar.Date) error {
	switch {
	case r.ChosenBy.UUID != p.Patient.ID:
		return fault.ErrNotFound
	case p.Patient.Deceased, !r.Scope.LastDay.IsZero() && r.Scope.LastDay.Before(today):
		return ErrEnded
	case r.Applicant.BirthDate != p.Applicant.BirthDate || !sameFamily(r.Applicant.Name, p.Applicant.Name):
		return ErrNotInvited
	}
	return nil
}

// Uninvite takes back an invitation that has not been used.
func (s *Service) Uninvite(ctx context.Context, patient people.Actor, id uuid.UUID) error {
	if _, err := s.request(s.DB.WithContext(ctx).Where("id = ? AND chosen_by = ?", id, patient.ID)); err != nil {
		return err
	}
	return s.Cancel(ctx, patient.From, id)
}

const chosenBy = "g.id = ? AND g.patient_id = ? AND g.authority = 'chosen'"

// Rescope changes what a patient shares with someone, or until when.
func (s *Service) Rescope(ctx context.Context, patient people.Actor, id uuid.UUID, choice Choice) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, chosenBy, id, patient.ID)
		if err != nil {
			return err
		}
		if d.State == Ended {
			return ErrEnded
		}
		scope, err := choice.Scope(s.Clock.Today())
		if err != nil || scope.LastDay == d.LastDay && slices.Equal(scope.Parts, d.Parts) {
			return err
		}
		if err := tx.Model(&Grant{ID: id}).Select("parts", "last_day").Updates(Grant{Scope: scope}).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, patient.From, d.aboutPatient(), rescoped{d.mention(), d.Scope, scope})
	})
}

// Withdraw ends at once what a patient shared. Against a legal authority they Object instead.
func (s *Service) Withdraw(ctx context.Context, patient people.Actor, id uuid.UUID) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		d, err := s.lockOne(tx, chosenBy, id, patient.ID)
		if err != nil {
			return err
		}
		return s.end(tx, patient.From, d, Withdrawn, "")
	})
}
