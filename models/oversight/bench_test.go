package oversight_test

import (
	"database/sql"
	"flag"
	"io"
	"testing"
	"time"

	"gorm.io/gorm/clause"

	"vestibule/models/accreditation"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
)

var patients = flag.Int("patients", 1_000_000, "the patients in BenchmarkALargeInstallation, each with an account and ten events")

// populate enrols the patients evenly over two years, and signs each in during the last 60 days.
// The events fill the table and its indexes as real ones would, but are not sealed.
func (c clinic) populate() {
	c.Exec(`CREATE TABLE crowd (id uuid, n int, enrolled timestamptz, seen timestamptz)`)
	values := []any{sql.Named("now", c.Clock.Now()), sql.Named("here", c.Organization.ID), sql.Named("clerk", c.clerk.ID), sql.Named("size", *patients)}
	const event = `INSERT INTO audit_events (at, class, kind, actor_id, organization_id, person_id, address, agent, details) `
	for _, statement := range []string{
		`INSERT INTO crowd SELECT CAST(lpad(to_hex(n), 32, '0') AS uuid), n,
			CAST(@now AS timestamptz) - interval '730 days' * (1 - n / CAST(@size AS float)),
			CAST(@now AS timestamptz) - interval '60 days' * random() FROM generate_series(1, CAST(@size AS int)) n`,
		`INSERT INTO people (id, given_name, middle_name, family_name, birth_date, email, phone, language, level, created_at)
			SELECT id, 'Pat', '', 'Number' || n, '1952-08-09', '', '', 'en', 2, enrolled FROM crowd`,
		`INSERT INTO patients (id, organization_id, mrn, deceased, sealed_facts, mrn_key, name_words)
			SELECT id, @here, n, false, '', n, CAST('pat number' || n AS tsvector) FROM crowd`,
		`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
			SELECT id, @here, id, @clerk, 'in_person', true, '[{"kind": "health_card"}, {"kind": "birth_certificate"}]', '', '', '', enrolled FROM crowd`,
		`INSERT INTO invitations (id, organization_id, person_id, patient_id, check_id, code_hash, issued_by, issued_at, expires_at, misses, state)
			SELECT id, @here, id, id, id, '', @clerk, enrolled, enrolled, 0, 'spent' FROM crowd`,
		`INSERT INTO accounts (person_id, user_id, user_key, password_hash, password_set_at, sealed_seed, last_step, terms_version, created_at, last_sign_in_at)
			SELECT id, 'crowd' || n, 'crowd' || n, '', enrolled, 'seed', 0, 1, enrolled, seen FROM crowd`,
		event + `SELECT enrolled, class, kind, id, CAST(@here AS uuid), id, '127.0.0.1', 'test', jsonb_build_object('invitation', id) FROM crowd, (VALUES
			('change', 'identity.verified'), ('authentication', 'enrolment.started'), ('change', 'account.opened'), ('change', 'enrolment.completed')
			) kinds (class, kind) ORDER BY enrolled`,
		event + `SELECT seen, class, kind, id, CAST(@here AS uuid), id, '127.0.0.1', 'test', '{"methods": ["password", "authenticator"], "reason": "new_device"}' FROM crowd, (VALUES
			('authentication', 'authentication.failed'), ('authentication', 'authentication.passed'), ('authentication', 'authentication.passed'),
			('authentication', 'session.started'), ('access', 'record.opened'), ('authentication', 'session.ended')) kinds (class, kind) ORDER BY seen`,
	} {
		c.Exec("?", clause.NamedExpr{SQL: statement, Vars: values})
	}
	c.Exec(`VACUUM ANALYZE`)
}

// BenchmarkALargeInstallation times the work behind each of the privacy officer's pages, and the count that runs in the background.
func BenchmarkALargeInstallation(b *testing.B) {
	c, ctx := newClinic(b), b.Context()
	c.populate()
	for _, work := range []struct {
		name string
		run  func()
	}{
		{"background count", func() {
			c.Time.Advance(time.Hour)
			Check(b, c.Accreditation.Count(ctx, accreditation.Recount{Organization: c.Organization.ID}))
		}},
		{"pack", func() {
			Equal(b, "has findings", Must(c.Accreditation.Pack(ctx, c.officer, c.Organization.ID)).Sections != nil, true)
		}},
		{"account list of the download", func() { Must(c.Reviews.WriteAccountList(c.DB, c.Organization.ID, io.Discard)) }},
		{"dashboard", func() { Equal(b, "accounts", Must(c.Oversight.Figures(ctx, c.officer)).Accounts, *patients) }},
		{"latest events", func() { c.search(oversight.Query{}) }},
		{"search by person", func() { c.search(oversight.Query{Person: "crowd4999"}) }},
		{"search by rare kind", func() { c.search(oversight.Query{Kind: "role.granted"}) }},
		{"search by rare class", func() { c.search(oversight.Query{Kind: "system"}) }},
	} {
		b.Run(work.name, func(b *testing.B) {
			for b.Loop() {
				work.run()
			}
		})
	}
}
