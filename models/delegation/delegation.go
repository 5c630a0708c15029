// Package delegation lets one person open another's record: a substitute decision-maker on a
// legal authority (P7a, P7b), or someone the patient chose (P7c).
//
//	Ask ────▶ request ─┐
//	Invite ─▶ request ─┼─▶ Grant, at the desk ─▶ Waiting ──PIN──▶ Active ◀──Lift───┐
//	walk-in ───────────┘                                          ▲ │ └──Object──▶ Paused
//	Share, with someone already verified ─────────────────────────┘ ▼
//	                   last day, 16th birthday, death, Revoke, Withdraw, Resign: Ended
//
// A delegation's state, and the parts that a child's age leaves open, are worked out from stored facts
// and the clock each time it is read.
// Sweep only tells people what has already happened.
package delegation

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/chart"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/throttle"
)

// Service grants, checks and ends delegations.
type Service struct {
	DB         *gorm.DB
	Keys       *keyring.Ring
	Clock      calendar.Clock
	Trail      audit.Trail
	People     *people.Directory
	Checks     *proofing.Service
	Enrolments *enrolment.Service
	Vault      *evidence.Vault
	Outbox     *notice.Outbox
	Limiter    *throttle.Limiter
}

// AdultAge is the age from which someone may be a delegate (3.2b), and at which a parent stops being one.
const AdultAge = 16

// State is how a delegation stands. Only an Active one opens anything.
type State string

// The states.
const (
	Waiting State = "waiting" // For the delegate to redeem their PIN.
	Active  State = "active"
	Paused  State = "paused"
	Ended   State = "ended"
)

// Cause is why a delegation ends.
type Cause string

// The causes. The first four need nobody to do anything.
const (
	Expired       Cause = "expired"
	TurnedSixteen Cause = "turned_sixteen"
	Died          Cause = "died"
	NotDead       Cause = "not_dead" // The death behind an estate trustee's access was recorded in error.
	Revoked       Cause = "revoked"
	Withdrawn     Cause = "withdrawn"
	Resigned      Cause = "resigned"
	AccountClosed Cause = "account_closed" // The account that held it, or that shared it, was revoked.
)

// Scope is how much of a record is open, and for how long.
type Scope struct {
	Parts []chart.Part `json:"parts" gorm:"serializer:json"`
	// LastDay is the last on which it opens, or zero for no end date.
	LastDay calendar.Date `json:"last_day"`
}

// Grant is a delegation as it is stored.
type Grant struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	PatientID      uuid.UUID
	DelegateID     uuid.UUID
	Standing
	Proof Proof
	Scope
	UntilSixteen bool
	CheckID      uuid.NullUUID
	GrantedBy    uuid.UUID
	GrantedAt    time.Time
	StartedAt    *time.Time
	// ClosedOn and Cause make an ending final, whatever is later corrected in the patient's file.
	ClosedOn     calendar.Date
	ClosedBy     uuid.NullUUID
	Cause        Cause
	SealedReason []byte
	// NarrowingTold is the day of narrowing that both people were last given.
	NarrowingTold calendar.Date
}

// TableName tells GORM where grants live.
func (Grant) TableName() string { return "delegations" }

func (g Grant) aboutPatient() audit.About {
	return audit.About{OrganizationID: g.OrganizationID, PersonID: g.PatientID}
}

func (g Grant) aboutDelegate() audit.About {
	return audit.About{OrganizationID: g.OrganizationID, PersonID: g.DelegateID}
}

func (g Grant) hasParty(staff people.Actor) bool {
	return staff.ID == g.DelegateID || staff.ID == g.PatientID
}

// End is the first day without access, and why. The zero End is none in sight.
type End struct {
	On    calendar.Date
	Cause Cause
}

// Delegation is a grant with its two people, as it stands now. Its Parts are those that open today.
type Delegation struct {
	Grant
	Patient  people.Patient `gorm:"embedded;embeddedPrefix:p_"`
	Delegate people.Person  `gorm:"embedded;embeddedPrefix:d_"`
	// Contested is true while an objection stands, and PatientObjects while the patient's own does.
	Contested, PatientObjects bool
	State                     State `gorm:"-"`
	// End may be past or still to come.
	End       End       `gorm:"-"`
	Narrowing Narrowing `gorm:"-"`
	// Wish and Need are the allowances in force.
	Wish, Need Allowance `gorm:"-"`
}

