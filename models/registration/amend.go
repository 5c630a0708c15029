package registration

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// The refusals of an amendment.
var (
	ErrLicenceTaken = fault.Refusal("problem.licence_taken")
	ErrUserIDFits   = fault.Field("new_user_id", "problem.user_id_fits")
)

// Amendment is a member of staff's details as they should now be.
type Amendment struct {
	Identity
	// Grounds is what proves a new name or birth date.
	Grounds string
	// NewUserID asks for a user ID that follows the name. The old one is never given to anyone (3.3a).
	NewUserID bool
}

// Amend corrects someone's details at their home organization. It returns the apparent duplicate
// that this raises, if any. Access that rested on a designation goes with it.
func (s *Service) Amend(ctx context.Context, registrar people.Actor, id uuid.UUID, a Amendment) (outcome Outcome, err error) {
	outcome.PersonID = id
	err = s.asRegistrar(ctx, registrar, func(tx *gorm.DB) error {
		m, err := s.colleague(tx, registrar, id, Registrars()...)
		if err != nil {
			return err
		}
		if err := mayAmend(tx, registrar, m); err != nil {
			return err
		}
		a.Identity, err = a.checked(s.Clock.Today())
		reidentified := a.Name != m.Name || a.BirthDate != m.BirthDate
		if reidentified {
			err = errors.Join(err, checkKept("grounds", a.Grounds, "problem.amendment_grounds_missing"))
		}
		if err := errors.Join(err, checkChanges(tx, m, a.Designations, reidentified)); err != nil {
			return err
		}
		if err := s.amend(tx, registrar.From, m, a); err != nil || !reidentified {
			return err
		}
		if err := s.Trail.Record(tx, registrar.From, m.About(), identityAmended{a.Grounds}); err != nil {
			return err
		}
		outcome.Duplicate, err = s.holdIfDuplicate(tx, registrar.From, m.About(), nil)
		return err
	})
	return outcome, err
}

func mayAmend(tx *gorm.DB, registrar people.Actor, m Member) error {
	ownLevel, err := people.ProvenLevel(tx, registrar.Person)
	switch {
	case err != nil:
		return err
	case !registrar.HoldsAny(m.Home, Registrars()...):
		return ErrNotHome
	case ownLevel < m.Level:
		return ErrAboveOwnLevel
	}
	return nil
}

// checkChanges refuses a new licence that is someone else's. It also keeps the identity of someone
// in doubt as it is, since that is what a second registration of theirs would be recognized by.
func checkChanges(tx *gorm.DB, m Member, designations people.Designations, reidentified bool) error {
	held, err := people.LoadDesignations(tx, m.ID)
	if err != nil {
		return err
	}
	added := slices.DeleteFunc(slices.Clone(designations), func(d people.Designation) bool {
		return d.Key() == people.Designation{Licence: held.Of(d.College)}.Key()
	})
	bars, err := proofing.BarsOn(tx, m.ID)
	if err != nil {
		return err
	}
	if bars.InDoubt && (reidentified || len(added) > 0 || len(designations) != len(held)) {
		return proofing.ErrInDoubt
	}
	return licencesFree(tx, m.ID, added)
}

func (s *Service) amend(tx *gorm.DB, from audit.Origin, m Member, a Amendment) error {
	err := s.People.ChangePerson(tx, from, m.About(), func(person *people.Person) {
		person.Name, person.BirthDate, person.Contact = a.Name, a.BirthDate, a.Contact
	})
	if err != nil {
		return err
	}
	if err := s.People.SetDesignations(tx, from, m.About(), a.Designations); err != nil {
		return err
	}
	if m.Email != "" && m.Email != a.Email {
		// Told at the old address, in case the change was not theirs.
		err := s.Outbox.Queue(tx, notice.Notice{
			To: audit.About{OrganizationID: m.Home}, Visitor: notice.Recipient{Name: m.Full(), Email: m.Email, Language: m.Language},
			Message: "mail.staff_email_changed",
		})
		if err != nil {
			return err
		}
	}
	if a.NewUserID && m.HasAccount() {
		if err := s.renameAccount(tx, from, m, a.Name); err != nil {
			return err
		}
	}
	return s.Entitlements.Recheck(tx, from, m.ID)
}

func (s *Service) renameAccount(tx *gorm.DB, from audit.Origin, m Member, name people.Name) error {
	account, err := credential.Load(tx, m.ID)
	if err != nil {
		return err
	}
	home, err := people.LoadOrganization(tx, m.Home)
	if err != nil {
		return err
	}
	userID, err := credential.StaffUserID(tx, name, home.Domain)
	if err != nil {
		return err
	}
	if withoutNumber(userID) == withoutNumber(account.UserID) {
		return ErrUserIDFits
	}
	if err := credential.Rename(tx, m.ID, userID); err != nil {
		return err
	}
	var event userIDChanged
	event.Changes.Note("user_id", account.UserID, userID)
	if err := s.Trail.Record(tx, from, m.About(), event); err != nil {
		return err
	}
	return s.Outbox.Queue(tx, notice.Notice{To: m.About(), Message: "mail.staff_user_id_changed", Values: notice.Values{Account: userID, Link: "/signin"}})
}

var namesakeNumber = regexp.MustCompile(`\d*@`)

func withoutNumber(userID string) string { return namesakeNumber.ReplaceAllString(userID, "@") }

// licencesFree refuses a licence number that is on someone else's record.
func licencesFree(tx *gorm.DB, person uuid.UUID, designations people.Designations) error {
	for _, designation := range designations {
		holders, err := licenceHolders(tx, person, designation)
		if err != nil {
			return err
		}
		if len(holders) > 0 {
			return ErrLicenceTaken.With(designation.Licence)
		}
	}
	return nil
}

func licenceHolders(tx *gorm.DB, except uuid.UUID, designation people.Designation) (ids []uuid.UUID, err error) {
	err = tx.Raw(`SELECT person_id FROM designations WHERE college = ? AND licence_key = ? AND person_id <> ?`,
		designation.College, designation.Key(), except).Scan(&ids).Error
	return ids, err
}
