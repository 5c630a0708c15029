package chart_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models/chart"
	"vestibule/models/database"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func TestVersionsEndTheSameInAnyOrderOfArrival(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	version := func(status, value, more string) string { return result("k", "Potassium", status, value, more) }
	issued := func(hour int) string { return fmt.Sprintf(`"issued":"2026-02-01T%d:00:00Z"`, hour) }
	for name, story := range map[string][3]string{
		"by time":      {version("corrected", "a", updated(1)), version("final", "b", updated(2)), version("preliminary", "last", updated(3))},
		"by status":    {version("preliminary", "a", updated(1)), version("final", "b", updated(1)), version("corrected", "last", updated(1))},
		"with no time": {version("registered", "a", ""), version("preliminary", "b", ""), version("final", "last", "")},
		"as issued":    {version("final", "a", issued(10)), version("final", "b", issued(11)), version("final", "last", issued(12))},
		"withdrawn":    {version("final", "a", ""), version("corrected", "b", ""), version("entered-in-error", "c", "")},
		"labelled":     {version("final", "a", updated(1)), version("final", "b", updated(1)), version("final", "c", `"securityLabel":"NOPAT",`+updated(1))},
	} {
		want := map[bool]string{true: "last"}[strings.Contains(story[2], `"last"`)]
		for _, order := range [][3]int{{0, 1, 2}, {2, 1, 0}, {1, 2, 0}} {
			b := w.admit()
			b.send(story[order[0]])
			b.send(story[order[1]], story[order[2]])
			Equal(t, fmt.Sprint(name, order), b.values(), want)
			Equal(t, "versions", w.Count("chart_versions WHERE patient_id = ?", b.file.ID), 3)
		}
	}

	// Of two that the source dates alike, the same one leads whichever came last.
	b, tied := w.admit(), []string{version("final", "a", updated(1)), version("final", "b", updated(1))}
	b.send(tied...)
	leading := b.values()
	for _, again := range tied {
		b.send(again)
		Equal(t, "after a tie", b.values(), leading)
	}
}

func TestAnItemLeavesTheWrongPatientWhateverItsStatus(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	wrong, right, id := w.admit(), w.admit(), people.NewID().String()
	wrong.send(result(id, "Potassium", "corrected", "4"))
	Equal(t, "at first", wrong.values(), "4")
	right.send(result(id, "Potassium", "final", "4"))
	wrong.send(result(id, "Potassium", "entered-in-error", "4"))
	Equal(t, "the wrong patient, then the right one", wrong.values()+"|"+right.values(), "|4")
}

func TestASourceThatGivesNoTimeCanStillChangeItsMind(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	plain := result("k", "Potassium", "final", "4")
	b.send(plain)
	id := b.find(chart.Results, "k").ID
	Equal(t, "a label", b.send(result("k", "Potassium", "final", "4", labelled("NOPAT"))), roster.Tally{Changed: 1})
	Equal(t, "while labelled", b.values(), "")
	Equal(t, "the first file again", b.send(plain), roster.Tally{Unchanged: 1})
	Equal(t, "still labelled", b.values(), "")
	b.send(result("k", "Potassium", "final", "4", labelled("N")))
	Equal(t, "relabelled as normal", b.values(), "4")
	b.send(result("k", "Potassium", "final", "4", updated(7)))
	Equal(t, "its ID once the label is lifted", b.items(b.self, chart.Results)[0].ID, id)
	Equal(t, "a new export of the same", b.send(result("k", "Potassium", "final", "4", updated(9))), roster.Tally{Unchanged: 1})
	Equal(t, "an older change", b.send(result("k", "Potassium", "final", "5", updated(8))), roster.Tally{Unchanged: 1})
}

