package accreditation_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/accreditation"
	"vestibule/models/calendar"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/registration"
	"vestibule/views/locales"
)

// read gives some columns of a register's first page, a row to a line.
func (c clinic) read(reader people.Actor, register string, columns ...string) string {
	listing := Must(c.Accreditation.Register(c.T.Context(), reader, uuid.Nil, register, 1))
	var lines []string
	for _, row := range listing.Rows {
		var cells []string
		for _, name := range columns {
			cells = append(cells, row.Cells[slices.IndexFunc(listing.Columns, func(c accreditation.Column) bool { return c.Name == name })])
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return strings.Join(lines, "\n")
}

// download gives the text of each file, by its name.
func (c clinic) download(reader people.Actor) map[string]string {
	var content bytes.Buffer
	Check(c.T, c.Accreditation.Download(c.T.Context(), reader, uuid.Nil, &content, func(io.Writer, accreditation.Pack, people.Language) error { return nil }))
	bundle, files := Must(zip.NewReader(bytes.NewReader(content.Bytes()), int64(content.Len()))), map[string]string{}
	for _, file := range bundle.File {
		files[file.Name] = string(Must(fs.ReadFile(bundle, file.Name)))
	}
	return files
}

func (c clinic) setUp(outcome registration.Outcome) {
	c.Time.Advance(time.Minute)
	Must(c.Finish(c.T.Context(), Must(c.Enrolments.RedeemSetUp(c.T.Context(), From, outcome.Slip.Code)), "", true))
	c.Time.Advance(time.Minute)
}

func TestEveryUserIDEverGivenIsListedWithItsLicenceAndAuthorizer(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	first, second := c.visitor(people.Registrar), c.visitor(people.RegistrationAuthority)
	identity := registration.Identity{
		Name: people.Name{Given: "Sofia", Family: "Petrakis"}, BirthDate: calendar.MustParse("1991-06-03"),
		Contact: people.Contact{Language: people.English}, Designations: people.Designations{{College: people.Nurse, Licence: "99120455"}},
	}
	proof := Must(c.Proof(ctx, first, people.AL2))
	nurse := Must(c.Registrations.Register(ctx, first, registration.Application{
		OrganizationID: c.Organization.ID, Identity: identity, Roles: []people.Role{people.Clinician}, Proof: proof,
	}))
	c.setUp(nurse)
	identity.Family = "Lindqvist"
	Must(c.Registrations.Amend(ctx, first, nurse.PersonID, registration.Amendment{Identity: identity, Grounds: "Marriage certificate", NewUserID: true}))
	Must(c.Lifecycle.Revoke(ctx, first, nurse.PersonID, lifecycle.Order{Ground: lifecycle.Resignation, Reason: "Moved away", Final: true}))
	c.setUp(Must(c.Registrations.Verify(ctx, second, nurse.PersonID, calendar.Date{}, proof)))
	c.Staff(people.Clerk)
	_, patient := c.Enrolled(demo.User{Actor: c.clerk}, false)

	Equal(t, "the register", c.read(c.officer, "user_ids", "user_id", "holder", "licences", "authorized_by", "standing"), strings.Join([]string{
		"sofia.petrakis@lakeview.example|staff|nurse 99120455|registrar Marchetti|replaced",
		"sofia.lindqvist@lakeview.example|staff|nurse 99120455|registrar Marchetti|revoked",
		"sofia.lindqvist2@lakeview.example|staff|nurse 99120455|registration_authority Marchetti|held",
		"quinn.zhivkov@lakeview.example|staff|||held",
		patient.UserID + "|patient||Ilse Marchetti|held",
	}, "\n"))
	Equal(t, "with the operator unnamed", c.finding("3.7.1a").Cases["no_authorizer"][0].Name, "Quinn Zhivkov")

	unnamed := []uuid.UUID{Must(c.Accreditation.Appointments(ctx, c.officer, uuid.Nil))[0].InvitationID}
	stranger := Must(c.Neighbour().Bystander(ctx, people.PrivacyOfficer))
	Want(t, c.Accreditation.NameAuthorizer(ctx, stranger, uuid.Nil, unnamed, "Someone Else"), fault.Field("accounts", "problem.authorizer_accounts"))
	for _, name := range []string{"Rowen Achebe", "Rowan Achebe"} {
		Check(t, c.Accreditation.NameAuthorizer(ctx, c.officer, uuid.Nil, unnamed, name))
	}
	Equal(t, "once named", c.finding("3.7.1a").Verdict(), accreditation.Checked)
	files := c.download(c.officer)
	for _, name := range []string{"user_ids.csv", "accounts.csv"} {
		Equal(t, name+" has the corrected name", strings.Contains(files[name], "Rowan Achebe"), true)
	}
	Equal(t, "another organization's register", c.read(stranger, "user_ids", "user_id"), "")
}

func TestARegisterShowsNoMoreThanItsReaderMaySee(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	responsible, clinician := c.hire("Hector", people.ResponsiblePerson), c.hire("Nadia", people.Clinician)
	file, _ := c.Enrolled(demo.User{Actor: c.clerk}, false)
	doubt := func(person uuid.UUID, reason string) uuid.UUID {
		return Must(c.Lifecycle.Suspend(ctx, c.officer, person, lifecycle.Order{Ground: lifecycle.FalseInformation, Reason: reason})).ID
	}
	Check(t, c.Lifecycle.Reinstate(ctx, c.officer, doubt(clinician.ID, "=Licence in doubt"), "The college confirms it", true))
	c.Exec(`UPDATE account_cases SET closed_at = opened_at WHERE id = ?`, doubt(file.ID, "Card in doubt"))
	c.Exec(`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
		VALUES (?, ?, ?, ?, 'earlier_record', true, '[]', '', '', 'SIN 046 454 286', ?)`, people.NewID(), c.Organization.ID, file.ID, c.clerk.ID, c.Clock.Now())

	const signed = " (Odessa Marchetti, 2026-03-02)"
	const nadias = "\nNadia Zhivkov|false_information|=Licence in doubt" + signed + "|The college confirms it" + signed
	columns := []string{"name", "ground", "reason", "findings"}
	Equal(t, "for the privacy officer", c.read(c.officer, "cases", columns...), "Odile Fréchette|false_information|Card in doubt"+signed+"|"+nadias)
	Equal(t, "for the responsible person", c.read(responsible, "cases", columns...), "Odile Fréchette|(withheld)|(withheld)|"+nadias)
	Equal(t, "readings of a case in the trail", len(c.Events("case.opened")), 3)
	Equal(t, "the waiver", c.read(c.officer, "waivers", "name", "reference"), "Odile Fréchette|(withheld)")

	Equal(t, "whether a doubt stands", c.read(c.officer, "cases", "still_doubted"), "true\nfalse")
	Equal(t, "that is withheld with its ground", c.read(responsible, "cases", "still_doubted"), "\nfalse")

	check := people.NewID()
	c.Exec(`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
		VALUES (?, ?, ?, ?, 'phone', true, '[]', 'gravely_ill', '', '', ?)`, check, c.Organization.ID, file.ID, c.clerk.ID, c.Clock.Now())
	Equal(t, "a check by phone", c.read(c.officer, "remote_checks", "name", "method", "circumstance"), "Odile Fréchette|phone|gravely_ill")
	Equal(t, "without its reason", c.read(responsible, "remote_checks", "name", "method", "circumstance"), "Odile Fréchette|phone|(withheld)")
	c.Exec(`INSERT INTO delegations (id, organization_id, patient_id, delegate_id, authority, kinship, proof, parts, until_sixteen, check_id, granted_by, granted_at, cause)
		VALUES (?, ?, ?, ?, 'attorney', '', 'power_of_attorney', '["results"]', false, ?, ?, ?, '')`,
		people.NewID(), c.Organization.ID, file.ID, clinician.ID, check, c.clerk.ID, c.Clock.Now())
	Equal(t, "a decision-maker", c.read(c.officer, "decision_makers", "name", "patient", "authority"), "Nadia Zhivkov|Odile Fréchette|attorney")
	Equal(t, "without the patient", c.read(responsible, "decision_makers", "name", "patient", "authority"), "Nadia Zhivkov|(withheld)|(withheld)")

	officers, responsibles := c.download(c.officer), c.download(responsible)
	Equal(t, "the officer is told who came back", strings.Contains(officers["failures.csv"], "2.1.3a,unconfirmed_returns,"+file.ID.String()+",Odile"), true)
	Equal(t, "the responsible person is not", strings.Contains(responsibles["failures.csv"], "2.1.3a,unconfirmed_returns,,(withheld),,2026-03-02,\r"), true)
	Equal(t, "nor on the page", Must(c.Accreditation.Pack(ctx, responsible, uuid.Nil)).Findings(func(f accreditation.Finding) bool {
		return f.Rule == "2.1.3a"
	})[0].Cases["unconfirmed_returns"][0].Name, "")
	Equal(t, "a formula is disarmed", strings.Contains(officers["cases.csv"], "'=Licence"), true)
	Equal(t, "the number is in no file", strings.Contains(fmt.Sprint(officers), "046 454"), false)

	for _, sample := range c.pack().Samples {
		listing := Must(c.Accreditation.Register(ctx, c.officer, uuid.Nil, sample.Name, 1))
		Equal(t, sample.Name+" is counted as it is listed", sample.Count, len(listing.Rows))
		Equal(t, sample.Name+" is downloaded whole", strings.Count(officers[sample.Name+".csv"], "\n"), sample.Count+1)
		Equal(t, sample.Name+" has words", locales.Has("pack.register."+sample.Name) && locales.Has("pack.about."+sample.Name), true)
		for _, column := range listing.Columns {
			Equal(t, column.Name+" has words", locales.Has("pack.column."+column.Name), true)
		}
	}
	_, err := c.Accreditation.Register(ctx, c.clerk, uuid.Nil, "cases", 1)
	Want(t, err, fault.ErrForbidden)
}

func TestALockoutIsSampledWithItsReviewByEitherQueue(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	agent := c.visitor(people.HelpDesk)
	_, user := c.Enrolled(demo.User{Actor: c.clerk}, false)
	lockOut := func() {
		for range 5 {
			_, _ = c.Sessions.SignIn(ctx, Arrival, user.UserID, "not the password")
		}
		Check(t, c.Ledger.Seal(ctx))
		Check(t, c.Oversight.Watch(ctx))
		c.Time.Advance(time.Hour)
	}
	lockOut()
	Check(t, c.HelpDesk.Review(ctx, agent, Must(c.HelpDesk.Queue(ctx, agent)).Alerts[0].ID, "She mistyped."))
	lockOut()
	open := Must(c.Oversight.Alarms(ctx, c.officer)).Open
	Check(t, c.Oversight.Review(ctx, c.officer, open[len(open)-1].ID, oversight.ActionTaken, "Called her."))
	lockOut()
	Equal(t, "the register", c.read(c.officer, "lockouts", "reviewed_by", "outcome", "note"),
		"|waiting|\nOdessa Marchetti|action_taken|Called her.\nhelp_desk Marchetti|at_desk|She mistyped.")
	Equal(t, "locks that the trail has", c.finding("4.3.4e").Verdict(), accreditation.Checked)
}

func TestALongListIsPagedAndDownloadedWhole(t *testing.T) {
	t.Parallel()
	c, ctx := newClinic(t), t.Context()
	c.Exec(`INSERT INTO identity_checks (id, organization_id, person_id, verifier_id, method, passed, documents, reason, note, reference, at)
		SELECT gen_random_uuid(), ?, ?, ?, 'earlier_record', true, '[]', '', '', 'x', ? FROM generate_series(1, 120)`,
		c.Organization.ID, c.officer.ID, c.clerk.ID, c.Clock.Now())
	Equal(t, "named in the pack", len(c.finding("3.2d").Cases["vague_references"]), 5)
	for name, list := range map[string]func(page int) (accreditation.Listing, error){
		"register": func(page int) (accreditation.Listing, error) {
			return c.Accreditation.Register(ctx, c.officer, uuid.Nil, "waivers", page)
		},
		"failures": func(page int) (accreditation.Listing, error) {
			return c.Accreditation.Failures(ctx, c.officer, uuid.Nil, "vague_references", page)
		},
	} {
		seen, shape := map[string]bool{}, ""
		for _, page := range []int{-1, 2, 99} {
			listing := Must(list(page))
			shape += fmt.Sprintf("%d+%d/%d ", listing.First(), len(listing.Rows), listing.Total)
			for _, row := range listing.Rows {
				seen[row.Record] = true
			}
		}
		Equal(t, name, fmt.Sprint(shape, len(seen)), "1+50/120 51+50/120 101+20/120 120")
	}
	Equal(t, "in the download", strings.Count(c.download(c.officer)["failures.csv"], "vague_references"), 120)
}
