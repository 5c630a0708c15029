package accreditation_test

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models"
	"vestibule/models/accreditation"
	"vestibule/models/audit"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/views/locales"
)

type clinic struct {
	*Clinic
	officer, clerk people.Actor
}

func newClinic(t testing.TB, options ...func(*models.Base)) clinic {
	c := New(t, append(options, func(base *models.Base) {
		base.AuditKey, base.Owner = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), base.DB
	})...)
	officer, clerk := Must(c.Bystander(t.Context(), people.PrivacyOfficer)), Must(c.Bystander(t.Context(), people.Clerk))
	c.Exec(`UPDATE people SET given_name = 'Odessa' WHERE id = ?`, officer.ID)
	return clinic{c, officer, clerk}
}

// hire is a member of staff with an account, a name of their own, and a named authorizer.
func (c clinic) hire(given string, roles ...people.Role) people.Actor {
	ctx := c.T.Context()
	user := Must(c.Hire(ctx, people.Person{Name: people.Name{Given: given, Family: "Zhivkov"}, Contact: people.Contact{Language: people.English}}, roles...))
	appointments := Must(c.Accreditation.Appointments(ctx, c.officer, uuid.Nil))
	latest := appointments[len(appointments)-1].InvitationID
	Check(c.T, c.Accreditation.NameAuthorizer(ctx, c.officer, uuid.Nil, []uuid.UUID{latest}, "Rowan Achebe"))
	return user.Actor
}

// visitor holds a role, and has no account.
func (c clinic) visitor(role people.Role) people.Actor {
	actor := Must(c.Bystander(c.T.Context(), role))
	c.Exec(`UPDATE people SET given_name = ? WHERE id = ?`, string(role), actor.ID)
	return actor
}

func (c clinic) finding(rule string) accreditation.Finding {
	return c.pack().Findings(func(f accreditation.Finding) bool { return f.Rule == rule })[0]
}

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
		Equal(t, finding.Rule+" has a check or another basis", finding.Checked() || finding.Basis != "", true)
		Equal(t, finding.Rule+" says what it rests on", locales.Has("pack.basis."+finding.Rule), finding.Basis != "")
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
	responsible := c.hire("Quinn", people.ResponsiblePerson)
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

func TestAVerdictClaimsNoMoreThanTheDataShows(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	for rule, want := range map[string]accreditation.Verdict{
		"P1": accreditation.NoCases, "P3": accreditation.NoCases, "3.5a": accreditation.NoCases, "2.1.3a": accreditation.NoCases,
		"3.8.3a": accreditation.NoCases, "1.2a": accreditation.NoCases, "3.3a": accreditation.ByDesign, "4.3.2a": accreditation.ByDesign,
		"9.2c": accreditation.ByDesign, "10.1a": accreditation.OperatorsDuty, "1.1a": accreditation.Failed,
	} {
		Equal(t, rule+" with nobody enrolled", c.finding(rule).Verdict(), want)
	}
	Check(t, c.Accreditation.DescribeChange(t.Context(), c.officer, uuid.Nil, "Kiosks"))
	Equal(t, "cases, with a change that there is still time to report", c.finding("1.4a").Examined(), 0)
	for range 2 {
		c.Enrolled(demo.User{Actor: c.clerk}, false)
	}
	enrolled := c.finding("P3")
	Equal(t, "with two patients", fmt.Sprintln(enrolled.Verdict(), enrolled.Examined()), "checked 2\n")
	Equal(t, "hashed passwords do not show what the help desk learns", c.finding("4.3.4b").Verdict(), accreditation.ByDesign)
}

func TestEveryDepartureIsListedAndSettingsBringTheirOwn(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	bySetting := func() (names []string) {
		for _, departure := range c.pack().Departures {
			if departure.Setting != "" {
				names = append(names, departure.Setting)
			}
		}
		return names
	}
	Equal(t, "by default", fmt.Sprint(bySetting()), "[photo-on-every-document extra-password-list patient-password-days remember-days]")
	maps.Copy(c.Accreditation.Settings, accreditation.Settings{"password-managers": "true", "secure-networks": "10.0.0.0/8", "phone-codes": "true"})
	Equal(t, "at their loosest", len(bySetting()), 8)

	_, manual, _ := strings.Cut(string(Must(os.ReadFile("../../docs/conformance.md"))), "## Departures")
	manual, _, _ = strings.Cut(manual, "\n## ")
	var listed, documented []string
	for _, departure := range c.pack().Departures {
		listed = append(listed, departure.Rule)
		Equal(t, departure.ID+" has words", locales.Has("pack.asks."+departure.ID) && locales.Has("pack.does."+departure.ID), true)
	}
	for _, row := range regexp.MustCompile(`(?m)^\| (P?\d\S*) \|`).FindAllStringSubmatch(manual, -1) {
		documented = append(documented, row[1])
	}
	Equal(t, "in the manual", fmt.Sprint(documented), fmt.Sprint(listed))

	maps.Copy(c.Accreditation.Settings, accreditation.Settings{
		"password-managers": "false", "secure-networks": "", "phone-codes": "false", "photo-on-every-document": "true",
		"extra-password-list": "true", "patient-password-days": "90", "remember-days": "0",
	})
	Equal(t, "at their tightest", len(bySetting()), 0)
}

type noted struct{}

func (noted) Kind() (audit.Class, string) { return audit.System, "test.noted" }

// lengthen makes the trail count as long, without writing it.
func (c clinic) lengthen() {
	c.Exec(`ALTER TABLE audit_events ALTER id RESTART WITH 1000000`)
	Check(c.T, c.Trail.Record(c.DB, c.clerk.From, audit.About{}, noted{}))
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

	Check(t, c.attest(c.visitor(people.ResponsiblePerson)))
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
	Check(t, c.attest(c.visitor(people.ResponsiblePerson)))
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

	c.Accreditation.Version = "v1.1.0"
	Check(t, c.Accreditation.RecordSettings(ctx))
	Equal(t, "a new release", fmt.Sprint(c.pack().Changes[0].Changes, c.pack().System.Version), "[{version  v1.1.0}]v1.1.0")
}
