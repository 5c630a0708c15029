package registration

import (
	"context"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// Sweep holds the later of any two records that are alike and were never questioned, as earlier
// releases let some through (3.7.2a). Its account and any open code keep working meanwhile.
func (s *Service) Sweep(ctx context.Context) error {
	return s.change(ctx, func(tx *gorm.DB) error {
		var staff []struct {
			audit.About
			people.Name
			// Registered is false for a first officer, whom the operator vouched for.
			Registered bool
			Licences   []string `gorm:"serializer:json"`
		}
		err := tx.Raw(`SELECT a.organization_id, a.person_id, given_name, middle_name, family_name,
				EXISTS (SELECT FROM registrations WHERE person_id = p.id AND operator = '') AS registered,
				(SELECT json_agg(college || ' ' || licence_key) FROM designations WHERE person_id = p.id) AS licences
			FROM affiliations a JOIN people p ON p.id = a.person_id
			WHERE a.home AND family_name <> '' AND NOT EXISTS (SELECT FROM apparent_duplicates WHERE person_id = p.id)
			ORDER BY p.id`).Scan(&staff).Error
		if err != nil {
			return fmt.Errorf("list staff: %w", err)
		}
		seen := map[string]bool{}
		for _, member := range staff {
			keys := append(member.Keys(), member.Licences...)
			if member.Registered && slices.ContainsFunc(keys, func(key string) bool { return seen[key] }) {
				if _, err := s.hold(tx, audit.Origin{}, member.About, nil); err != nil {
					return fmt.Errorf("hold an apparent duplicate: %w", err)
				}
			}
			for _, key := range keys {
				seen[key] = true
			}
		}
		return nil
	})
}
