package accreditation

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// rule is one of the standard's, with the settings that bear on it and what the data can show of it.
type rule struct {
	id       string
	settings []string
	measures []measure
}

// measure counts something. Its id ends the ID of the message that says what.
type measure struct {
	id string
	// breach is true if each thing counted is a breach of the rule.
	breach bool
	// either is true if the count is only a yes or a no.
	either bool
	// A measure has one of these: query goes through the data, and read looks at the pack's own records.
	query func(survey) (int, error)
	read  func(Pack) int
}

// survey is one organization's data being counted.
type survey struct {
	*Service
	tx *gorm.DB
	parameters
}

// parameters are what a measure's SQL may mention.
type parameters struct {
	Org  uuid.UUID
	Now  time.Time
	Zone string
	// Since is 60 days ago. Every event after it is online.
	Since time.Time
	// A password set by one of these moments has expired.
	StaffExpiry, PatientExpiry time.Time
}

func ruled(id string, measures ...measure) rule { return rule{id: id, measures: measures} }

func (r rule) set(settings ...string) rule {
	r.settings = settings
	return r
}

// tally counts the rows of a FROM clause.
func tally(id, from string) measure {
	return counted(id, func(s survey) (count int, err error) {
		err = s.tx.Raw("?", clause.NamedExpr{SQL: "SELECT count(*) FROM " + from, Vars: []any{s.parameters}}).Scan(&count).Error
		return count, err
	})
}

// none is tally for rows that should not exist.
func none(id, from string) measure { return zero(tally(id, from)) }

// events is a FROM clause for those of a kind in the last 60 days, as e.
func events(kind string) string {
	return `audit_events e WHERE e.organization_id = @Org AND e.kind = '` + kind + `' AND e.at > @Since`
}

// recent counts those events.
func recent(id, kind string) measure { return tally(id, events(kind)) }

// counted is a figure that takes more than a FROM clause.
func counted(id string, query func(survey) (int, error)) measure {
	return measure{id: id, query: query}
}

// known is a figure that the pack's own records give.
func known(id string, read func(Pack) int) measure { return measure{id: id, read: read} }

// zero makes each thing that m counts a breach.
func zero(m measure) measure {
	m.breach = true
	return m
}

// unless is one breach when something that the pack already knows is not so.
func unless(id string, holds func(Pack) bool) measure {
	return measure{id: id, breach: true, either: true, read: func(pack Pack) int {
		if holds(pack) {
			return 0
		}
		return 1
	}}
}

func howMany[T any](items []T, pick func(T) bool) (count int) {
	for _, item := range items {
		if pick(item) {
			count++
		}
	}
	return count
}

// Fragments that several measures share.
const (
	members = `(SELECT person_id FROM account_organizations WHERE organization_id = @Org)`
	checks  = `identity_checks c WHERE organization_id = @Org AND passed`
	// inUse are the organization's accounts that are neither suspended nor revoked.
	inUse = `accounts a JOIN people p ON p.id = a.person_id
		WHERE a.person_id IN ` + members + `
		AND a.revoked_at IS NULL AND a.suspended_at IS NULL`
	privileged = `EXISTS (SELECT FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL AND role <> 'clinician')`
	cases      = `account_cases c WHERE organization_id = @Org`
	// unexplained cases were opened by a person, who gave no reason. One that a rule opened has only its ground.
	unexplained = ` AND opened_by IS NOT NULL AND ground NOT IN ('user_request', 'review')
		AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id AND kind = 'reason')`
	entitled = `entitlements e JOIN services s ON s.id = service_id JOIN people p ON p.id = person_id
		WHERE organization_id = @Org AND state = 'active'`
)
