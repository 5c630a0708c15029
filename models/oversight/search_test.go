package oversight_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/oversight"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/views/events"
)

type clinic struct {
	*Clinic
	officer, clerk people.Actor
}

func newClinic(t testing.TB, options ...func(*models.Base)) clinic {
	c := New(t, append(options, func(base *models.Base) {
		base.AuditKey, base.Owner = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), base.DB
	})...)
	return clinic{c, Must(c.Bystander(t.Context(), people.PrivacyOfficer)), Must(c.Bystander(t.Context(), people.Clerk))}
}

type happened struct {
	class audit.Class
	kind  string
}

func (h happened) Kind() (audit.Class, string) { return h.class, h.kind }

func (c clinic) record(by people.Actor, about audit.About, class audit.Class, kind string, times int) {
	entry := Must(c.Trail.Entry(by.From, about, happened{class, kind}))
	Check(c.T, c.Trail.Append(c.DB, slices.Repeat([]audit.Entry{entry}, times)))
}

func (c clinic) search(query oversight.Query) oversight.Results {
	return Must(c.Oversight.Search(c.T.Context(), c.officer, query, oversight.Mark{}))
}

func day(n int) calendar.Typed { return calendar.Typed{Year: "2026", Month: "3", Day: fmt.Sprint(n)} }

func TestThePrivacyOfficerSearchesByPersonPatientActorKindAndDate(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	odile, twin := c.Patient(), c.Patient(func(f *people.File) { f.Given = "Odette" })
	nurse := c.Staff(people.Clinician)
	c.record(c.clerk, odile.About(), audit.Access, "test.seen", 1)
	c.Time.Set(time.Date(2026, time.March, 3, 23, 59, 0, 0, c.Clock.Zone))
	c.record(nurse.Actor, twin.About(), audit.Access, "test.seen", 2)
	c.Time.Advance(time.Minute)
	c.record(c.clerk, audit.About{OrganizationID: c.Organization.ID, PersonID: nurse.Actor.ID}, audit.Change, "test.seen", 4)
	for query, want := range map[oversight.Query]int{
		{}:                           7,
		{Patient: "frechette"}:       3,
		{Patient: "Odile Fréchette"}: 1,
		{Patient: strings.TrimLeft(twin.MRN, "0")}: 2,
		{Actor: "zhivkov"}:                         2,
		{Actor: strings.ToUpper(nurse.UserID)}:     2,
		{Person: "Quinn Zhivkov"}:                  6,
		{Person: nurse.Actor.ID.String()}:          6,
		{Actor: "marchetti", Patient: "odile"}:     1,
		{From: day(3), To: day(3)}:                 2,
		{From: day(4)}:                             4,
		{To: day(1)}:                               0,
	} {
		query.Kind = "test.seen"
		Equal(t, fmt.Sprint(query), len(c.search(query).Entries), want)
	}
	Equal(t, "a class", len(c.search(oversight.Query{Kind: "change", From: day(4)}).Entries), 4)
	for query, field := range map[oversight.Query]string{
		{Patient: "zhivkov"}: "patient", {Person: "'); -- & :*"}: "person", {From: day(32)}: "from", {From: day(4), To: day(3)}: "to",
	} {
		Equal(t, fmt.Sprint(query), fault.Problems(c.Oversight.Check(t.Context(), c.officer, query))[0].Field, field)
	}
}

