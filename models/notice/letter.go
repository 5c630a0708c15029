package notice

import (
	"cmp"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/database"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// Letter is a notice addressed as of now, ready to be put into words.
type Letter struct {
	To Recipient
	// Organization is the name of the one that writes, or empty.
	Organization string
	Message      string
	Values       Values
	Appointment  *Appointment

	deadline time.Time
}

func (o *Outbox) address(tx *gorm.DB, notice row) (Letter, error) {
	kept, err := keyring.OpenJSON[private](o.Keys, notice.label(), notice.Sealed)
	if err != nil {
		return Letter{}, err
	}
	letter := Letter{To: kept.Visitor, Message: notice.Message, Values: kept.Values, Appointment: kept.Appointment, deadline: kept.Deadline}
	if notice.PersonID.Valid {
		person, err := people.LoadPerson(tx, notice.PersonID.UUID)
		if err != nil {
			return Letter{}, err
		}
		letter.To = Recipient{person.Full(), person.Email, cmp.Or(kept.Language, person.Language)}
	}
	if notice.OrganizationID.Valid {
		organization, err := people.LoadOrganization(tx, notice.OrganizationID.UUID)
		if err != nil {
			return Letter{}, err
		}
		letter.Organization = organization.Name
	}
	return letter, nil
}

func undeliverable() []State { return []State{Refused, NoAddress, NoMailServer} }

// undelivered narrows a query to the notices of these organizations that need a letter on paper.
func undelivered(tx *gorm.DB, organizations []uuid.UUID) *gorm.DB {
	return tx.Where("organization_id IN ? AND state IN ?", organizations, undeliverable())
}

// Print puts an undelivered notice into words for a letter on paper. It has no link or code.
// Like MarkPosted, it takes the organizations where the caller found its actor to have the right.
func (o *Outbox) Print(tx *gorm.DB, organizations []uuid.UUID, id uuid.UUID) (Content, error) {
	notice, err := database.One[row](undelivered(tx, organizations).Where("id = ?", id))
	if err != nil {
		return Content{}, err
	}
	letter, err := o.address(tx, notice)
	if err != nil {
		return Content{}, err
	}
	return o.Render(letter)
}

// MarkPosted records, as part of tx, that an undelivered notice has now gone on paper.
func (o *Outbox) MarkPosted(tx *gorm.DB, from audit.Origin, organizations []uuid.UUID, id uuid.UUID) error {
	notice, err := database.One[row](undelivered(database.ForUpdate(tx), organizations).Where("id = ?", id))
	if err != nil {
		return err
	}
	return o.settle(tx, from, notice, outcome{State: Posted})
}
