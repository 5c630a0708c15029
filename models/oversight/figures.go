package oversight

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/people"
	"vestibule/models/proofing"
)

// Weeks is how far back the figures go. That is within the 60 days for which every event is online.
const Weeks = 8

// Figures are counts, and name nobody.
type Figures struct {
	Weeks [Weeks]Week
	// Of the people given a PIN in the period, Started have begun to enrol and Finished have an account.
	Invited, Started, Finished int
	// Enrolled is the enrolments by PIN in the period, of which OptedOut declined a second factor.
	Enrolled, OptedOut int
	// Of all patients with an account in use, WithoutFactor have no second factor now.
	Accounts, WithoutFactor int
}

// Week is seven days from Start.
type Week struct {
	Start calendar.Date
	// Enrolments are in the order of Routes, and Failures in that of FailureKinds.
	Enrolments, Failures []int
}

// Routes lists the ways in which a patient comes by a PIN.
func Routes() []proofing.Method {
	return []proofing.Method{proofing.InPerson, proofing.Video, proofing.Phone, proofing.EarlierRecord}
}

// FailureKinds lists the events that count as failures.
func FailureKinds() []string {
	return []string{"authentication.failed", "enrolment.refused", "identity.not_verified", "authentication.locked_out"}
}

type tally struct {
	Day             calendar.Date
	What            string
	Count, OptedOut int
}

// Figures counts enrolments, drop-off, opt-outs and failures at an overseer's organizations.
func (s *Service) Figures(ctx context.Context, overseer people.Actor) (f Figures, err error) {
	first, zone := s.Clock.Today().AddDays(1-7*Weeks), s.Clock.Zone
	var enrolments, failures []tally
	err = s.Ledger.Snapshot(ctx, func(tx *gorm.DB) error {
		in, err := scopeOf(tx, overseer, Overseers()...)
		if err != nil {
			return err
		}
		events := func(kinds ...string) *gorm.DB {
			return in.limit(tx.Table("audit_events")).Where("kind IN ? AND at >= ?", kinds, first.In(zone))
		}
		return errors.Join(
			tx.Raw(`SELECT CAST(timezone(?, e.at) AS date) AS day, c.method AS what, count(*),
					count(*) FILTER (WHERE e.details->>'opted_out' = 'true') AS opted_out
				FROM (?) e JOIN invitations i ON i.id = CAST(e.details->>'invitation' AS uuid) JOIN identity_checks c ON c.id = i.check_id
				WHERE i.patient_id IS NOT NULL GROUP BY 1, 2`, zone.String(), events("enrolment.completed")).Scan(&enrolments).Error,
			tx.Raw(`SELECT CAST(timezone(?, at) AS date) AS day, kind AS what, count(*) FROM (?) e GROUP BY 1, 2`,
				zone.String(), events(FailureKinds()...).Select("at, kind")).Scan(&failures).Error,
			tx.Raw(`SELECT count(*), count(*) FILTER (WHERE started OR finished), count(*) FILTER (WHERE finished) FROM (
					SELECT bool_or(e.invitation IS NOT NULL) AS started, bool_or(state = 'spent') AS finished
					FROM invitations LEFT JOIN (?) e ON e.invitation = id
					WHERE organization_id IN ? AND patient_id IS NOT NULL AND issued_at >= ? GROUP BY person_id) invited`,
				events("enrolment.started").Select("CAST(details->>'invitation' AS uuid) AS invitation"), in.organizations, first.In(zone),
			).Row().Scan(&f.Invited, &f.Started, &f.Finished),
			tx.Raw(`SELECT count(*), count(*) FILTER (WHERE passkeys = 0 AND sealed_seed IS NULL AND phone_sealed IS NULL)
				FROM accounts JOIN patients ON id = person_id WHERE organization_id IN ? AND revoked_at IS NULL`, in.organizations).Row().Scan(&f.Accounts, &f.WithoutFactor),
		)
	})
	for i := range f.Weeks {
		week := Week{first.AddDays(7 * i), make([]int, len(Routes())), make([]int, len(FailureKinds()))}
		within := func(t tally) bool { return !t.Day.Before(week.Start) && t.Day.Before(week.Start.AddDays(7)) }
		for _, t := range enrolments {
			if route := slices.Index(Routes(), proofing.Method(t.What)); route >= 0 && within(t) {
				week.Enrolments[route] += t.Count
				f.Enrolled, f.OptedOut = f.Enrolled+t.Count, f.OptedOut+t.OptedOut
			}
		}
		for _, t := range failures {
			if within(t) {
				week.Failures[slices.Index(FailureKinds(), t.What)] += t.Count
			}
		}
		f.Weeks[i] = week
	}
	return f, err
}
