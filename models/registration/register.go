package registration

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// YoungestAge is the age from which someone may be registered (3.2b).
const YoungestAge = 16

// The refusals of registering.
var (
	ErrTooYoung  = fault.Field("birth", "problem.registrant_too_young")
	ErrNotHigher = fault.Refusal("problem.level_not_higher")
)

// Identity is what is collected about a registrant (3.2.1a).
type Identity struct {
	people.Name
	BirthDate calendar.Date
	people.Contact
	// Designations may have blank rows, as a form does.
	Designations people.Designations
}

// checked is the identity ready to store, or what is wrong with it.
func (i Identity) checked(today calendar.Date) (Identity, error) {
	designations, err := i.Designations.Filled()
	i.Name, i.Designations = i.Tidied(), designations
	return i, errors.Join(i.Name.Check(), checkAge(i.BirthDate, today), i.Contact.Check(), err)
}

func checkAge(born, today calendar.Date) error {
	err := people.CheckBirthDate(born, today)
	if err == nil && born.AgeOn(today) < YoungestAge {
		err = ErrTooYoung
	}
	return err
}

// Application is a new member of staff or clinician.
type Application struct {
	OrganizationID uuid.UUID
	Identity
	// Roles are among FrontLine. Officers are appointed once they have an account.
	Roles []people.Role
	Proof Proof
}

// Outcome is what a registration led to.
type Outcome struct {
	PersonID uuid.UUID
	// Slip is the set-up code, if one was issued.
	Slip enrolment.Slip
	// Duplicate is set instead when the registration is held.
	Duplicate uuid.UUID
}

// Register records someone and issues their set-up code, unless they look like someone already registered.
func (s *Service) Register(ctx context.Context, registrar people.Actor, application Application) (outcome Outcome, err error) {
	err = s.asRegistrar(ctx, registrar, func(tx *gorm.DB) error {
		if err := mayVouch(tx, registrar, application.Proof.Level); err != nil {
			return err
		}
		if application, err = s.checkApplication(registrar, application); err != nil {
			return err
		}
		person, err := s.People.AddPerson(tx, registrar.From, application.OrganizationID, people.Person{
			Name: application.Name, BirthDate: application.BirthDate, Contact: application.Contact, Level: application.Proof.Level,
		})
		if err != nil {
			return err
		}
		outcome.PersonID = person.ID
		about := audit.About{OrganizationID: application.OrganizationID, PersonID: person.ID}
		if err := people.Affiliate(tx, about); err != nil {
			return err
		}
		if err := s.People.SetDesignations(tx, registrar.From, about, application.Designations); err != nil {
			return err
		}
		if err := s.keep(tx, registrar, about, application.Proof, ""); err != nil {
			return err
		}
		if outcome.Duplicate, err = s.holdIfDuplicate(tx, registrar.From, about, application.Roles); err != nil || outcome.Duplicate != uuid.Nil {
			return err
		}
		if err := s.grantAll(tx, registrar.From, about, application.Roles); err != nil {
			return err
		}
		outcome.Slip, err = s.Enrolments.IssueSetUpCode(tx, registrar.From, about)
		return err
	})
	return outcome, err
}

func (s *Service) checkApplication(registrar people.Actor, a Application) (Application, error) {
	identity, err := a.checked(s.Clock.Today())
	_, unproven := s.examine(a.Proof, people.Person{Name: a.Name, Contact: a.Contact})
	problems := []error{err, unproven}
	if !registrar.HoldsAny(a.OrganizationID, Registrars()...) {
		problems = append(problems, fault.Field("organization", "problem.organization_missing"))
	}
	if slices.ContainsFunc(a.Roles, func(role people.Role) bool { return !slices.Contains(FrontLine(), role) }) {
		return a, fault.ErrForbidden
	}
	a.Identity = identity
	return a, errors.Join(append(problems, fitFor(a.Proof.Level, nil, a.Roles...))...)
}

// Verify checks the identity of someone already registered. With an account, they are raised to
// a higher level. Without one, or after a revocation (3.8.2b), they get a set-up code.
// born counts only for a first officer, who has no birth date on file.
func (s *Service) Verify(ctx context.Context, registrar people.Actor, id uuid.UUID, born calendar.Date, proof Proof) (outcome Outcome, err error) {
	outcome.PersonID = id
	err = s.asRegistrar(ctx, registrar, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, registrar, id, Registrars()...)
		if err != nil {
			return err
		}
		if err := mayVouch(tx, registrar, proof.Level); err != nil {
			return err
		}
		bars, err := proofing.BarsOn(tx, id)
		switch {
		case err != nil:
			return err
		case bars.InDoubt:
			return proofing.ErrInDoubt
		case proof.Level < m.lowestNextLevel():
			return ErrNotHigher
		case m.Account == "" && m.Home != m.About().OrganizationID:
			return ErrNotHome
		}
		if err := s.keepWithBirth(tx, registrar, m, born, proof, ""); err != nil {
			return err
		}
		if !m.HasAccount() {
			if err := s.moveHome(tx, registrar.From, m.About()); err != nil {
				return err
			}
			if outcome.Slip, err = s.Enrolments.IssueSetUpCode(tx, registrar.From, m.About()); err != nil {
				return err
			}
		}
		return s.settleEverywhere(tx, registrar.From, id)
	})
	return outcome, err
}

// lowestNextLevel is the least that a new check may give. A revocation wipes the slate, except
// that an anchor which was verified is never handed to someone on their own word (4.3.4a).
func (m Member) lowestNextLevel() people.Level {
	switch {
	case m.HasAccount():
		return m.Level + 1
	case m.Account == credential.Revoked:
		return min(m.Level, people.AL2)
	}
	return m.Level
}

func (s *Service) keepWithBirth(tx *gorm.DB, actor people.Actor, m Member, born calendar.Date, proof Proof, operator string) error {
	if m.BirthDate.IsZero() {
		_, unproven := s.examine(proof, m.Person)
		if err := errors.Join(checkAge(born, s.Clock.Today()), unproven); err != nil {
			return err
		}
		if err := s.People.ChangePerson(tx, actor.From, m.About(), func(person *people.Person) { person.BirthDate = born }); err != nil {
			return err
		}
	}
	return s.keep(tx, actor, m.About(), proof, operator)
}
