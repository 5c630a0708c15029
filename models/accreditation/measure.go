package accreditation

import (
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/calendar"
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
	count  func(*gathering) (int, error)
}

// gathering is a pack being made.
type gathering struct {
	*Service
	tx   *gorm.DB
	pack *Pack
	// names are what a measure's query may mention.
	names struct {
		Org   uuid.UUID
		Now   time.Time
		Today calendar.Date
		Zone  string
	}
}

func ruled(id string, measures ...measure) rule { return rule{id: id, measures: measures} }

func (r rule) set(settings ...string) rule {
	r.settings = settings
	return r
}

// tally counts the rows of a FROM clause.
func tally(id, from string) measure {
	return measure{id: id, count: func(g *gathering) (count int, err error) {
		err = g.tx.Raw("?", clause.NamedExpr{SQL: "SELECT count(*) FROM " + from, Vars: []any{g.names}}).Scan(&count).Error
		return count, err
	}}
}

// none is tally for rows that should not exist.
func none(id, from string) measure { return zero(tally(id, from)) }

// recent counts the events of a kind in the last 60 days, for which all are online.
func recent(id, kind string) measure {
	return tally(id, `audit_events WHERE organization_id = @Org AND kind = '`+kind+`' AND at > CAST(@Now AS timestamptz) - interval '60 days'`)
}

// counted is a figure that comes from another service.
func counted(id string, count func(*gathering) (int, error)) measure {
	return measure{id: id, count: count}
}

// zero makes each thing that m counts a breach.
func zero(m measure) measure {
	m.breach = true
	return m
}

// unless is one breach when something that the pack already knows is not so.
func unless(id string, holds func(*gathering) bool) measure {
	return measure{id, true, true, func(g *gathering) (int, error) {
		if holds(g) {
			return 0, nil
		}
		return 1, nil
	}}
}

// Fragments that several measures share.
const (
	checks = `identity_checks c WHERE organization_id = @Org AND passed`
	// inUse are the organization's accounts that are neither suspended nor revoked.
	inUse = `accounts a JOIN people p ON p.id = a.person_id
		WHERE a.person_id IN (SELECT person_id FROM account_organizations WHERE organization_id = @Org)
		AND a.revoked_at IS NULL AND a.suspended_at IS NULL`
	privileged = `EXISTS (SELECT FROM staff_roles WHERE person_id = p.id AND ended_at IS NULL AND role <> 'clinician')`
	cases      = `account_cases c WHERE organization_id = @Org`
	// unexplained cases were opened by a person, who gave no reason. One that a rule opened has only its ground.
	unexplained = ` AND opened_by IS NOT NULL AND ground NOT IN ('user_request', 'review')
		AND NOT EXISTS (SELECT FROM case_notes WHERE case_id = c.id AND kind = 'reason')`
	entitled = `entitlements e JOIN services s ON s.id = service_id JOIN people p ON p.id = person_id
		WHERE organization_id = @Org AND state = 'active'`
)
