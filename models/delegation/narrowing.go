package delegation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/database"
)

// Narrowing is what a child's age does to the access of a parent, or of anyone else whose access ends at 16.
// The zero Narrowing is none in sight.
type Narrowing struct {
	// On may be past or still to come.
	On calendar.Date
	// Near is true from NoticeDays before On, and Begun from On.
	Near, Begun bool
	// Optional are the granted parts that open from On only with an Allowance.
	Optional []chart.Part
	// Left are the parts that open from On.
	Left []chart.Part
}

// outlastsNarrowing is true of the parts that a parent needs for a school form or in an emergency.
func outlastsNarrowing(part chart.Part) bool {
	return part == chart.Allergies || part == chart.Immunizations
}

// narrowsOn is the day on which access narrows, or zero if the organization has no age.
func (h ageHistory) narrowsOn(born calendar.Date, granted time.Time, zone *time.Location) calendar.Date {
	first := calendar.DateOf(granted.In(zone))
	on := later(born.AddYears(usualAge), first)
	for _, choice := range h {
		birthday, chosen := born.AddYears(choice.Age), calendar.DateOf(choice.ChosenAt.In(zone))
		switch warned := chosen.AddDays(NoticeDays); {
		case choice.Age == NoAge:
			on = calendar.Date{}
		case !choice.ChosenAt.After(granted):
			on = later(birthday, first)
		case on.IsZero() || on.After(warned):
			on = later(birthday, warned)
		case on.After(chosen): // Both have had their warning.
			on = later(birthday, on)
		default: // The child was told that their record is closed, so a higher age does not open it.
			return on
		}
	}
	return on
}

func later(a, b calendar.Date) calendar.Date {
	if a.After(b) {
		return a
	}
	return b
}

// narrow applies the patient's age to a delegation that has been assessed, and has its allowances.
func (d *Delegation) narrow(ages ageHistory, clock calendar.Clock) {
	if !d.UntilSixteen || d.State == Ended {
		return
	}
	on, today := ages.narrowsOn(d.Patient.BirthDate, d.GrantedAt, clock.Zone), clock.Today()
	optional := slices.DeleteFunc(slices.Clone(d.Parts), outlastsNarrowing)
	if on.IsZero() || !on.Before(d.End.On) || len(optional) == 0 {
		return
	}
	left := slices.DeleteFunc(slices.Clone(d.Parts), func(part chart.Part) bool {
		return !outlastsNarrowing(part) && !slices.Contains(d.Wish.Parts, part) && !slices.Contains(d.Need.Parts, part)
	})
	d.Narrowing = Narrowing{On: on, Near: !today.AddDays(NoticeDays).Before(on), Begun: !today.Before(on), Optional: optional, Left: left}
	if d.Narrowing.Begun {
		d.Parts = left
	}
}

// narrowAll is narrow for a list.
func (s *Service) narrowAll(tx *gorm.DB, found []Delegation) error {
	var organizations []uuid.UUID
	for _, d := range found {
		if d.UntilSixteen && !slices.Contains(organizations, d.OrganizationID) {
			organizations = append(organizations, d.OrganizationID)
		}
	}
	histories, err := ageHistories(tx, organizations...)
	if err != nil {
		return err
	}
	for i := range found {
		found[i].narrow(histories[found[i].OrganizationID], s.Clock)
	}
	return nil
}

// narrowingToTell is the day that both people should have been given by now, or zero.
func (d Delegation) narrowingToTell() calendar.Date {
	if d.StartedAt == nil || !d.Narrowing.Near {
		return calendar.Date{}
	}
	return d.Narrowing.On
}

func (d Delegation) owesNewsOfNarrowing() bool {
	return d.State != Ended && d.narrowingToTell() != d.NarrowingTold
}

// tellOfNarrowing gives both people the day. It first takes back one that a new age or birth date has made untrue.
func (s *Service) tellOfNarrowing(tx *gorm.DB, from audit.Origin, d Delegation) error {
	if !d.owesNewsOfNarrowing() {
		return nil
	}
	day := d.narrowingToTell()
	if !d.NarrowingTold.IsZero() {
		if err := s.tellBoth(tx, d, narrowingMovedMail, delegateNarrowingMovedMail, d.NarrowingTold); err != nil {
			return err
		}
	}
	if !day.IsZero() {
		if err := s.tellBoth(tx, d, narrowingMail, delegateNarrowingMail, day); err != nil {
			return err
		}
	}
	if err := tx.Exec(`UPDATE delegations SET narrowing_told = ? WHERE id = ?`, day, d.ID).Error; err != nil {
		return fmt.Errorf("tell of narrowing: %w", err)
	}
	return s.Trail.Record(tx, from, d.aboutPatient(), narrowingTold{d.mention(), d.NarrowingTold, day})
}

func (s *Service) tellBoth(tx *gorm.DB, d Delegation, toPatient, toDelegate string, day calendar.Date) error {
	if err := s.writeToPatient(tx, d, toPatient, day, ""); err != nil {
		return err
	}
	return s.writeToDelegate(tx, d, toDelegate, day, "")
}

// sweepNarrowings sends the notices that are due.
func (s *Service) sweepNarrowings(ctx context.Context) error {
	// A day to spare, for a birthday on 29 February.
	born := s.Clock.Today().AddDays(NoticeDays + 1).AddYears(-YoungestAge)
	found, err := s.find(s.DB.WithContext(ctx), "g.closed_on IS NULL AND g.until_sixteen AND (p.birth_date <= ? OR g.narrowing_told IS NOT NULL)", born)
	for _, seen := range found {
		if !seen.owesNewsOfNarrowing() {
			continue
		}
		err = errors.Join(err, database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
			d, err := s.lockOne(tx, "g.id = ?", seen.ID)
			if err != nil {
				return err
			}
			return s.tellOfNarrowing(tx, audit.Origin{}, d)
		}))
	}
	return err
}
