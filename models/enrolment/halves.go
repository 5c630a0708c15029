package enrolment

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/todo"
)

// Whoever knows the code that restores a staff account could take that account, and its access, for
// themselves. So nobody but its owner does: the registrar who checks their documents is shown the
// first half, and another officer, who has heard from the owner too, is shown the second.

// halfLength gives 51 bits, so that neither officer can guess the other's half.
const halfLength = 12

// ErrNotUnseconded refuses a code that was dealt with already, or is not this officer's to second.
var ErrNotUnseconded = fault.Refusal("problem.half_not_waiting")

// Seconders lists the roles that give out a second half.
func Seconders() []people.Role {
	return []people.Role{people.Registrar, people.RegistrationAuthority, people.ResponsiblePerson, people.PrivacyOfficer}
}

// Unseconded is a restoring code whose second half nobody has been shown.
type Unseconded struct {
	ID, PersonID, OrganizationID uuid.UUID
	people.Name
	Language            people.Language
	Registrar           people.Name `gorm:"embedded;embeddedPrefix:registrar_"`
	IssuedAt, ExpiresAt time.Time
}

func (u Unseconded) about() audit.About {
	return audit.About{OrganizationID: u.OrganizationID, PersonID: u.PersonID}
}

// Half is the second half of a code, on its way to its owner.
type Half struct {
	Owner    people.Name
	Language people.Language
	Slip
}

// issueInHalves returns the first half, keeps the second, and tells the owner at the address that
// they confirmed: the one on file is the registrar's to change.
func (s *Service) issueInHalves(tx *gorm.DB, from audit.Origin, owner people.Person, invitation Invitation) (Slip, error) {
	slip, err := s.issue(tx, from, 2*halfLength, setUpCodeLife, invitation)
	if err != nil {
		return Slip{}, err
	}
	first, second := slip.Code[:halfLength], slip.Code[halfLength:]
	err = tx.Exec(`UPDATE invitations SET sealed_half = ? WHERE code_hash = ? AND state = 'open'`,
		s.Keys.Seal(halfLabel(owner.ID), []byte(second)), s.codeHash(slip.Code)).Error
	if err != nil {
		return Slip{}, err
	}
	account, err := credential.Load(tx, owner.ID)
	if err != nil {
		return Slip{}, err
	}
	return Slip{first, slip.ExpiresAt}, s.Credentials.TellAt(tx, owner, account.ConfirmedEmail, credential.RestoringBegun)
}

// unseconded selects, as i, the codes that an officer may second: none that they issued or own.
func (s *Service) unseconded(tx *gorm.DB, officer people.Actor) *gorm.DB {
	organizations := officer.Where(Seconders()...)
	if officer.Has(people.SystemAdministrator) { // 4.3.4c
		organizations = nil
	}
	return tx.Table("invitations i").Joins("JOIN people p ON p.id = i.person_id JOIN people r ON r.id = i.issued_by").
		Select(`i.id, i.person_id, i.organization_id, i.issued_at, i.expires_at, p.given_name, p.middle_name, p.family_name, p.language,
			r.given_name registrar_given_name, r.middle_name registrar_middle_name, r.family_name registrar_family_name`).
		Where("i.sealed_half IS NOT NULL AND i.state = 'open' AND i.expires_at > ?", s.Clock.Now()).
		Where("i.organization_id IN ? AND ? NOT IN (i.person_id, i.issued_by)", organizations, officer.ID)
}

// Unseconded lists the codes that wait for an officer, the oldest first.
func (s *Service) Unseconded(ctx context.Context, officer people.Actor) (waiting []Unseconded, err error) {
	err = s.unseconded(s.DB.WithContext(ctx), officer).Order("i.id").Scan(&waiting).Error
	return waiting, err
}

// ToDo counts them for the staff home page.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(Seconders()...) {
		return nil, nil
	}
	waiting, err := s.Unseconded(ctx, actor)
	return []todo.Item{{Message: "halves.todo", Count: len(waiting), Path: "/admin/second-halves", Urgent: true}}, err
}

// Second gives out a code's second half, once, on the officer's word that its owner asked for it.
func (s *Service) Second(ctx context.Context, officer people.Actor, id uuid.UUID) (half Half, err error) {
	err = s.onUnseconded(ctx, officer, id, func(tx *gorm.DB, code Unseconded) error {
		if err := proofing.MayRegister(tx, officer.ID); err != nil {
			return err
		}
		var sealed []byte
		if err := tx.Raw(`SELECT sealed_half FROM invitations WHERE id = ?`, id).Row().Scan(&sealed); err != nil {
			return err
		}
		second, err := s.Keys.Open(halfLabel(code.PersonID), sealed)
		if err != nil {
			return err
		}
		half = Half{code.Name, code.Language, Slip{keyring.Grouped(string(second), "-"), code.ExpiresAt}}
		if err := tx.Exec(`UPDATE invitations SET sealed_half = NULL, seconded_by = ? WHERE id = ?`, officer.ID, id).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, officer.From, code.about(), invitationSeconded{id})
	})
	if err != nil {
		return Half{}, err
	}
	return half, nil
}

// RefuseToSecond cancels a code that its owner did not ask for, or no longer needs.
func (s *Service) RefuseToSecond(ctx context.Context, officer people.Actor, id uuid.UUID) error {
	return s.onUnseconded(ctx, officer, id, func(tx *gorm.DB, _ Unseconded) error {
		return s.cancel(tx, officer.From, notSeconded, tx.Where("id = ?", id))
	})
}

// onUnseconded locks the code, so that of two officers only the first decides.
func (s *Service) onUnseconded(ctx context.Context, officer people.Actor, id uuid.UUID, decide func(*gorm.DB, Unseconded) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		locked := clause.Locking{Strength: "NO KEY UPDATE", Table: clause.Table{Name: "i"}}
		code, err := database.One[Unseconded](s.unseconded(tx, officer).Where("i.id = ?", id).Clauses(locked))
		if errors.Is(err, fault.ErrNotFound) {
			return ErrNotUnseconded
		}
		if err != nil {
			return err
		}
		return decide(tx, code)
	})
}

func halfLabel(owner uuid.UUID) string { return "second half " + owner.String() }
