package lifecycle

import (
	"context"
	"database/sql"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// CheckQuery refuses a search that is empty or too long.
func CheckQuery(query string) error {
	return people.CheckFilled("q", query, "problem.account_search_empty")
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
		return s.Trail.Record(tx, actor.From, audit.About{OrganizationID: actor.Where(Roles()...)[0]}, event)
	})
	return found, more, err
}

// candidates narrows a search. Patients, who are many, have an index of folded names. Other people are folded here.
func candidates(tx *gorm.DB, actor people.Actor, query string) (ids []uuid.UUID, err error) {
	err = tx.Raw(`SELECT person_id FROM accounts WHERE user_key = @key
		UNION (SELECT id FROM patients JOIN accounts ON person_id = id WHERE organization_id IN @organizations
			AND (name_words @@ CAST(@prefixes AS tsquery) OR mrn_key = @mrn) LIMIT @limit)`,
		sql.Named("key", fold.Key(query)), sql.Named("prefixes", people.NameQuery(query)), sql.Named("mrn", people.MRNKey(query)),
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
		if person.Fits(query) && !slices.Contains(ids, person.ID) {
			ids = append(ids, person.ID)
		}
	}
	return ids, err
}
