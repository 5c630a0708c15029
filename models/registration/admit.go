package registration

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
	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// missesPerHour keeps a registrar from finding a stranger's birth date by trial: user IDs are easy to guess.
const missesPerHour = 10

// ErrNobodyFits does not say which of the two answers was wrong.
var ErrNobodyFits = fault.Refusal("problem.nobody_fits")

// Admit makes a clinician who is registered elsewhere a clinician here too, under the same account.
// They prove that it is theirs by giving its user ID and their birth date. Someone who was never
// a clinician is not found, since whoever admits an account can then suspend it.
func (s *Service) Admit(ctx context.Context, registrar people.Actor, organization uuid.UUID, userID string, born calendar.Date) (id uuid.UUID, err error) {
	if !registrar.HoldsAny(organization, Registrars()...) {
		return uuid.Nil, fault.Field("organization", "problem.organization_missing")
	}
	if err := errors.Join(people.CheckFilled("user_id", userID, "problem.staff_user_id_missing"), people.CheckBirthDate(born, s.Clock.Today())); err != nil {
		return uuid.Nil, err
	}
	err = s.asRegistrar(ctx, registrar, func(tx *gorm.DB) error {
		if err := s.mayGuess(tx, registrar); err != nil {
			return err
		}
		person, err := database.One[people.Person](tx.Where(`birth_date = ? AND id IN (SELECT person_id FROM accounts
			JOIN staff_roles USING (person_id) WHERE user_key = ? AND revoked_at IS NULL AND role = 'clinician')`, born, fold.Key(userID)))
		if errors.Is(err, fault.ErrNotFound) {
			if err := s.Trail.Record(tx, registrar.From, audit.About{OrganizationID: organization}, admissionRefused{}); err != nil {
				return err
			}
			return database.CommitThen(ErrNobodyFits)
		}
		if err != nil {
			return err
		}
		id = person.ID
		return s.admit(tx, registrar, audit.About{OrganizationID: organization, PersonID: id})
	})
	return id, err
}

func (s *Service) admit(tx *gorm.DB, registrar people.Actor, about audit.About) error {
	if err := people.Affiliate(tx, about); err != nil {
		return err
	}
	if _, err := s.colleague(tx, registrar, about.PersonID, Registrars()...); err != nil {
		return err
	}
	if held, _, err := rolesAt(tx, about); err != nil || slices.Contains(held, people.Clinician) {
		return err
	}
	if err := s.grantAll(tx, registrar.From, about, []people.Role{people.Clinician}); err != nil {
		return err
	}
	return s.Outbox.Queue(tx, notice.Notice{To: about, Message: "mail.clinician_admitted", Values: notice.Values{Link: "/admin/access"}})
}

func (s *Service) mayGuess(tx *gorm.DB, registrar people.Actor) error {
	_, kind := admissionRefused{}.Kind()
	var misses int
	err := tx.Raw(`SELECT count(*) FROM audit_events WHERE kind = ? AND at > ? AND actor_id = ?`,
		kind, s.Clock.Now().Add(-time.Hour), registrar.ID).Scan(&misses).Error
	if err == nil && misses >= missesPerHour {
		return fault.ErrTooMany
	}
	return err
}