func (d Delegation) endAsOf(today calendar.Date) End {
	if !d.ClosedOn.IsZero() {
		return End{d.ClosedOn, d.Cause}
	}
	var ends []End
	if !d.LastDay.IsZero() {
		ends = append(ends, End{d.LastDay.AddDays(1), Expired})
	}
	if d.UntilSixteen {
		ends = append(ends, End{d.Patient.BirthDate.AddYears(AdultAge), TurnedSixteen})
	}
	switch trustee := d.Authority == EstateTrustee; {
	case d.Patient.Deceased && !trustee:
		ends = append(ends, End{today, Died})
	case !d.Patient.Deceased && trustee:
		ends = append(ends, End{today, NotDead})
	}
	if len(ends) == 0 {
		return End{}
	}
	return slices.MinFunc(ends, func(a, b End) int { return a.On.Compare(b.On) })
}

func (d *Delegation) assess(today calendar.Date) {
	d.End = d.endAsOf(today)
	switch {
	case !d.ClosedOn.IsZero(), d.End != End{} && !today.Before(d.End.On):
		d.State = Ended
	case d.Contested:
		d.State = Paused
	case d.StartedAt == nil:
		d.State = Waiting
	default:
		d.State = Active
	}
}

// find lists the delegations that a condition on g selects: those that have not ended first, then by name.
func (s *Service) find(tx *gorm.DB, condition string, values ...any) (found []Delegation, err error) {
	err = tx.Raw(`
		SELECT g.*,
			p.id p_id, p.given_name p_given_name, p.middle_name p_middle_name, p.family_name p_family_name,
			p.birth_date p_birth_date, p.language p_language, f.organization_id p_organization_id,
			f.mrn p_mrn, f.deceased p_deceased, f.deceased_on p_deceased_on,
			d.id d_id, d.given_name d_given_name, d.middle_name d_middle_name, d.family_name d_family_name,
			d.birth_date d_birth_date, d.email d_email, d.phone d_phone, d.language d_language, d.level d_level,
			EXISTS (SELECT FROM objections_against WHERE against = g.id AND lifted_at IS NULL) contested,
			EXISTS (SELECT FROM objections_against WHERE against = g.id AND lifted_at IS NULL AND source = 'patient') patient_objects
		FROM delegations g
		JOIN patients f ON f.id = g.patient_id JOIN people p ON p.id = g.patient_id JOIN people d ON d.id = g.delegate_id
		WHERE `+condition+` ORDER BY lower(p.family_name), lower(p.given_name), g.id DESC`, values...).Scan(&found).Error
	if err != nil {
		return nil, err
	}
	today := s.Clock.Today()
	for i := range found {
		found[i].assess(today)
	}
	if err := loadAllowances(tx, found); err != nil {
		return nil, err
	}
	if err := s.narrowAll(tx, found); err != nil {
		return nil, err
	}
	over := map[State]int{Ended: 1}
	slices.SortStableFunc(found, func(a, b Delegation) int { return cmp.Compare(over[a.State], over[b.State]) })
	return found, nil
}

// lock is find for a change. Changes take turns on the delegate's row, which spending a PIN locks too.
func (s *Service) lock(tx *gorm.DB, condition string, values ...any) ([]Delegation, error) {
	err := tx.Exec(`SELECT FROM people WHERE id IN (SELECT delegate_id FROM delegations g WHERE `+condition+`) ORDER BY id FOR NO KEY UPDATE`, values...).Error
	if err != nil {
		return nil, err
	}
	return s.find(tx, condition, values...)
}

func (s *Service) findOne(tx *gorm.DB, condition string, values ...any) (Delegation, error) {
	return first(s.find(tx, condition, values...))
}

func (s *Service) lockOne(tx *gorm.DB, condition string, values ...any) (Delegation, error) {
	return first(s.lock(tx, condition, values...))
}

func first(found []Delegation, err error) (Delegation, error) {
	if err != nil || len(found) == 0 {
		return Delegation{}, cmp.Or(err, error(fault.ErrNotFound))
	}
	return found[0], nil
}

const openBetween = "g.delegate_id = ? AND g.patient_id = ? AND g.closed_on IS NULL"
