// Package importlink stores what the references in earlier imports led to. The importer adds
// links, and a merge redirects them.
package importlink

import (
	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/keyring"
)

// Link is one name by which a source knows something, and what that is here.
type Link struct {
	OrganizationID uuid.UUID
	KeyHash        keyring.Digest
	Base, Target   string
}

// TableName tells GORM where links live.
func (Link) TableName() string { return "import_links" }

// Add stores those of the links that are new, as part of tx.
func Add(tx *gorm.DB, links []Link) error {
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(links).Error
}

// Remove forgets that a key led to a target in an organization, whatever its base, as part of tx.
func Remove(tx *gorm.DB, organization uuid.UUID, key keyring.Digest, target string) error {
	return tx.Exec(`DELETE FROM import_links WHERE organization_id = ? AND key_hash = ? AND target = ?`, organization, key, target).Error
}

// Redirect makes the references that led to a closed file lead to the kept one, as part of tx.
func Redirect(tx *gorm.DB, closed, kept uuid.UUID) error {
	return tx.Exec(`WITH old AS (DELETE FROM import_links WHERE target = ? RETURNING *)
		INSERT INTO import_links (organization_id, key_hash, base, target)
		SELECT organization_id, key_hash, base, ? FROM old ON CONFLICT DO NOTHING`, closed.String(), kept.String()).Error
}
