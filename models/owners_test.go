package models_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
)

// tableOwners gives each table the one package that writes it. Every other package calls that one.
// Two are filled by triggers: user_ids from accounts, and contact_changes from people.
// The triggers that call close_older_ways also end rows of several owners.
var tableOwners = owners{
	{"models/accreditation", "attestations exemptions recorded_settings policy_changes recommendations named_authorizers evidence_counts"},
	{"models/audit", "audit_events audit_vouchers audit_outages"},
	{"models/chart", `chart_aliases chart_chunks chart_entries chart_links chart_lists chart_marks chart_records chart_restrictions
		chart_versions local_labels record_gaps result_rules`},
	{"models/credential", "accounts past_passwords recovery_codes guesses passkeys spent_challenges phone_codes alerts user_ids"},
	{"models/credential/terms", "agreements"},
	{"models/delegation", "delegations objections delegation_requests adolescent_ages allowances"},
	{"models/demo", "demo_clinic"},
	{"models/enrolment", "invitations mrn_misses enrolments restorations"},
	{"models/entitlement", "services entitlements"},
	{"models/evidence", "evidence misfilings staged_files"},
	{"models/federation", "connections spent_messages sign_in_requests consents service_grants service_tokens sign_out_rounds incidents incident_entries"},
	{"models/federation/signing", "signing_keys"},
	{"models/helpdesk", "help_calls held_resets call_transfers"},
	{"models/internal/importlink", "import_links"},
	{"models/jobs", "sweeps river_job"},
	{"models/keyring", "data_keys"},
	{"models/ledger", "audit_links audit_checkpoints audit_signer audit_archives audit_verifications audit_cursors"},
	{"models/lifecycle", "account_cases case_notes"},
	{"models/livechart", "server_merges"},
	{"models/notice", "notices"},
	{"models/oversight", "legal_holds alarms"},
	{"models/people", "organizations people patients former_mrns held_changes staff_roles affiliations designations"},
	{"models/phone", "do_not_call"},
	{"models/proofing", "identity_checks"},
	{"models/recovery", "resets contact_changes"},
	{"models/registration", "registrations apparent_duplicates registrar_requests sponsor_groups"},
	{"models/review", "reviews review_items"},
	{"models/risk", "remembered_devices blocks failing_devices"},
	{"models/roster", "hl7_messages hl7_latest"},
	{"models/roster/upload", "uploads upload_rows"},
	{"models/session", "sessions stopped_sessions"},
	{"models/submission", "submissions"},
	{"models/submission/flow", "flows"},
	{"models/throttle", "throttles"},
	{"models/videocheck", "video_visits video_passes video_calls"},
}

// accountOwners divides the columns of accounts into credentials, sign-in and standing.
// Only the table's owner adds a row.
var accountOwners = owners{
	{"models/credential", `person_id user_id user_key created_at terms_version password_hash password_set_at sealed_seed last_step
		passkeys questions answers_hash challenged confirmed_email ways_closed
		phone_sealed phone_hash phone_channel phone_set_at phone_set_by phone_confirmed_at`},
	{"models/session", "last_sign_in_at idle_warning idle_notice"},
	{"models/lifecycle", "suspended_at suspended_until revoked_at renewed_at password_reminded_for"},
}

// exceptions are the functions that do write what is not theirs, each with the tables that it may write and why.
var exceptions = []exception{
	// A new account takes the row of a revoked one, which the database allows only in one statement.
	{"models/credential.replaceRevoked", "accounts"},
	// A restore fills every table of an empty database, by the names in the backup.
	{"models/backup.restoreTables", unknown},
	{"models/backup.restoreTable", unknown},
	// The demo cannot wait a year for disuse, and no owner should offer to backdate an account.
	{"models/demo.leaveUnused", "accounts invitations"},
	// The demo's cast was signed in on no device, so there is no sign-out to record.
	{"models/demo.found", "sessions"},
	// The benchmark fills a database of its own with a million rows, which would take hours through the owners.
	{"cmd/vestibule-bench.addAccounts", "people accounts agreements"},
	{"cmd/vestibule-bench.addEvents", "audit_events"},
	// Tests watch for changes from a schema of their own.
	{"handlers/webtest", "witness.changes"},
	{"handlers/webtest.watch", "witness.changes"},
}

type owners []struct{ pkg, names string }

// of lists the packages that claim a table or column.
func (o owners) of(name string) (pkgs []string) {
	for _, owner := range o {
		if slices.Contains(strings.Fields(owner.names), name) {
			pkgs = append(pkgs, owner.pkg)
		}
	}
	return pkgs
}

