package oversight_test

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/views/locales"
)

func (c clinic) pack() accreditation.Pack {
	return Must(c.Accreditation.Pack(c.T.Context(), c.officer, uuid.Nil, false))
}

// failures leaves out the database role, which in these tests is a superuser.
func (c clinic) failures() string {
	var failures []string
	for _, finding := range c.pack().Findings(accreditation.Finding.Fails) {
		for _, evidence := range finding.Evidence {
			if evidence.Fails() && evidence.ID != "role_unrestricted" {
				failures = append(failures, fmt.Sprint(finding.Rule, " ", evidence.ID, " ", evidence.Count))
			}
		}
	}
	return strings.Join(failures, ", ")
}

func (c clinic) attest(by people.Actor) error {
	var contacts []accreditation.Contact
	for _, duty := range accreditation.Duties() {
		contacts = append(contacts, accreditation.Contact{Duty: duty, Name: "Noor Haddad", Phone: "613-555-0100"})
	}
	return c.Accreditation.Attest(c.T.Context(), by, c.Organization.ID, contacts, true)
}

func TestThePackHasEveryRuleInWords(t *testing.T) {
	t.Parallel()
	var documented []string
	for _, row := range regexp.MustCompile(`(?m)^\| (P\d\w?|\d[\d.]*[a-z]) \|`).FindAllStringSubmatch(string(Must(os.ReadFile("../../docs/conformance.md"))), -1) {
		documented = append(documented, row[1])
	}
	Equal(t, "the rules", fmt.Sprint(accreditation.RuleIDs()), fmt.Sprint(documented))
	for _, finding := range newClinic(t).pack().Findings(func(accreditation.Finding) bool { return true }) {
		Equal(t, finding.Rule+" has words", locales.Has("pack.rule."+finding.Rule), true)
		for _, evidence := range finding.Evidence {
			Equal(t, evidence.ID+" has words", locales.Has("pack.check."+evidence.ID), true)
		}
	}
	settings := accreditation.SettingsOf(policy.Standard(), ledger.LeastRetention())
	Equal(t, "a setting for each figure", len(settings), reflect.TypeFor[policy.Policy]().NumField()+reflect.TypeFor[ledger.Retention]().NumField())
}

func TestThePackShowsAFailureWhenThereIsOne(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	responsible := c.Staff(people.ResponsiblePerson).Actor
	c.Enrolled(demo.User{Actor: c.clerk}, false)
	Equal(t, "the superuser's role fails", slices.ContainsFunc(c.pack().Findings(accreditation.Finding.Fails),
		func(f accreditation.Finding) bool { return f.Rule == "9.4a" }), true)
	Equal(t, "before an attestation", c.failures(), "1.1a no_attestation 1")
	Want(t, c.attest(c.officer), fault.ErrForbidden)
	Check(t, c.attest(responsible))
	Equal(t, "after it", c.failures(), "")

	pass := func(days int) {
		Check(t, c.Ledger.Seal(ctx))
		c.Time.Advance(policy.Days(days))
	}
	pass(179)
	Equal(t, "on day 179", c.failures(), "")
	pass(1)
	Equal(t, "on day 180, before the sweep", c.failures(), "3.8.3b idle_not_suspended 1")
	Check(t, c.Lifecycle.Sweep(ctx))
	Equal(t, "after the sweep", c.failures(), "")
	pass(185)
	Equal(t, "after a year", c.failures(), "3.8.3a review_overdue 1, 1.1a no_attestation 1")

	_, err := c.Accreditation.Pack(ctx, Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer)), c.Organization.ID, false)
	Want(t, err, fault.ErrNotFound)
	_, err = c.Accreditation.Pack(ctx, c.clerk, uuid.Nil, false)
	Want(t, err, fault.ErrForbidden)
}

