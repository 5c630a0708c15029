package accreditation

import (
	"cmp"
	"database/sql"
	"encoding/hex"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"vestibule/models/calendar"
	"vestibule/models/ledger"
	"vestibule/models/policy"
	"vestibule/models/proofing"
)

// rule is one of the standard's, with the settings that bear on it and what the data can show of it.
type rule struct {
	id string
	// basis is what the rule rests on besides its checks: ByDesign, OperatorsDuty or nothing.
	basis    Verdict
	settings []string
	measures []measure
}

func checked(id string, measures ...measure) rule { return rule{id: id, measures: measures} }

func byDesign(id string, measures ...measure) rule {
	return rule{id: id, basis: ByDesign, measures: measures}
}

func operatorsDuty(id string, measures ...measure) rule {
	return rule{id: id, basis: OperatorsDuty, measures: measures}
}

func (r rule) set(settings ...string) rule {
	r.settings = settings
	return r
}

// measure is a figure or a check. Its id ends the ID of the message that says what it counts.
//
// A check looks for what the database would accept. What a constraint forbids is enforced by design.
type measure struct {
	id string
	// count is the figure, or how many cases the check looks at.
	count func(survey) (int, error)
	// find visits the cases that fail, the latest first. It is nil for a figure. visit must not use the database.
	find func(s survey, visit func(Case)) error
	// either is true of a check that has one case: the present state of things.
	either bool
	// prompt is true of a measure of the pack's own records, which never waits for a census.
	prompt bool
	// confidential is true if to be named would tell why an account was stopped.
	confidential bool
}

func isCheck(m measure) bool  { return m.find != nil }
func isPrompt(m measure) bool { return m.prompt }
func isSlow(m measure) bool   { return !m.prompt }

// measures lists those that pick chooses, once each.
func measures(pick func(measure) bool) (picked []measure) {
	var all []measure
	for _, rule := range rules() {
		all = append(all, rule.measures...)
	}
	for _, register := range registers() {
		all = append(all, register.size())
	}
	for _, m := range all {
		if pick(m) && !slices.ContainsFunc(picked, func(other measure) bool { return other.id == m.id }) {
			picked = append(picked, m)
		}
	}
	return picked
}

func prompt(m measure) measure {
	m.prompt = true
	return m
}

func confidential(m measure) measure {
	m.confidential = true
	return m
}

// survey is one organization's data being read.
type survey struct {
	*Service
	tx *gorm.DB
	parameters
	// pack is for prompt measures, and is nil in a census.
	pack *Pack
	// sizes remembers each FROM clause's count, since checks share populations.
	sizes map[string]int
}

// parameters are what a survey's SQL may mention.
type parameters struct {
	Org   uuid.UUID
	Now   time.Time
	Today calendar.Date
	Zone  string
	// Since is 60 days ago. Every event after it is online.
	Since time.Time
	// A password set by one of these moments has expired.
	StaffExpiry, PatientExpiry time.Time
	// An account unused since one of these moments, or told so by NoticeExpiry, has passed its limit.
	StaffIdle, PatientIdle, NoticeExpiry time.Time
	// Documents are the kinds that are accepted, and Primary those of them that are primary.
	Documents, Primary []string
	// OwnLines are the hashes of the clinic's own phone numbers, in hex and divided by spaces.
	OwnLines string
}

func (s *Service) survey(tx *gorm.DB, organization uuid.UUID) survey {
	now := s.Clock.Now()
	ago := func(days int) time.Time { return now.Add(-policy.Days(days)) }
	given := parameters{
		Org: organization, Now: now, Today: calendar.DateOf(now), Zone: s.Clock.Zone.String(), Since: ago(ledger.LeastRetention().OnlineDays),
		StaffExpiry: ago(s.Policy.StaffPasswordDays), PatientExpiry: ago(s.Policy.PatientPasswordDays),
		StaffIdle: ago(s.Policy.StaffIdleDays), PatientIdle: ago(s.Policy.PatientIdleDays), NoticeExpiry: ago(policy.ResponseDays),
	}
	for _, kind := range proofing.Kinds() {
		given.Documents = append(given.Documents, kind.ID)
		if kind.Primary {
			given.Primary = append(given.Primary, kind.ID)
		}
	}
	for _, number := range s.Phones.OwnLines {
		given.OwnLines += hex.EncodeToString(s.Phones.Hash(number)) + " "
	}
	return survey{Service: s, tx: tx, parameters: given, sizes: map[string]int{}}
}