// unowned describes each of the names that has no owner or several, and each claim to a name that is not among them.
func (o owners) unowned(names []string) (faults []string) {
	for _, name := range names {
		if claims := o.of(name); len(claims) != 1 {
			faults = append(faults, fmt.Sprintf("%s needs one owner, and has %d", name, len(claims)))
		}
	}
	for _, owner := range o {
		for name := range strings.FieldsSeq(owner.names) {
			if !slices.Contains(names, name) {
				faults = append(faults, fmt.Sprintf("%s claims %s, which does not exist", owner.pkg, name))
			}
		}
	}
	return faults
}

type exception struct{ function, tables string }

func (e exception) covers(w write) bool {
	return e.function == strings.TrimSuffix(w.pkg+"."+w.function, ".") && slices.Contains(strings.Fields(e.tables), w.table)
}

// trespass says what is wrong with a write, or returns "".
func trespass(w write) string {
	if w.table == unknown {
		return "writes a table that cannot be told from the code; name it in the statement"
	}
	if owner := tableOwners.of(w.table); (w.table != "accounts" || w.rows) && !slices.Contains(owner, w.pkg) {
		return fmt.Sprintf("writes %s, which belongs to %v", w.table, owner)
	}
	for _, column := range w.columns {
		if owner := accountOwners.of(column); w.table == "accounts" && !slices.Contains(owner, w.pkg) {
			return fmt.Sprintf("writes accounts.%s, which belongs to %v", column, owner)
		}
	}
	return ""
}

func TestEveryTableHasOneOwner(t *testing.T) {
	db := dbtest.Open(t)
	faults := func() []string {
		tables := []string{"demo_clinic"} // Only a demo makes it.
		var migrated, columns []string
		// River and goose keep their own books.
		Check(t, db.Raw(`SELECT tablename FROM pg_tables WHERE schemaname = current_schema()
			AND (tablename !~ '^(river|goose)_' OR tablename = 'river_job')`).Scan(&migrated).Error)
		Check(t, db.Raw(`SELECT column_name FROM information_schema.columns
			WHERE table_schema = current_schema() AND table_name = 'accounts' AND is_generated = 'NEVER'`).Scan(&columns).Error)
		return append(tableOwners.unowned(append(tables, migrated...)), accountOwners.unowned(columns)...)
	}
	if found := faults(); found != nil {
		t.Fatal(strings.Join(found, "\n"))
	}

	Check(t, db.Exec(`CREATE TABLE strays (id uuid); ALTER TABLE accounts ADD nickname text`).Error)
	Equal(t, "planted faults", strings.Join(faults(), "; "), "strays needs one owner, and has 0; nickname needs one owner, and has 0")
}

func TestOnlyItsOwnerWritesATable(t *testing.T) {
	used := map[exception]bool{}
	for _, w := range findWrites(t, "cmd/...", "handlers/...", "models/...", "views/...") {
		fault := trespass(w)
		if fault == "" {
			continue
		}
		if i := slices.IndexFunc(exceptions, func(e exception) bool { return e.covers(w) }); i >= 0 {
			used[exceptions[i]] = true
			continue
		}
		t.Errorf("%s: %s.%s %s", w.position, w.pkg, w.function, fault)
	}
	for _, e := range exceptions {
		if !used[e] {
			t.Errorf("%s needs its exception no longer", e.function)
		}
	}
}

func TestEveryWayOfWritingIsFound(t *testing.T) {
	var found []string
	for _, w := range findWrites(t, "models/testdata/intruder") {
		found = append(found, strings.Join(append([]string{w.function, w.table}, w.columns...), " "))
		if trespass(w) == "" {
			t.Errorf("%s passes", w.function)
		}
		// The owner of the table may still not write another group's columns.
		if w.pkg = "models/credential"; w.table == "accounts" && trespass(w) == "" {
			t.Errorf("%s passes in package credential", w.function)
		}
	}
	Equal(t, "writes", strings.Join(found, "\n"), `plain sessions
lowerCase sessions
pieces notices
nested sessions
inWith people level
inWith patients
upsert accounts revoked_at
severalColumns accounts suspended_at suspended_until terms_version
computedColumn accounts ?
computedTable ?
formatted ?
namedModel sessions ?
conventionalModel invitations
slice notices
tableInVariable accounts revoked_at
tableFromHelper guesses
selectedColumns accounts last_sign_in_at
wholeAccount accounts ?
generic ?
copied ?
appended ?
built ?
commented accounts revoked_at
severalTables notices
severalTables sessions
methodValue ?
scoped ?
modelUpsert accounts ?
embedded.sql sessions`)
}
