package entitlement

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/people"
)

// candidate is everything about one person that criteria look at.
type candidate struct {
	people.Person
	posts        people.Posts
	designations people.Designations
	live         []Entitlement
	catalogue    Catalogue
	// organizations are those of the live entitlements.
	organizations []people.Organization
	// account is nil for someone who has none.
	account *credential.Facts
}

// loadCandidate takes one round trip, because every sign-in to a service and every use of a token comes here.
// The lists arrive as JSON, so their columns are named as the fields are.
func loadCandidate(tx *gorm.DB, id uuid.UUID) (candidate, error) {
	row, err := database.One[struct {
		Person        people.Person    `gorm:"embedded"`
		Facts         credential.Facts `gorm:"embedded"`
		HasAccount    bool
		Posts         people.Posts          `gorm:"serializer:json"`
		Designations  people.Designations   `gorm:"serializer:json"`
		Live          []Entitlement         `gorm:"serializer:json"`
		Catalogue     Catalogue             `gorm:"serializer:json"`
		Organizations []people.Organization `gorm:"serializer:json"`
	}](tx.Raw(`
		SELECT p.*, f.*, f.person_id IS NOT NULL has_account,
			(SELECT json_agg(x) FROM (
				SELECT role, organization_id, organization_name(organization_id)
				FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL ORDER BY id) x) posts,
			(SELECT json_agg(x) FROM (
				SELECT college, licence FROM designations WHERE person_id = p.id ORDER BY college) x) designations,
			(SELECT json_agg(x) FROM (
				SELECT id, person_id personID, organization_id organizationID, service_id serviceID, purpose, state, note,
					requested_by requestedBy, requested_at requestedAt, sponsor_id sponsorID, approved_at approvedAt,
					acknowledged_at acknowledgedAt, last_used_at lastUsedAt
				FROM entitlements WHERE person_id = p.id AND ended_at IS NULL ORDER BY id) x) live,
			(SELECT json_agg(x) FROM (
				SELECT id, code, name, french_name frenchName, permits, french_permits frenchPermits, level, personal,
					colleges, purpose, administrators_only administratorsOnly, prerequisites, retired
				FROM services ORDER BY lower(name), id) x) catalogue,
			(SELECT json_agg(x) FROM (
				SELECT id, name, domain, provider_id providerID, created_at createdAt FROM organizations
				WHERE id = ANY (ARRAY(SELECT organization_id FROM entitlements WHERE person_id = p.id AND ended_at IS NULL))) x) organizations
		FROM people p LEFT JOIN account_facts f ON f.person_id = p.id WHERE p.id = ?`, id))
	c := candidate{
		Person: row.Person, posts: row.Posts, designations: row.Designations,
		live: row.Live, catalogue: row.Catalogue, organizations: row.Organizations,
	}
	if err != nil {
		return candidate{}, err
	}
	if row.HasAccount {
		c.account = &row.Facts
	}
	c.Level, err = people.ProvenLevel(tx, c.Person)
	return c, err
}
