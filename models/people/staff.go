package people

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
)

// Affiliate makes a member of staff known to an organization, as part of tx. The first is their home.
func Affiliate(tx *gorm.DB, to audit.About) error {
	return tx.Exec(`INSERT INTO affiliations (person_id, organization_id, home)
		SELECT @PersonID, @OrganizationID, NOT EXISTS (SELECT FROM affiliations WHERE person_id = @PersonID)
		ON CONFLICT (person_id, organization_id) DO NOTHING`, to).Error
}

// MoveHome makes one of a person's affiliations their home, as part of tx.
// It returns the home that they left, or uuid.Nil if nothing changed.
func MoveHome(tx *gorm.DB, to audit.About) (uuid.UUID, error) {
	var left []uuid.UUID
	err := tx.Raw(`UPDATE affiliations SET home = false WHERE person_id = @PersonID AND home AND organization_id <> @OrganizationID
		RETURNING organization_id`, to).Scan(&left).Error
	if err != nil || len(left) == 0 {
		return uuid.Nil, err
	}
	return left[0], tx.Exec(`UPDATE affiliations SET home = true WHERE person_id = @PersonID AND organization_id = @OrganizationID`, to).Error
}

// Grant gives a person a role, as part of tx.
func (d *Directory) Grant(tx *gorm.DB, from audit.Origin, to audit.About, role Role) error {
	return d.grant(tx, from, to, role, false)
}

// Derive is Grant for a role that comes with a group or another role, and goes with it.
func (d *Directory) Derive(tx *gorm.DB, from audit.Origin, to audit.About, role Role) error {
	return d.grant(tx, from, to, role, true)
}

func (d *Directory) grant(tx *gorm.DB, from audit.Origin, to audit.About, role Role, derived bool) error {
	if err := Affiliate(tx, to); err != nil {
		return err
	}
	err := tx.Exec(`INSERT INTO staff_roles (id, person_id, organization_id, role, granted_by, granted_at, derived)
		VALUES (?, ?, ?, ?, ?, ?, ?)`, NewID(), to.PersonID, to.OrganizationID, role, audit.OrNull(from.ActorID), d.Clock.Now(), derived).Error
	if err != nil {
		return err
	}
	return d.Trail.Record(tx, from, to, roleGranted{role})
}

// AcknowledgeRole notes, as part of tx, when the holder of a role said that they know what it permits (3.8.2a).
func AcknowledgeRole(tx *gorm.DB, held uuid.UUID, at time.Time) error {
	return tx.Exec(`UPDATE staff_roles SET acknowledged_at = ? WHERE id = ?`, at, held).Error
}

// AddUnnamedOfficer makes a post for someone whom the operator vouches for, as part of tx. They give
// their name when they use their code.
func (d *Directory) AddUnnamedOfficer(tx *gorm.DB, from audit.Origin, organization uuid.UUID, role Role) (audit.About, error) {
	officer, err := d.AddPerson(tx, from, organization, Person{Contact: Contact{Language: English}, Level: role.FoundingLevel()})
	if err != nil {
		return audit.About{}, err
	}
	about := audit.About{OrganizationID: organization, PersonID: officer.ID}
	return about, d.Grant(tx, from, about, role)
}

// EndRole takes a role away, as part of tx. It does nothing if the role is not held.
// Whatever rested on the role is the caller's to end.
func (d *Directory) EndRole(tx *gorm.DB, from audit.Origin, of audit.About, role Role) error {
	ended := tx.Exec(`UPDATE staff_roles SET ended_at = ? WHERE person_id = ? AND organization_id = ? AND role = ? AND ended_at IS NULL`,
		d.Clock.Now(), of.PersonID, of.OrganizationID, role)
	if ended.Error != nil || ended.RowsAffected == 0 {
		return ended.Error
	}
	return d.Trail.Record(tx, from, of, roleEnded{role})
}

// Holders lists who holds a role at an organization, by name. First officers who have not
// set up their account are left out.
func Holders(tx *gorm.DB, organization uuid.UUID, role Role) (holders []Person, err error) {
	err = tx.Raw(`SELECT p.* FROM people p JOIN staff_roles r ON r.person_id = p.id
		WHERE r.organization_id = ? AND r.role = ? AND r.ended_at IS NULL AND p.family_name <> ''
		ORDER BY lower(p.family_name), lower(p.given_name), p.id`, organization, role).Scan(&holders).Error
	return holders, err
}

// ProvenLevel is the level that a person's papers bear out. A first officer counts as AL2 until
// those of the operator's AL3 check are on file (3.5a, 3.6a).
func ProvenLevel(tx *gorm.DB, person Person) (Level, error) {
	if person.Level < AL3 {
		return person.Level, nil
	}
	var due bool
	err := tx.Raw(`SELECT EXISTS (SELECT FROM papers_due WHERE person_id = ?)`, person.ID).Scan(&due).Error
	if err != nil || due {
		return AL2, err
	}
	return AL3, nil
}
