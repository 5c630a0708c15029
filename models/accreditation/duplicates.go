package accreditation

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// registrant is true of the person p unless their record was closed as a duplicate, or awaits a first officer's name.
const registrant = `p.family_name <> ''
	AND NOT EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id AND same_as IS NOT NULL)
	AND NOT EXISTS (SELECT FROM account_cases WHERE person_id = p.id AND ground = 'duplicate')`

// unnoticedDuplicates finds the staff who match someone else, anywhere in the installation, when nobody was asked
// whether they are the same (3.7.2a). It names only the organization's own.
func unnoticedDuplicates() measure {
	staff := population{
		from:   `affiliations f JOIN people p ON p.id = f.person_id WHERE f.organization_id = @Org AND f.home AND ` + registrant,
		record: "p.id", at: "p.created_at", person: "p.id",
	}
	m := staff.figure("unnoticed_duplicates")
	m.find = func(s survey, visit func(Case)) error {
		pairs, err := s.unnoticedPairs()
		if err != nil || len(pairs) == 0 {
			return err
		}
		paired := map[uuid.UUID]bool{}
		for _, pair := range pairs {
			paired[pair.earlier], paired[pair.later] = true, true
		}
		return staff.cases(s, `''`, func(c Case, _ string) {
			if paired[c.PersonID.UUID] {
				visit(c)
			}
		})
	}
	return m
}

type pair struct{ earlier, later uuid.UUID }

// sighting is a member of staff, and when their record was made and last questioned.
type sighting struct {
	person, home uuid.UUID
	registered   time.Time
	questioned   sql.NullTime
}

func (s sighting) questionedSince(t time.Time) bool {
	return s.questioned.Valid && !s.questioned.Time.Before(t)
}

// unnoticedPairs lists those whose later record is the organization's, since that is where the question was due.
// It holds a few keys for each member of staff in memory.
func (s survey) unnoticedPairs() (pairs []pair, err error) {
	first := map[string]sighting{}
	err = s.each(`SELECT p.id, f.organization_id, p.created_at, (SELECT max(raised_at) FROM apparent_duplicates WHERE person_id = p.id),
			p.given_name, p.middle_name, p.family_name,
			(SELECT coalesce(json_agg(d), '[]') FROM (SELECT college, licence FROM designations WHERE person_id = p.id) d)
		FROM affiliations f JOIN people p ON p.id = f.person_id WHERE f.home AND `+registrant+` ORDER BY p.id`, func(rows *sql.Rows) error {
		var seen sighting
		var name people.Name
		var licences []byte
		if err := rows.Scan(&seen.person, &seen.home, &seen.registered, &seen.questioned, &name.Given, &name.Middle, &name.Family, &licences); err != nil {
			return err
		}
		var designations people.Designations
		if err := json.Unmarshal(licences, &designations); err != nil {
			return err
		}
		for _, key := range identityKeys(name, designations) {
			earlier, matched := first[key]
			if !matched || earlier.person == seen.person {
				first[key] = seen
			} else if seen.home == s.Org && !seen.questioned.Valid && !earlier.questionedSince(seen.registered) {
				pairs = append(pairs, pair{earlier.person, seen.person})
			}
		}
		return nil
	})
	return slices.Compact(pairs), err
}

// identityKeys are what two records of one person would share.
func identityKeys(name people.Name, designations people.Designations) []string {
	keys := name.Keys()
	for _, designation := range designations {
		keys = append(keys, string(designation.College)+" "+designation.Key())
	}
	return keys
}

// QuestionDuplicates puts one record of each unnoticed pair in the queue of apparent duplicates. The daily sweep
// does that too, but passes over a first officer, and a match with someone who was once questioned about another.
// left counts the pairs that the responsible person may not question, such as one with their own record.
func (s *Service) QuestionDuplicates(ctx context.Context, responsible people.Actor, organization uuid.UUID) (left int, err error) {
	if !responsible.Holds(people.ResponsiblePerson, organization) {
		return 0, fault.ErrForbidden
	}
	data := s.survey(s.DB.WithContext(ctx), organization)
	pairs, err := data.unnoticedPairs()
	if err != nil {
		return 0, fmt.Errorf("find unnoticed duplicates: %w", err)
	}
	for _, pair := range pairs {
		person := pair.later
		if person == responsible.ID {
			person = pair.earlier
		}
		if _, err := s.Registrations.Question(ctx, responsible, person); err != nil && fault.KindOf(err) == 0 {
			return 0, fmt.Errorf("question a duplicate: %w", err)
		}
	}
	pairs, err = data.unnoticedPairs()
	return len(pairs), err
}