func (s survey) raw(query string) *gorm.DB {
	return s.tx.Raw("?", clause.NamedExpr{SQL: query, Vars: []any{s.parameters}})
}

func (s survey) size(from string) (int, error) {
	size, known := s.sizes[from]
	if known {
		return size, nil
	}
	err := s.raw("SELECT count(*) FROM " + from).Scan(&size).Error
	s.sizes[from] = size
	return size, err
}

// each holds one row of a query in memory at a time.
func (s survey) each(query string, read func(*sql.Rows) error) error {
	rows, err := s.raw(query).Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := read(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// population is the cases that a check looks at. Each field is SQL.
type population struct {
	// from is a FROM clause that ends in a WHERE condition.
	from string
	// record identifies a case, and at dates it.
	record, at string
	// person is whom a case is about. label names one that is about nobody.
	person, label string
}

func (p population) where(condition string) population {
	p.from += " AND (" + condition + ")"
	return p
}

// figure counts the population.
func (p population) figure(id string) measure { return figure(id, p.from) }

// check fails on the cases that meet a condition.
func (p population) check(id, fails string) measure {
	m := p.figure(id)
	m.find = func(s survey, visit func(Case)) error {
		return p.where(fails).cases(s, `''`, func(c Case, _ string) { visit(c) })
	}
	return m
}

// owed is a check of something that must be done in time. A case that still has time proves nothing, and is left out.
func (p population) owed(id, done, late string) measure {
	return p.where(`(`+done+`) OR `+late).check(id, `NOT (`+done+`)`)
}

// sift is check for a rule that the program applies to a value, which is SQL.
func (p population) sift(id, value string, fails func(value string) bool) measure {
	m := p.figure(id)
	m.find = func(s survey, visit func(Case)) error {
		return p.cases(s, value, func(c Case, value string) {
			if fails(value) {
				visit(c)
			}
		})
	}
	return m
}

func (p population) cases(s survey, value string, visit func(c Case, value string)) error {
	person := cmp.Or(p.person, "CAST(NULL AS uuid)")
	query := `SELECT CAST(` + p.record + ` AS text), ` + p.at + `, ` + person + `, coalesce(` + cmp.Or(p.label, nameOf(person)) + `, ''),
		coalesce(` + userIDOf(person) + `, ''), ` + isStaff(person) + `, ` + value + ` FROM ` + p.from + ` ORDER BY 2 DESC, 1 DESC`
	return s.each(query, func(rows *sql.Rows) error {
		var c Case
		var value string
		if err := rows.Scan(&c.Record, &c.At, &c.PersonID, &c.Name, &c.UserID, &c.Staff, &value); err != nil {
			return err
		}
		visit(c, value)
		return nil
	})
}

// figure counts the rows of a FROM clause.
func figure(id, from string) measure {
	return measure{id: id, count: func(s survey) (int, error) { return s.size(from) }}
}

// known is a figure that the pack already has.
func known(id string, read func(Pack) int) measure {
	return measure{id: id, prompt: true, count: func(s survey) (int, error) { return read(*s.pack), nil }}
}

// unless is a check that fails when something that the pack already knows is not so.
func unless(id string, holds func(Pack) bool) measure {
	m := known(id, func(Pack) int { return 1 })
	m.either = true
	m.find = func(s survey, visit func(Case)) error {
		if !holds(*s.pack) {
			visit(Case{At: s.Now})
		}
		return nil
	}
	return m
}

// when leaves such a check with no case until it applies.
func (m measure) when(applies func(Pack) bool) measure {
	m.count = func(s survey) (int, error) {
		if applies(*s.pack) {
			return 1, nil
		}
		return 0, nil
	}
	return m
}
