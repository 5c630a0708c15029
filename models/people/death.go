package people

import (
	"cmp"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
)

// EnterDeath puts a death on a patient's file, or changes its date, as part of tx.
// The date is zero when it is not known. What follows from a death is the caller's to see to.
func (d *Directory) EnterDeath(tx *gorm.DB, from audit.Origin, id uuid.UUID, on calendar.Date) error {
	before, err := d.LockFile(tx, id)
	if err != nil {
		return err
	}
	after := before
	after.Deceased, after.DeceasedOn, after.DeathByHand = true, on, before.DeathByHand || !before.Deceased
	return d.updateFile(tx, from, before, after)
}

// RemoveDeath takes a death off a patient's file, whoever put it there, as part of tx.
func (d *Directory) RemoveDeath(tx *gorm.DB, from audit.Origin, id uuid.UUID) error {
	before, err := d.LockFile(tx, id)
	if err != nil {
		return err
	}
	after := before
	after.Deceased, after.DeceasedOn, after.DeathByHand = false, calendar.Date{}, false
	return d.updateFile(tx, from, before, after)
}

// keepingDeathOf carries over a death that staff entered. A system that has not heard of it goes on
// listing the patient as living; one that has may know the date better.
func (f File) keepingDeathOf(other File) File {
	if other.DeathByHand {
		f.Deceased, f.DeceasedOn, f.DeathByHand = true, cmp.Or(f.DeceasedOn, other.DeceasedOn), true
	}
	return f
}