func TestAnItemIsOneWithOrWithoutItsSource(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	for _, sources := range [][2]string{{"", "lab"}, {"lab", ""}} {
		b := w.admit()
		id := b.file.MRN
		b.sendFrom(sources[0], result(id, "Potassium", "final", "4"))
		Equal(t, "again", b.sendFrom(sources[1], result(id, "Potassium", "final", "4")), roster.Tally{Unchanged: 1})
		b.sendFrom(sources[0], result(id, "Potassium", "corrected", "5"))
		b.sendFrom("clinic", result(id, "Potassium", "final", "7"))
		Equal(t, "with another system's item of that id", b.values(), "5 7")
		b.sendFrom(sources[1], fhirOf("Observation", id, `"status":"entered-in-error"`))
		Equal(t, "withdrawn", b.values(), "7")
	}
	b := w.admit()
	b.send(result("1", "Potassium", "final", "4"), result("2", "Sodium", "final", "140"))
	b.sendFrom("lab", result("1", "Potassium", "corrected", "5"), result("2", "Glucose", "final", "6"))
	Equal(t, "a correction, and another test under a used id", b.values(), "140 5 6")
}

func TestAnItemWithNoIDCanBeCorrected(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	glucose := func(status, value string) string { return result("", "Glucose", status, value) }
	b := w.admit()
	b.send(glucose("preliminary", "5"))
	Equal(t, "a later status", b.send(glucose("final", "6")), roster.Tally{Changed: 1})
	b.send(glucose("preliminary", "5"))
	Equal(t, "after the first file again", b.values(), "6")
	b.send(glucose("final", "9"))
	Equal(t, "a second reading that day", b.values(), "6 9")
	b.send(glucose("entered-in-error", "9"))
	Equal(t, "withdrawn by its content", b.values(), "6")

	b = w.admit()
	b.send(glucose("entered-in-error", "50"))
	b.send(glucose("corrected", "5"))
	b.send(glucose("preliminary", "7"))
	Equal(t, "what is sent after a withdrawal, and a new reading after a correction", b.values(), "5 7")

	versions := []string{
		result("", "Glucose", "preliminary", "5", updated(2)), result("", "Glucose", "final", "6", updated(3)), result("", "Glucose", "corrected", "7", updated(4)),
	}
	for _, order := range [][]int{{2, 1, 0}, {1, 0, 2}, {0, 2, 1}} {
		b = w.admit()
		for _, i := range order {
			b.send(versions[i])
		}
		Equal(t, fmt.Sprint("dated versions in the order ", order), b.values(), "7")
	}
	b = w.admit()
	b.send(result("", "Glucose", "entered-in-error", "", updated(4)))
	b.send(versions[1])
	Equal(t, "a version from before its withdrawal", b.values(), "")

	b = w.admit()
	timed := func(status, value string) string {
		return strings.Replace(glucose(status, value), "02-01", "02-01T09:00:00Z", 1)
	}
	b.send(timed("final", "6"), timed("preliminary", "5"))
	b.send(timed("final", "7"))
	Equal(t, "one reading, by its time of day", b.values(), "7")

	b = w.admit()
	export := func(n int) string {
		return fmt.Sprintf(`{"resourceType":"Bundle","entry":[{"fullUrl":"urn:uuid:0000000%d-0000-4000-8000-000000000001","resource":%s},`+
			`{"fullUrl":"urn:uuid:0000000%[1]d-0000-4000-8000-000000000002","resource":%[3]s}]}`, n, glucose("final", "5"), glucose("final", "8"))
	}
	b.send(export(1))
	Equal(t, "an export with new addresses", b.send(export(2)), roster.Tally{Unchanged: 2})
	Equal(t, "two readings of one day", b.values(), "5 8")

	drug := func(name, status string) string {
		return fhirOf("MedicationStatement", "", `"medicationReference":{"reference":"#m"},"status":"`+status+`"`,
			`"contained":[{"resourceType":"Medication","id":"m","code":{"text":"`+name+`"}}]`)
	}
	b.send(drug("Warfarin", "active"))
	b.send(drug("Ramipril", "active"))
	b.send(drug("Warfarin", "stopped"))
	var drugs []string
	for _, item := range b.items(b.self, chart.Medications) {
		drugs = append(drugs, item.Title+" "+string(item.Status))
	}
	same(t, drugs, []string{"Ramipril active", "Warfarin stopped"})
}

