package oversight_test

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/risk"
	"vestibule/views/locales"
)

func (c clinic) pack() accreditation.Pack {
	return Must(c.Accreditation.Pack(c.T.Context(), c.officer, uuid.Nil))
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
	for _, row := range regexp.MustCompile(`(?m)^\| (P\d\w?|\d[\d.]*[a-z]) \|[^|\n]*\|[^|\n]*\|[^|\n]*\|$`).FindAllStringSubmatch(string(Must(os.ReadFile("../../docs/conformance.md"))), -1) {
		documented = append(documented, row[1])
	}
	Equal(t, "the rules", fmt.Sprint(accreditation.RuleIDs()), fmt.Sprint(documented))
	pack := newClinic(t).pack()
	for _, finding := range pack.Findings(func(accreditation.Finding) bool { return true }) {
		for _, name := range finding.Settings {
			_, known := pack.Settings[name]
			Equal(t, name+" is a setting", known, true)
		}
		Equal(t, finding.Rule+" has words", locales.Has("pack.rule."+finding.Rule), true)
		for _, evidence := range finding.Evidence {
			Equal(t, evidence.ID+" has words", locales.Has("pack.check."+evidence.ID), true)
		}
	}
	Equal(t, "a setting for each figure", len(pack.Settings), reflect.TypeFor[policy.Policy]().NumField()+
		reflect.TypeFor[ledger.Retention]().NumField()+reflect.TypeFor[accreditation.SignIn]().NumField())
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

	_, err := c.Accreditation.Pack(ctx, Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer)), c.Organization.ID)
	Want(t, err, fault.ErrNotFound)
	_, err = c.Accreditation.Pack(ctx, c.clerk, uuid.Nil)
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

type signIn struct {
	kind    string
	Methods []string `json:"methods"`
	Reason  string   `json:"reason,omitempty"`
	Service string   `json:"connection,omitempty"`
}

func (s signIn) Kind() (audit.Class, string) { return audit.Authentication, s.kind }

func TestThePackFindsBreachesOfTheRulesOfSigningIn(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	admin := c.Staff(people.ResponsiblePerson, people.SystemAdministrator).Actor
	Check(t, c.attest(admin))
	file, _ := c.Enrolled(demo.User{Actor: c.clerk}, false)
	connection := federation.Blank(federation.OIDC, uuid.NullUUID{UUID: Must(c.Offer(t.Context(), entitlement.Service{Code: "labs"})).ID, Valid: true})
	connection.Name, connection.Demand, connection.OIDC.RedirectURIs = "Labs", risk.Passkey, []string{"https://labs.example/return"}
	connection, _, err := c.Federation.Register(t.Context(), admin, connection)
	Check(t, err)
	Must(c.Federation.Report(t.Context(), c.officer, connection.ID, "", "A wrong licence."))
	write := func(by people.Actor, of uuid.UUID, kind, reason string, methods ...string) {
		Check(t, c.Trail.Record(c.DB, by.From, audit.About{OrganizationID: c.Organization.ID, PersonID: of}, signIn{kind, methods, reason, connection.ID.String()}))
		Check(t, c.Ledger.Seal(t.Context()))
	}

	c.Time.Advance(time.Hour)
	c.Exec(`UPDATE people SET level = 3 WHERE id = ?`, admin.ID)
	write(admin, admin.ID, "session.started", "assurance_level_3", "password", "authenticator")
	write(admin, admin.ID, "service.signed_in", "", "passkey")
	write(admin, admin.ID, "account.password_reset", "", "reset_link", "authenticator")
	write(c.clerk, file.ID, "help.caller_passed", "")
	write(c.clerk, file.ID, "help.reset_sent", "")
	Equal(t, "within the rules", c.failures(), "")

	c.Time.Advance(time.Hour)
	write(admin, admin.ID, "session.started", "assurance_level_3", "password")
	write(admin, admin.ID, "session.started", "opted_out", "password", "security_questions")
	write(admin, admin.ID, "service.signed_in", "", "password", "authenticator")
	write(admin, admin.ID, "account.password_reset", "", "reset_link")
	write(admin, file.ID, "help.reset_sent", "")
	c.Exec(`SET LOCAL session_replication_role = replica;
		UPDATE accounts SET questions = 'first_pet', answers_hash = 'Biscuit', phone_hash = 'same', phone_set_at = created_at;
		INSERT INTO do_not_call VALUES (gen_random_uuid(), 'same', '00', '2020-01-01');
		INSERT INTO remembered_devices SELECT id, id, '', '', created_at, created_at + interval '31 days' FROM people JOIN patients USING (id);
		INSERT INTO staff_roles (id, person_id, organization_id, role, granted_by, granted_at)
			SELECT gen_random_uuid(), person_id, organization_id, 'registrar', id, granted_at FROM staff_roles WHERE role = 'clerk';
		INSERT INTO registrar_requests SELECT id, organization_id, person_id, 'reinstate', '', id, granted_at, 'granted', '', id, granted_at
			FROM staff_roles WHERE role = 'clerk';
		INSERT INTO service_grants SELECT c.id, c.id, p.id, c.id, NULL, organization_id, NULL, '[]', false, '', '', created_at, '', '', created_at, '2030-01-01'
			FROM connections c, patients p;
		UPDATE accounts SET suspended_at = created_at WHERE person_id IN (SELECT id FROM patients)`)
	Equal(t, "outside them", c.failures(), "3.1a registrars_unapproved 1, 3.1.1a reinstated_unasked 1, 3.4.2b al3_weak_sign_ins 1, "+
		"7a stopped_sessions 1, 7a stopped_grants 1, 4.1a one_factor_sign_ins 1, 4.1b privileged_one_factor 2, 4.1c demands_unmet 1, "+
		"4.1d others_opted_out 1, 4.2a unhashed_answers 1, 4.2b questions_alone 1, 4.3.4a resets_one_proof 1, 4.3.4c administrators_credentials 1, "+
		"4.3.9a devices_too_long 1, 4.3.9.1a staff_phones_shared 1, 4.3.9.2a listed_phones 1, 5a grants_unentitled 1, 5b incidents_untold 1, "+
		"10.5a resets_unproved 1")
}

