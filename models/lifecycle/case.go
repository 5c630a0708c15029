package lifecycle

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
)

// Kind is what a case did to its account.
type Kind string

// The kinds of case.
const (
	Suspension Kind = "suspension"
	Revocation Kind = "revocation"
)

// Ground is why an account was stopped.
type Ground string

// The grounds for suspension (2.1.1a, 2.1.2a, 3.8.3a–c).
const (
	FalseInformation Ground = "false_information"
	PolicyBreach     Ground = "policy_breach"
	ProviderRequest  Ground = "provider_request"
	UserRequest      Ground = "user_request" // A ground for revocation too.
	Leave            Ground = "leave"
	Emergency        Ground = "emergency"
	Inactivity       Ground = "inactivity"
	Review           Ground = "review"
)

// The grounds for revocation (2.2.1a).
const (
	Death       Ground = "death"
	Resignation Ground = "resignation"
	Retirement  Ground = "retirement"
	NotNeeded   Ground = "not_needed"
	Duplicate   Ground = "duplicate"
	Fraud       Ground = "fraud"
	Compromise  Ground = "compromise"
)

// deskGrounds imply nothing about anyone's conduct, so a clerk may know of them.
func deskGrounds() []Ground { return []Ground{UserRequest, Leave, Inactivity, Death} }

// Case is one suspension or revocation. It is kept for good.
type Case struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PersonID       uuid.UUID
	// UserID tells the cases of a revoked account from those of the one that followed it.
	UserID string
	Kind   Kind
	Ground Ground
	// OpenedBy and ClosedBy are empty when a rule acted by itself.
	OpenedBy  uuid.NullUUID
	OpenedAt  time.Time
	ReturnsAt *time.Time
	ClosedBy  uuid.NullUUID
	ClosedAt  *time.Time
}

// TableName tells GORM where cases live.
func (Case) TableName() string { return "account_cases" }

// Suspends reports whether the case is a suspension still in force.
func (c Case) Suspends() bool { return c.Kind == Suspension && c.ClosedAt == nil }

func (c Case) about() audit.About {
	return audit.About{OrganizationID: c.OrganizationID, PersonID: c.PersonID}
}

// Sees reports whether the holder of the authority may know a case's ground, and lift it.
func (a Authority) Sees(c Case) bool {
	return a.Organization == c.OrganizationID && (a.Power == Govern || a.Power == Desk && slices.Contains(deskGrounds(), c.Ground))
}

func suspensions(tx *gorm.DB, person uuid.UUID) (open []Case, err error) {
	err = tx.Where("person_id = ? AND kind = 'suspension' AND closed_at IS NULL", person).Order("id").Find(&open).Error
	return open, err
}

// onCase is act for one case, which only those who govern at its organization may open.
func (s *Service) onCase(ctx context.Context, actor people.Actor, id uuid.UUID, change func(*gorm.DB, Subject, Case) error) error {
	if !actor.Has(Governors()...) {
		return fault.ErrForbidden
	}
	read := func(db *gorm.DB) (Case, error) { return database.One[Case](db.Where("id = ?", id)) }
	c, err := read(s.DB.WithContext(ctx))
	if err != nil {
		return err
	}
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		subject, err := s.settle(tx, c.PersonID)
		if err != nil {
			return err
		}
		// An organization keeps its case, and can lift it, after the person has left.
		governs := slices.ContainsFunc(actor.Posts, func(post people.Post) bool {
			return post.OrganizationID == c.OrganizationID && powerOf(post.Role, subject) == Govern
		})
		if !governs || actor.ID == subject.ID {
			return fault.ErrNotFound
		}
		if c, err = read(tx); err != nil {
			return err
		}
		return change(tx, subject, c)
	})
}

// File is a case with all that is kept about it.
type File struct {
	Case
	Subject        Subject
	Opener, Closer people.Name
	Notes          []Note
	// Documents is empty, and MayAttach false, for a role that does not handle evidence.
	Documents []evidence.Filed
	MayAttach bool
	// Unanswered is true for a doubt that outlasted its account, until the facts are confirmed.
	Unanswered bool
}

// OpenCase reads a case, and records that it was read.
func (s *Service) OpenCase(ctx context.Context, actor people.Actor, id uuid.UUID) (file File, err error) {
	err = s.onCase(ctx, actor, id, func(tx *gorm.DB, subject Subject, c Case) (err error) {
		file = File{Case: c, Subject: subject}
		file.MayAttach = actor.HoldsAny(c.OrganizationID, evidence.Investigation.Roles()...)
		if file.Notes, err = s.notes(tx, id); err != nil {
			return err
		}
		overtaken, err := overtakenDoubts(tx, subject.ID)
		if err != nil {
			return err
		}
		file.Unanswered = isAmong(overtaken, c)
		return errors.Join(nameOf(tx, c.OpenedBy, &file.Opener), nameOf(tx, c.ClosedBy, &file.Closer),
			s.Trail.Record(tx, actor.From, c.about(), caseOpened{id}))
	})
	if err != nil {
		return File{}, err
	}
	file.Documents, err = s.Vault.Filed(ctx, actor, id)
	return file, err
}

func nameOf(tx *gorm.DB, id uuid.NullUUID, name *people.Name) error {
	if !id.Valid {
		return nil
	}
	person, err := people.LoadPerson(tx, id.UUID)
	*name = person.Name
	return err
}
