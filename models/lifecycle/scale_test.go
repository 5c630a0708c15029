package lifecycle_test

import (
	"database/sql"
	"io"
	"testing"

	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// BenchmarkAHospital has 100,000 patients' accounts and 5,000 clinicians', none with anything due.
func BenchmarkAHospital(b *testing.B) {
	c, ctx := staffed(New(b)), b.Context()
	sponsor, responsible := c.Staff(people.Sponsor), c.Staff(people.ResponsiblePerson)
	c.Exec(`CREATE TABLE crowd AS SELECT gen_random_uuid() id, n FROM generate_series(1, 105000) n`)
	values := []any{sql.Named("now", c.Clock.Now()), sql.Named("here", c.Organization.ID), sql.Named("clerk", c.clerk.Actor.ID)}
	for _, statement := range []string{
		`INSERT INTO people (id, given_name, middle_name, family_name, email, phone, language, level, created_at)
			SELECT id, 'Pat', '', 'Number' || n, '', '', 'en', 2, @now FROM crowd`,
		`INSERT INTO accounts (person_id, user_id, user_key, password_hash, password_set_at, last_step, terms_version, created_at)
			SELECT id, 'crowd' || n, 'crowd' || n, '', @now, 0, 1, @now FROM crowd`,
		`INSERT INTO patients (id, organization_id, mrn, deceased, sealed_facts, mrn_key, name_words)
			SELECT id, @here, n, false, '', n, '' FROM crowd WHERE n > 5000`,
		`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
			SELECT id, @here, id, @clerk, 'in_person', true, '[]', '', '', '', @now FROM crowd`,
		`INSERT INTO invitations (id, organization_id, person_id, patient_id, check_id, code_hash, issued_by, issued_at, expires_at, misses, state)
			SELECT id, @here, id, CASE WHEN n > 5000 THEN id END, id, '', @clerk, @now, @now, 0, 'spent' FROM crowd`,
		`INSERT INTO affiliations (person_id, organization_id, home) SELECT id, @here, true FROM crowd WHERE n <= 5000`,
		`INSERT INTO staff_roles (id, person_id, organization_id, role, granted_at) SELECT id, id, @here, 'clinician', @now FROM crowd WHERE n <= 5000`,
	} {
		c.Exec(statement, values...)
	}
	c.Exec(`VACUUM ANALYZE`)
	campaign := Must(c.Reviews.Start(ctx, responsible.Actor, c.Organization.ID))

	for _, work := range []struct {
		name string
		run  func() error
	}{
		{"sweep", func() error { return c.Lifecycle.Sweep(ctx) }},
		{"search", func() error { _, _, err := c.Lifecycle.Search(ctx, c.officer, "number4999"); return err }},
		{"review", func() error { _, err := c.Reviews.Work(ctx, sponsor.Actor, campaign.ID); return err }},
		{"list", func() error { return c.Reviews.ExportAccounts(ctx, c.officer, c.Organization.ID, io.Discard) }},
	} {
		b.Run(work.name, func(b *testing.B) {
			for b.Loop() {
				Check(b, work.run())
			}
		})
	}
}