func TestOnlyAnOrganizationsOwnPrivacyOfficerReadsItsTrailAndThatIsAudited(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	patient, neighbour := c.Patient(), c.Neighbour()
	stranger := Must(neighbour.Bystander(t.Context(), people.PrivacyOfficer))
	c.record(c.clerk, patient.About(), audit.Access, "test.seen", 1)
	c.record(people.Actor{}, audit.About{}, audit.Authentication, "test.seen", 1)
	found := func(officer people.Actor, query oversight.Query) (int, error) {
		results, err := c.Oversight.Search(t.Context(), officer, query, oversight.Mark{})
		return len(results.Entries), err
	}
	Equal(t, "the first organization sees its own and nobody's", Must(found(c.officer, oversight.Query{Kind: "test.seen"})), 2)
	Equal(t, "another sees neither", Must(found(stranger, oversight.Query{Kind: "test.seen"})), 0)
	Equal(t, "nor by anchor", Must(found(stranger, oversight.Query{Patient: patient.ID.String()})), 0)
	_, err := found(stranger, oversight.Query{Patient: patient.MRN})
	Want(t, err, fault.Refusal("problem.audit_nobody"))
	_, err = found(c.clerk, oversight.Query{})
	Want(t, err, fault.ErrForbidden)

	Must(found(c.officer, oversight.Query{Patient: "Fréchette"}))
	Equal(t, "readings in the patient's own history", c.Count("audit_events WHERE kind = 'audit.searched' AND person_id = ? AND actor_id = ?", patient.ID, c.officer.ID), 1)
	Equal(t, "readings", len(c.Events("audit.searched")), 4)
	c.BreakTrail()
	if _, err := found(c.officer, oversight.Query{}); err == nil {
		t.Error("the trail was read without a record of it")
	}
}

func TestArchivesAreSearchedAndAPatientsHistoryStaysWhole(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	patient := c.Patient()
	for range 3 {
		c.record(c.clerk, patient.About(), audit.Authentication, "test.old", 30)
		c.record(c.clerk, patient.About(), audit.Access, "test.old", 10)
		Check(t, c.Ledger.Seal(t.Context()))
		c.Time.Advance(policy.Days(32))
	}
	pages := func(query oversight.Query) (ids []int64) {
		for from := (oversight.Mark{}); ; {
			results := Must(c.Oversight.Search(t.Context(), c.officer, query, from))
			for _, entry := range results.Entries {
				ids = append(ids, entry.ID)
			}
			if from = oversight.ParseMark(results.Older.String()); from.IsZero() {
				return ids
			}
		}
	}
	query := oversight.Query{Patient: patient.MRN, Kind: "test.old", Archives: true}
	before := pages(query)
	archived, _, err := c.Oversight.Retire(t.Context(), From)
	Check(t, err)
	Equal(t, "events, and those archived", fmt.Sprint(len(before), archived), "120 60")
	Equal(t, "the same pages after archiving", slices.Equal(pages(query), before), true)
	query.Archives = false
	Equal(t, "without the archives", fmt.Sprint(len(pages(query)), c.search(query).Unsearched > 0), "60 true")

	c.Time.Advance(policy.Days(900))
	_, disposed, err := c.Oversight.Retire(t.Context(), From)
	Check(t, err)
	Equal(t, "disposed of", disposed, 90)
	Equal(t, "accesses left", c.Count("audit_events WHERE person_id = ? AND kind = 'test.old' AND class = 'access'", patient.ID), 30)
	Equal(t, "the trail", Must(c.Oversight.Verify(t.Context(), From)).Err(), nil)
}

func TestADamagedArchiveIsNeverPassedOverInSilence(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	c.record(c.clerk, audit.About{}, audit.System, "test.old", 1)
	Check(t, c.Ledger.Seal(t.Context()))
	c.Time.Advance(policy.Days(60))
	Must(c.Ledger.Archive(t.Context(), c.DB, From, ledger.LeastRetention()))
	c.Exec(`SET LOCAL session_replication_role = replica; UPDATE audit_archives SET sealed = substr(sealed, 2)`)
	Equal(t, "damaged", c.search(oversight.Query{Archives: true}).Damaged, 1)
	_, err := c.Oversight.Export(t.Context(), c.officer, oversight.Query{Archives: true}, "csv")
	Want(t, err, fault.Refusal("problem.audit_export_damaged"))
	Want(t, c.Oversight.Stream(t.Context(), oversight.Filter{}, nil), ledger.ErrDamaged)
}