func TestAttachmentsAreKeptApartAndComeBackWhole(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	pdf := append([]byte("%PDF-1.4\n"), bytes.Repeat([]byte("0123456789"), 60_000)...)
	encoded := base64.StdEncoding.EncodeToString(pdf)
	for _, title := range []string{"Scan", "Renamed"} {
		b.send(fhirOf("DocumentReference", "d", `"status":"current","description":"`+title+`","content":[{"attachment":{"data":"`+encoded+`"}}]`))
	}
	Equal(t, "chunks, which the versions share", b.Count("chart_chunks"), 3)
	Equal(t, "versions without the file", b.Count("chart_versions WHERE octet_length(sealed_resource) < 1000"), 2)
	open := func() (chart.Content, error) {
		return b.Chart.Attachment(t.Context(), b.self, b.file.ID, chart.Documents, b.find(chart.Documents, "d").ID, 0)
	}
	Equal(t, "the file", bytes.Equal(Must(open()).Data, pdf), true)
	Equal(t, "the download", bytes.Contains(Must(b.Chart.Download(t.Context(), b.self, b.file.ID)), []byte(`"data":"`+encoded+`"`)), true)
	b.Exec(`DELETE FROM chart_chunks WHERE position = 2`)
	_, err := open()
	Want(t, err, keyring.ErrUnreadable)
}

func TestNoWordOfARecordIsStoredInClear(t *testing.T) {
	t.Parallel()
	w := newWard(t)
	beds := []bed{w.admit(), w.admit()}
	for _, b := range beds {
		for _, item := range linkedRecord() {
			b.send(item.json(labelled("OPIOIDUD")))
		}
		Check(t, w.Chart.SetPrivate(t.Context(), b.self, chart.Conditions, b.find(chart.Conditions, "Lupus").ID, true))
		b.rows(b.self)
	}
	dump := w.Dump()
	for _, word := range []string{"Lupus", "Cannabis", "Summary", "OPIOIDUD"} {
		Equal(t, "the database has "+word, strings.Contains(dump, word) || strings.Contains(dump, fmt.Sprintf("%x", word)), false)
	}
	Equal(t, "tags that two records share", w.Count("chart_entries a, chart_entries b WHERE a.patient_id <> b.patient_id AND a.tags && b.tags"), 0)
}

func TestPagesAreStretchesOfTheWhole(t *testing.T) {
	t.Parallel()
	b, ctx := newWard(t).admit(), t.Context()
	var resources []string
	for i := range 130 {
		resources = append(resources, fhirOf("Observation", fmt.Sprint(i), map[bool]string{true: labelled("R")}[i%7 == 0], fmt.Sprintf(
			`"code":{"text":"Test %d"},"status":"final","effectiveDateTime":"%d","valueQuantity":{"value":%d}`, max(i-84, 0), 2025-i%97, i)))
	}
	b.send(resources...)
	ids := func(items []chart.Item) (ids []string) {
		for _, item := range items {
			ids = append(ids, item.ID.String())
		}
		return ids
	}
	for _, reader := range []people.Actor{b.self, b.parent} {
		whole := Must(b.Chart.Section(ctx, reader, b.file.ID, chart.Results))
		long := slices.MaxFunc(whole.Topics, func(a, b chart.Topic) int { return len(a) - len(b) })
		oldest := long[len(long)-1]
		for _, page := range []int{-1, 1, 2, 3, 4, 1 << 40} {
			got, want := Must(b.Chart.List(ctx, reader, b.file.ID, chart.Results, page)), whole.OnPage(page)
			same(t, []any{got.Paging, got.Outline, len(got.Topics)}, []any{want.Paging, want.Outline, len(want.Topics)})
			for i, topic := range got.Topics {
				same(t, topic.Lead().ID, want.Topics[i].Lead().ID)
			}
			opened, expected := Must(b.Chart.Open(ctx, reader, b.file.ID, chart.Results, oldest.ID, page)), chart.Detail{Topic: long}.OnPage(page)
			same(t, ids(opened.Topic), ids(expected.Topic))
			same(t, opened.History, expected.History)
		}
	}
	// What is not on the page is not decrypted.
	last := Must(b.Chart.List(ctx, b.self, b.file.ID, chart.Results, 3)).Topics[0].Lead()
	b.Exec(`UPDATE chart_entries SET sealed_item = '' WHERE id = ?`, last.ID)
	Must(b.Chart.Home(ctx, b.self, b.file.ID))
	Must(b.Chart.List(ctx, b.self, b.file.ID, chart.Results, 1))
	_, err := b.Chart.List(ctx, b.self, b.file.ID, chart.Results, 3)
	Want(t, err, keyring.ErrUnreadable)
}

