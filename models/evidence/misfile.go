package evidence

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// Misfile records, as part of tx, that the documents of these matters are not about the person under whom
// they were filed. From then on only a privacy officer opens them, and that is no part of the person's history.
// The caller records the event.
func (*Vault) Misfile(tx *gorm.DB, matters ...uuid.UUID) error {
	for _, matter := range matters {
		if err := tx.Exec(`INSERT INTO misfilings (matter_id) VALUES (?) ON CONFLICT DO NOTHING`, matter).Error; err != nil {
			return err
		}
	}
	return nil
}

func isMisfiled(tx *gorm.DB, matter uuid.UUID) (misfiled bool, err error) {
	err = tx.Raw(`SELECT EXISTS (SELECT FROM misfilings WHERE matter_id = ?)`, matter).Scan(&misfiled).Error
	return misfiled, err
}

// reach says whether the actor's roles open a document, and whom the trail should name when they try.
func (f Filing) reach(actor people.Actor, misfiled bool) (open bool, about audit.About) {
	if misfiled {
		return actor.Holds(people.PrivacyOfficer, f.OrganizationID), audit.About{OrganizationID: f.OrganizationID}
	}
	return f.openTo(actor), f.about()
}
