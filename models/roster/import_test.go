package roster_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func TestImportingAgainUpdatesAndNeverDuplicates(t *testing.T) {
	clinic := rostertest.New(t)
	files := roster.Paths(rostertest.Fixture("roster.csv"), rostertest.Fixture("fhir"))
	first, second := clinic.Load(files...), clinic.Load(files...)
	same(t, []roster.Tally{first.Patients, first.Items}, []roster.Tally{{Added: 8}, {Added: 17}})
	same(t, []roster.Tally{second.Patients, second.Items}, []roster.Tally{{Unchanged: 8}, {Unchanged: 17}})
	_, rows := cellsOf(rostertest.Fixture("roster.csv"))
	for _, row := range rows {
		same(t, roster.RowOf(clinic.File(row.MRN)), row)
	}
	same(t, len(clinic.Events("import.finished")), 2)
	same(t, len(clinic.Events("person.added")), 8)
	same(t, len(clinic.Events("person.changed")), 0)
	same(t, len(clinic.Events("record.updated")), 2)

	neighbour := clinic.Neighbour().Load(files...)
	same(t, []roster.Tally{neighbour.Patients, neighbour.Items}, []roster.Tally{{Added: 8}, {Added: 17}})
}

func TestAnAbsentColumnErasesNothing(t *testing.T) {
	clinic := rostertest.New(t)
	clinic.Load(roster.Paths(rostertest.Fixture("roster.csv"), rostertest.Fixture("fhir"))...)
	want, ruth, willem := clinic.File("0051208"), clinic.File("0062301"), clinic.File("0051212")
	summary := clinic.Load(
		text("phones.csv", "mrn,phone,email", "0051208,613-555-0199,"),
		text("names.csv", "mrn,first name,last name", "0062301,Ruth Adaeze,Okafor"),
		text("bare.json", `{"resourceType":"Patient","identifier":[{"type":{"text":"MRN"},"value":"0051212"}]}`))
	want.Phone, want.Email = "613-555-0199", ""
	same(t, summary.Patients, roster.Tally{Changed: 1, Unchanged: 2})
	same(t, []people.File{clinic.File("0051208"), clinic.File("0062301"), clinic.File("0051212")}, []people.File{want, ruth, willem})
}

func TestNothingIsImportedWithoutTheTrail(t *testing.T) {
	clinic := rostertest.New(t)
	clinic.BreakTrail()
	_, err := clinic.Importer.Import(t.Context(), audit.Origin{}, clinic.Organization.ID, roster.Paths(rostertest.Fixture("roster.csv")), roster.Options{})
	var stored int64
	if clinic.People.DB.Table("patients").Count(&stored); err == nil || stored != 0 {
		t.Errorf("stored %d patients, with error %v", stored, err)
	}
}

func TestAnInterruptedImportCanBeRunAgain(t *testing.T) {
	clinic, files := rostertest.New(t), []roster.File{madeUp(600)}
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	_, err := clinic.Importer.Import(ctx, audit.Origin{}, clinic.Organization.ID, files, roster.Options{OnProgress: func(roster.Progress) { interrupt() }})
	same(t, []any{errors.Is(err, context.Canceled), clinic.Count("patients")}, []any{true, 500})
	same(t, clinic.Load(files...).Patients, roster.Tally{Added: 100, Unchanged: 500})
}

func TestSimultaneousImportsAddEachPatientOnce(t *testing.T) {
	clinic := rostertest.New(t)
	files := append(roster.Paths(rostertest.Fixture("fhir")), madeUp(600))
	var imports sync.WaitGroup
	for range 3 {
		imports.Go(func() {
			if summary, err := clinic.Importer.Import(t.Context(), audit.Origin{}, clinic.Organization.ID, files, roster.Options{}); err != nil || summary.Rejected > 0 {
				t.Error(err, summary.Problems)
			}
		})
	}
	imports.Wait()
	same(t, len(clinic.Events("person.added")), 602)
}

// madeUp is a roster that is written as it is read.
func madeUp(patients int) roster.File {
	return roster.File{Name: "made-up.csv", Open: func() (io.ReadCloser, error) {
		reader, writer := io.Pipe()
		go func() {
			defer writer.Close()
			out := bufio.NewWriter(writer)
			fmt.Fprintln(out, "mrn,given_name,family_name,birth_date,address,phone")
			for i := range patients {
				if _, err := fmt.Fprintf(out, "M%07d,Zoé,Name%d,%d-05-17,%d Main St,613-555-0100\n", i, i%50000, 1930+i%90, i); err != nil {
					return
				}
			}
			_ = out.Flush()
		}()
		return reader, nil
	}}
}

// BenchmarkImportScales imports 100,000 patients and then a million. Run it with -benchtime 1x.
func BenchmarkImportScales(b *testing.B) {
	var memory runtime.MemStats
	timed := func(patients int) float64 {
		clinic, start := rostertest.New(b), time.Now()
		same(b, clinic.Load(madeUp(patients)).Patients.Added, patients)
		return time.Since(start).Seconds()
	}
	var ratio float64
	for b.Loop() {
		small := timed(100_000)
		ratio = timed(1_000_000) / small
	}
	runtime.ReadMemStats(&memory)
	peak := float64(memory.Sys) / 1e6 // All that the runtime ever took from the system.
	b.ReportMetric(ratio, "time-ratio")
	b.ReportMetric(peak, "peak-MB")
	if ratio > 12 || peak > 200 {
		b.Errorf("it took %.1f times as long and %.0f MB; the targets are 12 times and 200 MB", ratio, peak)
	}
}
