package lifecycle

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Standing is an account as one actor may see it.
type Standing struct {
	Subject
	Authority  Authority
	LastSignIn *time.Time
	// Dormant is when disuse will suspend the account, if that is known.
	Dormant time.Time
	// Notice is the state of a notice of disuse that has not been answered, or "".
	Notice notice.State
	// Cases are those the actor may know of, the latest first. Withheld is true if another is in force.
	Cases    []Case
	Withheld bool
	// DeskBarred is nil if the actor can reinstate the account by checking its holder's identity.
	DeskBarred error
}

// Standing shows an account, and records that the actor looked.
func (s *Service) Standing(ctx context.Context, actor people.Actor, id uuid.UUID) (standing Standing, err error) {
	err = s.act(ctx, actor, id, Look, func(tx *gorm.DB, subject Subject, authority Authority) (err error) {
		standing = Standing{Subject: subject, Authority: authority, Dormant: subject.DormantAt(s.Policy)}
		var all, open []Case
		if err := tx.Where("person_id = ?", id).Order("id DESC").Find(&all).Error; err != nil {
			return err
		}
		for _, c := range all {
			if c.Suspends() {
				open = append(open, c)
			}
			if authority.Sees(c) {
				standing.Cases = append(standing.Cases, c)
			} else if c.Suspends() {
				standing.Withheld = true
			}
		}
		standing.DeskBarred = deskMayLift(actor, subject, open)
		if standing.Notice, err = idleNotice(tx, id); err != nil {
			return err
		}
		if err := tx.Raw(`SELECT last_sign_in_at FROM people LEFT JOIN accounts ON person_id = id WHERE id = ?`, id).Row().Scan(&standing.LastSignIn); err != nil {
			return err
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: authority.Organization, PersonID: id}, accountViewed{})
	})
	return standing, err
}

// ErrQuery refuses a search for nothing.
var ErrQuery = fault.Field("q", "problem.account_search_empty")

// CheckQuery refuses a search that is empty or too long.
func CheckQuery(query string) error {
	if fold.Key(query) == "" {
		return ErrQuery
	}
	return people.CheckLength("q", query)
}

// Search finds up to people.MaxResults accounts that the actor has business with, by name, user ID or MRN.
func (s *Service) Search(ctx context.Context, actor people.Actor, query string) (found []Subject, more bool, err error) {
	if !actor.Has(Roles()...) {
		return nil, false, fault.ErrForbidden
	}
	if err := CheckQuery(query); err != nil {
		return nil, false, err
	}
	err = database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		ids, err := candidates(tx, actor, query)
		if err != nil {
			return err
		}
		event := accountsListed{Shown: []uuid.UUID{}}
		for _, id := range ids {
			subject, err := s.Load(tx, id)
			if err != nil {
				return err
			}
			if _, err := AuthorityOver(actor, subject); err != nil {
				continue
			}
			if more = len(found) == people.MaxResults; more {
				break
			}
			found, event.Shown = append(found, subject), append(event.Shown, id)
		}
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: actor.Posts[0].OrganizationID}, event)
	})
	return found, more, err
}

// candidates narrows a search. Patients, who are many, have an index of folded names. Other people are folded here.
func candidates(tx *gorm.DB, actor people.Actor, query string) (ids []uuid.UUID, err error) {
	words := fold.Words(query)
	err = tx.Raw(`SELECT person_id FROM accounts WHERE user_key = @key
		UNION (SELECT id FROM patients JOIN accounts ON person_id = id WHERE organization_id IN @organizations
			AND (name_words @@ CAST(@prefixes AS tsquery) OR mrn_key = @mrn) LIMIT @limit)`,
		sql.Named("key", fold.Key(query)), sql.Named("prefixes", strings.Join(words, ":* & ")+":*"), sql.Named("mrn", people.MRNKey(query)),
		sql.Named("organizations", actor.Where(people.Clerk, people.PrivacyOfficer)), sql.Named("limit", 2*people.MaxResults),
	).Scan(&ids).Error
	if err != nil {
		return nil, err
	}
	var others []people.Person
	err = tx.Raw(`SELECT id, given_name, middle_name, family_name FROM people JOIN accounts ON person_id = id WHERE id IN (
			SELECT person_id FROM affiliations WHERE organization_id IN @organizations UNION ALL
			SELECT person_id FROM invitations WHERE organization_id IN @organizations AND person_id IS DISTINCT FROM patient_id)
		ORDER BY lower(family_name), lower(given_name)`, sql.Named("organizations", actor.Where(Roles()...))).Scan(&others).Error
	for _, person := range others {
		name := fold.Key(person.Full())
		if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(name, word) }) && !slices.Contains(ids, person.ID) {
			ids = append(ids, person.ID)
		}
	}
	return ids, err
}

// QueueLength is the most suspensions that one list shows.
const QueueLength = 100

// Pending is a suspension in force.
type Pending struct {
	Case
	Name people.Name `gorm:"embedded"`
	// Unexplained is true for an emergency whose reason has still to be written (2.1.4a).
	Unexplained bool
}

// Suspensions lists those that the actor can act on: unexplained emergencies, then the latest.
// Patients suspended for disuse are left out. They are many, and the desk deals with each who asks.
func (s *Service) Suspensions(ctx context.Context, actor people.Actor) (pending []Pending, err error) {
	if !actor.Has(Roles()...) {
		return nil, fault.ErrForbidden
	}
	err = s.DB.WithContext(ctx).Raw(`
		SELECT c.*, given_name, middle_name, family_name,
			ground = 'emergency' AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id) AS unexplained
		FROM account_cases c JOIN people p ON p.id = c.person_id JOIN account_facts f USING (person_id)
		WHERE kind = 'suspension' AND closed_at IS NULL AND c.person_id <> @actor AND (f.staff OR ground <> 'inactivity')
			AND (organization_id IN @privacy OR f.staff AND (organization_id IN @oversight OR organization_id IN @registry
				AND NOT EXISTS (SELECT FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL AND role IN @officers)))
		ORDER BY unexplained DESC, c.id DESC LIMIT @limit`,
		sql.Named("actor", actor.ID), sql.Named("privacy", actor.Where(people.PrivacyOfficer)),
		sql.Named("oversight", actor.Where(KeyRoles()...)), sql.Named("registry", actor.Where(people.Registrar)),
		sql.Named("officers", append(Governors(), people.SystemAdministrator)), sql.Named("limit", QueueLength),
	).Scan(&pending).Error
	return pending, err
}

// StateOf is the state of a patient's account for a clerk who has opened their file. It is empty if they have none.
func (s *Service) StateOf(ctx context.Context, patient people.Patient) (credential.State, error) {
	status, err := s.Credentials.Status(s.DB.WithContext(ctx), patient.ID)
	if errors.Is(err, fault.ErrNotFound) {
		err = nil
	}
	return status.State, err
}
