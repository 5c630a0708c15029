package accreditation

import (
	"database/sql"
	"encoding/json"

	"github.com/google/uuid"

	"vestibule/models/fold"
	"vestibule/models/people"
)

// registrant is true of the person p unless their record was closed as a duplicate, or awaits a first officer's name.
const registrant = `p.family_name <> ''
	AND NOT EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id AND same_as IS NOT NULL)
	AND NOT EXISTS (SELECT FROM account_cases WHERE person_id = p.id AND ground = 'duplicate')`

// unnoticedDuplicates finds the staff who match someone registered before them, anywhere in the installation,
// and of whom nobody was asked whether they are the same (3.7.2a). The match itself may be another
// organization's, and is never named.
func unnoticedDuplicates() measure {
	staff := population{
		from:   `affiliations f JOIN people p ON p.id = f.person_id WHERE f.organization_id = @Org AND ` + registrant,
		record: "p.id", at: "p.created_at", person: "p.id",
	}
	m := staff.figure("unnoticed_duplicates")
	m.find = func(s survey, visit func(Case)) error {
		unnoticed, err := s.unnoticedMatches()
		if err != nil || len(unnoticed) == 0 {
			return err
		}
		return staff.cases(s, `''`, func(c Case, _ string) {
			if unnoticed[c.PersonID.UUID] {
				visit(c)
			}
		})
	}
	return m
}

// unnoticedMatches has the later of each such pair and, if one organization registered both, the earlier.
// It holds a few keys for each member of staff in memory.
func (s survey) unnoticedMatches() (map[uuid.UUID]bool, error) {
	type sighting struct {
		person, home uuid.UUID
		questioned   bool
	}
	first, unnoticed := map[string]sighting{}, map[uuid.UUID]bool{}
	err := s.each(`SELECT p.id, f.organization_id, p.given_name, p.middle_name, p.family_name, EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id),
			(SELECT coalesce(json_agg(d), '[]') FROM (SELECT college, licence FROM designations WHERE person_id = p.id) d)
		FROM affiliations f JOIN people p ON p.id = f.person_id WHERE f.home AND `+registrant+` ORDER BY p.id`, func(rows *sql.Rows) error {
		var seen sighting
		var name people.Name
		var licences []byte
		if err := rows.Scan(&seen.person, &seen.home, &name.Given, &name.Middle, &name.Family, &seen.questioned, &licences); err != nil {
			return err
		}
		var designations people.Designations
		if err := json.Unmarshal(licences, &designations); err != nil {
			return err
		}
		for _, key := range identityKeys(name, designations) {
			earlier, matched := first[key]
			if !matched {
				first[key] = seen
			} else if !seen.questioned && !earlier.questioned {
				unnoticed[seen.person] = true
				unnoticed[earlier.person] = unnoticed[earlier.person] || earlier.home == seen.home
			}
		}
		return nil
	})
	return unnoticed, err
}

// identityKeys are what two records of one person would share.
func identityKeys(name people.Name, designations people.Designations) []string {
	keys := []string{"name " + fold.Key(name.Given+name.Family)}
	for _, designation := range designations {
		keys = append(keys, string(designation.College)+" "+licenceKey(designation))
	}
	return keys
}