func TestAListFollowsTheClockWithoutAJob(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	course := func(id, end string) string {
		return fhirOf("MedicationStatement", id, `"status":"active","medicationCodeableConcept":{"text":"Amoxicillin"},"effectivePeriod":{"start":"2026-01-01","end":"`+end+`"}`)
	}
	b.send(course("1", b.Clock.Today().AddDays(2).String()), course("2", b.Clock.Today().AddDays(3).String()))
	outline := func() string {
		outline := Must(b.Chart.List(t.Context(), b.self, b.file.ID, chart.Medications, 1)).Outline
		return fmt.Sprint(outline.UpTo(chart.RankCurrent), " of ", outline.Rows)
	}
	Equal(t, "current rows", outline(), "2 of 2")
	b.Time.Advance(5 * 24 * time.Hour)
	Equal(t, "current rows once both have ended", outline(), "0 of 1")
}

func TestAMergeTakesVersionsFilesLinksAndMarks(t *testing.T) {
	t.Parallel()
	w, ctx := newWard(t), t.Context()
	closed, kept := w.admit(), w.admit()
	for _, item := range linkedRecord() {
		closed.send(item.json(map[bool]string{true: labelled("R")}[item.name == "Ward"]))
	}
	closed.send(result("k", "Potassium", "preliminary", "4"), result("k", "Potassium", "corrected", "5"))
	Check(t, w.Chart.SetPrivate(ctx, closed.self, chart.Results, closed.find(chart.Results, "Panel").ID, true))
	Check(t, w.Chart.Withhold(ctx, w.officer, closed.file.ID, chart.Conditions, closed.find(chart.Conditions, "Lupus").ID, "Why"))
	before := closed.rows(closed.self) + "|" + closed.rows(w.parent)
	Equal(t, "the record that is kept", kept.rows(kept.self), "")

	Check(t, database.Transact(ctx, w.DB, func(tx *gorm.DB) error {
		return w.Chart.Move(tx, From, w.Organization.ID, closed.file.ID, kept.file.ID)
	}))
	Equal(t, "after the merge", kept.rows(kept.self)+"|"+kept.rows(w.parent), before)
	Equal(t, "a file", string(Must(w.Chart.Attachment(ctx, kept.self, kept.file.ID, chart.Documents, kept.find(chart.Documents, "Draft").ID, 0)).Data), "Draft")
	Equal(t, "an earlier version sent again", kept.send(result("k", "Potassium", "preliminary", "4")), roster.Tally{Unchanged: 1})
	for _, table := range strings.Fields("chart_entries chart_versions chart_marks chart_lists chart_restrictions") {
		Equal(t, "left in "+table, w.Count(table+" WHERE patient_id = ?", closed.file.ID), 0)
	}
}

func TestAReaderNeverSeesALabelledItemThatArrivesMeanwhile(t *testing.T) {
	t.Parallel()
	b := newWard(t).admit()
	b.send(result("0", "Sodium", "final", "140"))
	_, errs := Together(3, func(worker int) error {
		for i := range 12 {
			if worker == 0 {
				b.send(result(fmt.Sprint(i+1), "Secret", "final", "1", labelled("NOPAT")))
			} else if download, err := b.Chart.Download(t.Context(), b.self, b.file.ID); err != nil || bytes.Contains(download, []byte("Secret")) {
				return fmt.Errorf("downloaded %s: %w", download, err)
			}
		}
		return nil
	})
	for _, err := range errs {
		Check(t, err)
	}
}

