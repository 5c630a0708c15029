package accreditation_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// testdata/faults_test.go has the steps by which the release wrote this data.
func TestThePackNamesEachFaultThatTheReleaseLetThrough(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	dump := Must(io.ReadAll(Must(gzip.NewReader(bytes.NewReader(Must(os.ReadFile("testdata/faults.sql.gz")))))))
	db := Must(database.Open(ctx, dbtest.Blank(t)))
	t.Cleanup(func() { Check(t, database.Close(db)) })
	Must(Must(db.DB()).ExecContext(ctx, string(dump)))
	Check(t, database.Migrate(ctx, db))
	c := Over(t, db, keyring.Master{1}, time.Date(2026, time.March, 2, 16, 0, 0, 0, time.UTC))
	officer := people.Actor{Posts: people.Posts{{Role: people.PrivacyOfficer, OrganizationID: Must(c.People.Organizations(ctx))[0].ID}}}

	failures := map[string]string{}
	for _, finding := range Must(c.Accreditation.Pack(ctx, officer, uuid.Nil)).Findings(accreditation.Finding.Fails) {
		for check, cases := range finding.Cases {
			var names []string
			for _, failed := range cases {
				names = append(names, strings.TrimSuffix(failed.Name, " Nurse"))
			}
			failures[finding.Rule+" "+check] = strings.Join(slices.Sorted(slices.Values(names)), ", ")
		}
	}
	for check, want := range map[string]string{
		"2.1.3a unconfirmed_returns":        "Suspect",
		"2.1.3a doubted_in_use":             "Suspect",
		"3.1.1a invited_while_suspended":    "Slipped",
		"3.2d waived_after_fraud":           "Fraud, Odile Fréchette",
		"3.2d vague_references":             "Vague",
		"3.2e forbidden_references":         "Carded, Insured",
		"3.1.1a registered_while_suspended": "Slipped",
		"3.5a self_corroborated":            "Solo",
		"3.6a al3_same_file":                "Fiona Officer, Solo",
		"3.6a al3_no_papers":                "Paperless Officer",
		"3.7.2a unnoticed_duplicates":       "Licensed, Relicensed, Twice, Twice",
		"4.3.9.1a clinic_phones":            "Caller",
		"4.3.4e unrecorded_locks":           "Locked",
		"9.3a unrecorded_locks":             "Locked",
	} {
		Equal(t, check, failures[check], want)
		delete(failures, check)
	}
	// These are true of everyone there, or of a server with no signing key and a superuser's role.
	for _, check := range []string{
		"3.7.1a no_authorizer", "4.3.3b no_agreement", "6a terms_never_accepted", "9.2b changes_without_values",
		"1.1a no_attestation", "3.9a role_unrestricted", "9.4a role_unrestricted", "9.2c no_signing_key", "9.3a sealing_stalled", "9.4a unverified",
	} {
		_, fails := failures[check]
		Equal(t, check+" fails", fails, true)
		delete(failures, check)
	}
	for check, names := range failures {
		t.Errorf("%s fails on %s, who did nothing of the kind", check, names)
	}
}