// lengthen makes the trail count as long, without writing it.
func (c clinic) lengthen() {
	c.Exec(`ALTER TABLE audit_events ALTER id RESTART WITH 1000000`)
	c.record(c.clerk, audit.About{}, audit.System, "test.noted", 1)
}

func TestALargeInstallationIsCountedAndVerifiedInTheBackground(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	c.lengthen()
	work := func() { Check(t, errors.Join(c.Ledger.Seal(ctx), c.Jobs.RunDue(ctx), c.Oversight.VerifyIfDue(ctx))) }
	Equal(t, "findings before any count", len(c.pack().Sections), 0)
	Want(t, c.Accreditation.Download(ctx, c.officer, uuid.Nil, nil, nil), accreditation.ErrCounting)
	work()
	Equal(t, "after the count", c.failures(), "1.1a no_attestation 1")

	Check(t, c.attest(Must(c.Bystander(ctx, people.ResponsiblePerson))))
	c.Exec(`SET LOCAL session_replication_role = replica; INSERT INTO audit_archives VALUES (1000, 1000, 0, now(), now(), '', now(), '')`)
	Equal(t, "the pack's own records count at once, and the rest waits", fmt.Sprint(c.failures(), c.pack().Recounting), "false")
	Check(t, c.Ledger.Seal(ctx))
	c.Time.Advance(10 * time.Minute)
	Equal(t, "counting again after ten minutes", c.pack().Recounting, true)
	work()
	Equal(t, "after that count", c.failures(), "9.2a disposed_early 1")

	Check(t, c.Oversight.VerifyNow(ctx, c.officer))
	Equal(t, "a verification waits", Must(c.Oversight.Custody(ctx, c.officer)).Verifying, true)
	work()
	custody := Must(c.Oversight.Custody(ctx, c.officer))
	Equal(t, "and finds the forged archive", !custody.Verifying && custody.Verification.Report.Err() != nil, true)

	c.Time.Advance(48 * time.Hour)
	Equal(t, "findings from a count two days old", len(c.pack().Sections), 0)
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