func TestEventsAreExportedAsCSVAndJSONLinesAndFHIR(t *testing.T) {
	t.Parallel()
	c := newClinic(t)
	patient := c.Patient(func(f *people.File) { f.Given, f.Family = "", "=Côté,\"x\"" })
	Must(c.People.OpenAtDesk(t.Context(), c.clerk, patient.ID))
	export := func(name string, lang people.Language, kind string) []byte {
		results := Must(c.Oversight.Export(t.Context(), c.officer, oversight.Query{Kind: kind}, name))
		format, _ := events.FormatNamed(name)
		var out bytes.Buffer
		file := format.Start(&out, lang, c.Clock.Zone)
		Check(t, file.Write(results.Entries, results.Names))
		Check(t, file.End())
		return out.Bytes()
	}
	rows := Must(csv.NewReader(bytes.NewReader(export("csv", people.French, "desk.file_opened"))).ReadAll())
	Equal(t, "the row", strings.Join(rows[1][1:3], "|")+"|"+rows[1][7],
		`2026-03-02T10:00:00-05:00|Ilse Marchetti a ouvert la fiche d’inscription de =Côté,"x"|'=Côté,"x"`)

	var line struct{ Kind, Sentence, Person string }
	Check(t, json.Unmarshal(export("jsonl", people.English, "desk.file_opened"), &line))
	Equal(t, "the line", fmt.Sprint(line), fmt.Sprintf(`{desk.file_opened Ilse Marchetti opened the enrolment file of =Côté,"x" %s}`, patient.ID))

	type reference struct{ Identifier struct{ Value string } }
	var bundle struct {
		ResourceType string
		Entry        []struct {
			Resource struct {
				ResourceType, Action, Outcome, Recorded string
				Type                                    struct{ Code string }
				Agent                                   []struct{ Who reference }
				Entity                                  []struct{ What reference }
			}
		}
	}
	Check(t, json.Unmarshal(export("fhir", people.English, "test.none"), &bundle))
	Equal(t, "an empty bundle has no list", bundle.ResourceType == "Bundle" && bundle.Entry == nil, true)
	Check(t, json.Unmarshal(export("fhir", people.English, "access"), &bundle))
	event := bundle.Entry[len(bundle.Entry)-1].Resource
	Equal(t, "the event", fmt.Sprint(event.ResourceType, event.Type, event.Action, event.Outcome, event.Recorded), "AuditEvent{110110}R02026-03-02T10:00:00-05:00")
	Equal(t, "who and whom", event.Agent[0].Who.Identifier.Value+event.Entity[0].What.Identifier.Value, c.clerk.ID.URN()+patient.ID.URN())
	Equal(t, "exports recorded", len(c.Events("audit.exported")), 4)
}

func TestAnyEntryBecomesASentenceWithItsDetails(t *testing.T) {
	ann := audit.OrNull(people.NewID())
	names := people.Mentions{ann.UUID: "van der Meer"}
	for want, entry := range map[string]audit.Entry{
		"van der Meer searched for patients":                              {Kind: "desk.searched", ActorID: ann},
		"The system added van der Meer":                                   {Kind: "person.added", PersonID: ann},
		"A visitor caused the event “later.kind” concerning van der Meer": {Kind: "later.kind", PersonID: ann, Address: "::1"},
		"An authentication step failed for an unidentified person":        {Kind: "authentication.failed"},
	} {
		Equal(t, entry.Kind, events.Sentence(people.English, entry, names), want)
	}
	entry := audit.Entry{Details: []byte(`{"changes": [{"field": "level", "old": "", "new": "AL2"}], "sealed_changes": "AAAA",
		"passed": true, "role": "clerk", "something_new": [1, {"attempt": 2}], "check": null}`)}
	Equal(t, "details", fmt.Sprint(events.Details(people.English, time.UTC, entry)),
		"[{Assurance level (none) → AL2} {Passed Yes} {Role Enrolment clerk} {Something new 1; Attempt: 2}]")
}
