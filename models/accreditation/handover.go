package accreditation

import (
	"context"
	"fmt"
	"io"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/ledger"
)

// TrailFile is the name of the sealed export inside a hand-over.
const TrailFile = "audit.jsonl"

// handedOver is the user information of 3.9a. Columns are named one by one, so that a secret
// added to a table later stays out.
var handedOver = []struct{ name, query string }{
	{"organizations", `SELECT id, name, domain, provider_id, created_at FROM organizations`},
	{"people", `SELECT p.id, given_name, middle_name, family_name, birth_date, email, phone, language, level, created_at,
			organization_id AS patient_of, mrn, deceased, merged_into
		FROM people p LEFT JOIN patients f USING (id)
		WHERE f.id IS NULL OR p.id IN (SELECT person_id FROM identity_checks UNION SELECT person_id FROM accounts
			UNION SELECT patient_id FROM delegations)`},
	{"accounts", `SELECT person_id, user_id, created_at, password_set_at, last_sign_in_at, suspended_at, suspended_until, revoked_at FROM accounts`},
	{"user_ids", `SELECT person_id, user_id FROM user_ids`},
	{"roles", `SELECT person_id, organization_id, role, granted_by, granted_at, ended_at FROM staff_roles`},
	{"named_authorizers", `SELECT person_id, invitation_id, name, recorded_by, recorded_at FROM named_authorizers JOIN invitations i ON i.id = invitation_id`},
	{"affiliations", `SELECT person_id, organization_id, home FROM affiliations`},
	{"designations", `SELECT person_id, college, licence FROM designations`},
	{"identity_checks", `SELECT id, organization_id, person_id, verifier_id, method, passed, documents, reason, reference, at FROM identity_checks`},
	{"registrations", `SELECT id, organization_id, person_id, registrar_id, level, check_id,
		corroborator_kind, corroborator, corroborated_how, corroborated_on, at FROM registrations`},
	{"registrar_requests", `SELECT id, organization_id, person_id, action, reason, requested_by, requested_at,
		outcome, answer, decided_by, decided_at FROM registrar_requests`},
	{"apparent_duplicates", `SELECT id, organization_id, person_id, raised_at, resolved_by, resolved_at, same_as, grounds FROM apparent_duplicates`},
	{"review_decisions", `SELECT review_id, person_id, entitlement_id, outcome, reason, decided_by, decided_at FROM review_items`},
	{"app_consents", `SELECT k.id, person_id, patient_id, c.name AS app, attributes, offline, given_at, withdrawn_at
		FROM consents k JOIN connections c ON c.id = connection_id`},
	{"entitlements", `SELECT e.id, person_id, organization_id, code AS service, e.purpose, state, requested_at, sponsor_id, approved_at, ended_at, cause
		FROM entitlements e JOIN services s ON s.id = service_id`},
	{"delegations", `SELECT id, organization_id, patient_id, delegate_id, authority, proof, parts, last_day, check_id,
		granted_by, granted_at, closed_on, cause FROM delegations`},
	{"account_cases", `SELECT id, organization_id, person_id, user_id, kind, ground, opened_by, opened_at, closed_by, closed_at FROM account_cases`},
	{"agreements", `SELECT id, person_id, audience, version, signed_on, reference, recorded_by, recorded_at, lapsed_at FROM agreements`},
	{"audit_outages", `SELECT id, began_at, last_failed_at, ended_at, failures, cause FROM audit_outages`},
	{"evidence", `SELECT id, organization_id, CASE WHEN matter_id NOT IN (SELECT matter_id FROM misfilings) THEN person_id END AS person_id,
		purpose, label, media_type, size, sha256, stored_by, stored_at FROM evidence`},
}

type handOverMade struct{}

func (handOverMade) Kind() (audit.Class, string) { return audit.Access, "audit.handed_over" }

// HandOver writes a signed ZIP file of every organization's user information and the whole trail,
// which holds every change to it. The report is the trail's verification.
func (s *Service) HandOver(ctx context.Context, from audit.Origin, w io.Writer) (report ledger.Report, err error) {
	chain := s.Oversight.Ledger
	if err := chain.CheckKey(s.DB.WithContext(ctx)); err != nil {
		return report, err
	}
	if err := s.Trail.Record(s.DB.WithContext(ctx), from, audit.About{}, handOverMade{}); err != nil {
		return report, err
	}
	err = chain.Snapshot(ctx, func(tx *gorm.DB) error {
		var parts []ledger.Part
		for _, table := range handedOver {
			parts = append(parts, ledger.Part{Name: table.name + ".jsonl", Write: func(w io.Writer) error { return writeRows(tx, table.query, w) }})
		}
		credentials := s.Lifecycle.Credentials
		parts = append(parts,
			ledger.Part{Name: "tokens.jsonl", Write: func(w io.Writer) error { return credentials.WriteTokens(tx, w) }},
			ledger.Part{Name: "phone_changes.jsonl", Write: func(w io.Writer) error { return credentials.WritePhoneChanges(tx, w) }},
		)
		// The trail comes last, so that it has the event behind every row.
		return chain.Bundle(w, append(parts, ledger.Part{Name: TrailFile, Write: func(w io.Writer) (err error) {
			report, err = chain.Export(ctx, w)
			return err
		}})...)
	})
	return report, err
}

func writeRows(tx *gorm.DB, query string, w io.Writer) error {
	rows, err := tx.Raw(`SELECT row_to_json(r) FROM (` + query + `) r`).Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var row string
		if err := rows.Scan(&row); err != nil {
			return err
		}
		if _, err := fmt.Fprintln(w, row); err != nil {
			return err
		}
	}
	return rows.Err()
}