func TestThePackFindsBreachesMadeBehindTheServicesBack(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	Check(t, c.attest(c.Staff(people.ResponsiblePerson).Actor))
	c.Enrolled(demo.User{Actor: c.clerk}, false)
	Check(t, c.Ledger.Seal(t.Context()))
	c.Exec(`SET LOCAL session_replication_role = replica;
		UPDATE people SET birth_date = '2015-01-01' WHERE birth_date IS NOT NULL;
		UPDATE people SET level = 1 WHERE id IN (SELECT person_id FROM staff_roles);
		UPDATE identity_checks SET method = 'video', documents = '[{"kind": "social_insurance_card"}]';
		UPDATE invitations SET expires_at = expires_at + interval '2 days';
		UPDATE accounts SET password_hash = 'plain', terms_version = 0 WHERE person_id IN (SELECT id FROM patients);
		UPDATE patients SET deceased = true;
		DELETE FROM staff_roles WHERE role = 'clerk';
		DELETE FROM user_ids;
		DELETE FROM audit_events WHERE kind = 'account.opened'`)
	Equal(t, "failures", c.failures(), "P1 video_no_reason 1, P3 under_fourteen 1, P5 long_pins 1, 3.2c too_few_documents 1, "+
		"3.2e unlisted_documents 1, 3.3a reused_ids 2, 2.2.1a deceased_in_use 1, 4.3.4b unhashed_passwords 1, 6a terms_never_accepted 1, "+
		"9.2b accounts_unrecorded 2, 9.4a breaks 2, 10.2a verifiers_without_role 1, 10.3a staff_below_al2 1")
}

func TestAnExemptionIsRecordedInFullAndFailsPastItsDeadline(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	Check(t, c.attest(Must(c.Bystander(ctx, people.ResponsiblePerson))))
	Equal(t, "problems with a blank one", len(fault.Problems(c.Accreditation.Exempt(ctx, c.officer, accreditation.Exemption{}))), 5)
	exemption := accreditation.Exemption{Rule: "10.1a", Reason: "No night staff", Approval: "Letter 14", Conditions: "Call back", Deadline: c.Clock.Today()}
	Want(t, c.Accreditation.Exempt(ctx, c.clerk, exemption), fault.ErrForbidden)
	Check(t, c.Accreditation.Exempt(ctx, c.officer, exemption))
	Equal(t, "on its last day", fmt.Sprint(c.pack().Exempt("10.1a"), c.failures()), "true")
	Check(t, c.Ledger.Seal(ctx))
	c.Time.Advance(policy.Days(1))
	Equal(t, "the day after", fmt.Sprint(c.pack().Exempt("10.1a"), c.failures()), "false1.2a exemptions_overdue 1")
	id := c.pack().Exemptions[0].ID
	_, err := c.Accreditation.EndExemption(ctx, Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer)), id)
	Want(t, err, fault.ErrNotFound)
	Must(c.Accreditation.EndExemption(ctx, c.officer, id))
	Equal(t, "once it has ended", c.failures(), "")
}

func TestAChangedSettingBecomesAPolicyChangeToReport(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	for range 2 {
		Check(t, c.Accreditation.RecordSettings(ctx))
	}
	Equal(t, "changes after two starts with the same settings", len(c.pack().Changes), 0)
	c.Accreditation.Settings["pin-days"], c.Accreditation.Settings["audit-keep-months"] = "14", "84"
	Check(t, c.Accreditation.RecordSettings(ctx))
	Check(t, c.Accreditation.DescribeChange(ctx, c.officer, uuid.Nil, "Video checks begin"))
	changes := c.pack().Changes
	Equal(t, "the changes", fmt.Sprint(changes[0].Description, changes[1].Changes), "Video checks begin[{audit-keep-months 24 84} {pin-days 30 14}]")
	Equal(t, "what archiving goes by", Must(accreditation.LastSettings(c.DB)).Retention().KeepMonths, 84)
	Must(c.Accreditation.MarkReported(ctx, c.officer, changes[1].ID))
	Equal(t, "left to report", Must(accreditation.Unreported(c.DB, c.officer)), 1)
}