func TestReleasedItemsAreReadAgainAndLoseNothing(t *testing.T) {
	t.Parallel()
	data, ctx := released.Open(t), t.Context()
	const kept = `SELECT string_agg(concat(id, identity, imported_at, source_updated_at, change), '' ORDER BY id) FROM chart_entries`
	var before, after string
	Check(t, data.DB.Raw(kept).Scan(&before).Error)
	updates := len(data.Events("record.updated"))
	of := func(role string) bed {
		actor := data.User(role).Actor
		return bed{&ward{Clinic: &rostertest.Clinic{Clinic: data.Clinic}}, Must(data.People.LoadFile(data.DB, actor.ID)), actor}
	}
	teen, adult, parent := of(released.Teen), of(released.PhoneUser), data.User(released.Parent).Actor
	parent.TwoFactors = true
	has := func(b bed, reader people.Actor, want bool, words ...string) {
		t.Helper()
		out := b.everyWayOut(reader, nil)
		for _, word := range words {
			Equal(t, "the record has "+word, strings.Contains(out, word), want)
		}
	}
	// No job has run.
	has(teen, parent, false, "lymphoma", "Case conference", "Sertraline", "Toxicology", "Ethanol")
	has(teen, teen.self, true, "Sertraline", "Ethanol", "Levothyroxine 50 mcg tablet")

	// The job is stopped after a few of its batches have committed.
	stopped, stop := context.WithCancel(ctx)
	batches := 0
	Check(t, data.DB.Callback().Create().After("gorm:create").Register("interrupt", func(tx *gorm.DB) {
		if tx.Statement.Table == "chart_versions" {
			batches++
		}
		if batches == 3 {
			stop()
		}
	}))
	unread := data.Count("chart_entries WHERE reading = 0")
	Want(t, data.Chart.Sweep(stopped), context.Canceled)
	left := data.Count("chart_entries WHERE reading = 0")
	Equal(t, "stopped part way", 0 < left && left < unread, true)
	Check(t, data.Jobs.RunDue(ctx))
	Equal(t, "left unread", data.Count("chart_entries WHERE reading = 0"), 0)
	Equal(t, "versions", data.Count("chart_versions"), data.Count("chart_entries"))
	Check(t, data.DB.Raw(kept).Scan(&after).Error)
	Equal(t, "IDs, identities, first sightings and change counters are as they were", after == before, true)
	Equal(t, "news", len(data.Events("record.updated")), updates)
	has(adult, adult.self, true, "Levothyroxine 50 mcg tablet", "Latex", "Thyroid clinic letter")
	has(adult, adult.self, false, "lymphoma", "Potassium")

	for _, source := range []string{"", "emr"} {
		again := adult.Try(roster.Options{Source: source}, roster.InMemory("again", data.Cast.Awkward[0].Record()))
		Equal(t, "items added by the same file from "+source, again.Items.Added, 0)
	}
}

func TestReadingAgainRestartsNoDelay(t *testing.T) {
	t.Parallel()
	b, ctx := newWard(t).admit(), t.Context()
	Check(t, b.Chart.SetRule(ctx, b.officer, chart.Rule{OrganizationID: b.Organization.ID, Kind: chart.AnyResult, Days: 3}))
	// As the release stored an undated result: its delay counts from its import.
	id, resource := people.NewID(), `{"resourceType":"Observation","id":"u","status":"final","code":{"text":"Undated"},"valueString":"1"}`
	seal := func(column, text string) keyring.Digest {
		return b.Keys.Seal(fmt.Sprint("chart ", column, " ", b.file.ID, " ", id), []byte(text))
	}
	b.Exec(`INSERT INTO chart_entries (id, identity, patient_id, part, entered_in_error, sealed_item, sealed_resource, digest, imported_at)
		VALUES (?, 'i', ?, 'results', false, ?, ?, 'd', ?)`, id, b.file.ID, seal("item", `{"title":"Undated"}`), seal("resource", resource), b.Clock.Now())
	b.Time.Advance(72*time.Hour - time.Second)
	Check(t, b.Chart.Sweep(ctx))
	Equal(t, "before the delay ends", b.rows(b.self), "")
	b.Time.Advance(time.Second)
	Equal(t, "when it ends", b.rows(b.self), "Undated")
}
