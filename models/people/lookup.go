package people

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// maxFound is the most people that one lookup shows.
const maxFound = 50

// Found is a person as a lookup lists them.
type Found struct {
	ID uuid.UUID
	Name
	Level    Level
	Capacity Capacity
	UserID   string
	MRN      string
	// Roles are those held at the searcher's organizations.
	Roles []Role `gorm:"serializer:json"`
	// Keys are the folded licence numbers, and every user ID that they have had.
	Keys []string `gorm:"serializer:json"`
}

func (f Found) fits(text string) bool {
	key := fold.Key(text)
	return slices.Contains(f.Keys, key) || slices.Contains(f.Keys, Designation{Licence: text}.Key()) || f.Fits(text)
}

// Fits reports whether every word typed is somewhere in the name. A word of one or two letters must start a part of it.
func (n Name) Fits(typed string) bool {
	whole, parts := fold.Key(n.Full()), fold.Words(n.Full())
	for _, word := range fold.Words(typed) {
		starts := slices.ContainsFunc(parts, func(part string) bool { return strings.HasPrefix(part, word) })
		if !starts && (len(word) < 3 || !strings.Contains(whole, word)) {
			return false
		}
	}
	return true
}

// Lookup finds people of the actor's organizations by name, user ID, licence number or MRN.
// Empty text lists the staff. Only the roles that deal with patients and delegates find those.
func (d *Directory) Lookup(ctx context.Context, actor Actor, text string) (found []Found, more bool, err error) {
	organizations := actor.Where(AsStaff.SeenBy()...)
	if len(organizations) == 0 {
		return nil, false, fault.ErrForbidden
	}
	if err := CheckLength("q", text); err != nil {
		return nil, false, err
	}
	err = database.Transact(ctx, d.DB, func(tx *gorm.DB) error {
		var public []uuid.UUID
		if fold.Key(text) != "" {
			public = actor.Where(AsPatient.SeenBy()...)
		}
		if found, err = staffAndDelegates(tx, organizations, public); err != nil {
			return err
		}
		found = slices.DeleteFunc(found, func(f Found) bool { return !f.fits(text) })
		if len(public) > 0 {
			patients, err := patientsCalled(tx, public, text)
			if err != nil {
				return err
			}
			found = append(found, patients...)
		}
		found, more = found[:min(len(found), maxFound)], len(found) > maxFound
		event := peopleSearched{Shown: []uuid.UUID{}}
		for _, person := range found {
			event.Shown = append(event.Shown, person.ID)
		}
		return d.Trail.Record(tx, actor.From, audit.About{OrganizationID: organizations[0]}, event)
	})
	return found, more, err
}

// staffAndDelegates reads them all, to be folded here. Unlike patients they are few.
func staffAndDelegates(tx *gorm.DB, staffAt, delegatesAt []uuid.UUID) (all []Found, err error) {
	err = tx.Raw(`SELECT p.id, given_name, middle_name, family_name, level, capacity, a.user_id,
			(SELECT json_agg(DISTINCT role) FROM staff_roles WHERE person_id = p.id AND organization_id IN @staff AND ended_at IS NULL) AS roles,
			(SELECT json_agg(key) FROM (SELECT licence_key AS key FROM designations WHERE person_id = p.id
				UNION ALL SELECT user_key FROM user_ids WHERE person_id = p.id) keys) AS keys
		FROM (SELECT person_id, capacity FROM ties WHERE capacity = 'staff' AND organization_id IN @staff
			UNION SELECT person_id, capacity FROM ties WHERE capacity = 'delegate' AND organization_id IN @delegates
		) known JOIN people p ON p.id = known.person_id LEFT JOIN accounts a ON a.person_id = p.id
		WHERE family_name <> '' AND NOT EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id AND same_as IS NOT NULL)
		ORDER BY capacity DESC, lower(family_name), lower(given_name), p.id`,
		sql.Named("staff", staffAt), sql.Named("delegates", delegatesAt)).Scan(&all).Error
	return all, err
}

func patientsCalled(tx *gorm.DB, organizations []uuid.UUID, text string) (found []Found, err error) {
	err = tx.Raw(`SELECT id, given_name, middle_name, family_name, level, 'patient' AS capacity, mrn, user_id
		FROM patients JOIN people USING (id) LEFT JOIN accounts ON person_id = id
		WHERE organization_id IN @organizations AND id IN (
			SELECT id FROM patients WHERE name_words @@ CAST(@prefixes AS tsquery) OR mrn_key = @mrn
			UNION SELECT person_id FROM accounts WHERE user_key = @key)
		ORDER BY lower(family_name), lower(given_name), mrn LIMIT @limit`,
		sql.Named("organizations", organizations), sql.Named("prefixes", NameQuery(text)),
		sql.Named("mrn", MRNKey(text)), sql.Named("key", fold.Key(text)), sql.Named("limit", maxFound+1)).Scan(&found).Error
	return found, err
}
