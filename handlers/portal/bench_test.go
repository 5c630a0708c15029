package portal_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/handlers/webtest"
	"vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// longRecord has, in each ten items, a visit with a note, a prescription and seven results of 40 tests.
func longRecord(mrn string, items int) roster.File {
	var lines strings.Builder
	for i := range items {
		at := time.Date(2026, 1, 1, 9, 0, 0, 0, time.UTC).Add(-time.Duration(i/10) * 48 * time.Hour).Format(time.RFC3339)
		visit := fmt.Sprintf(`{"reference":"Encounter/%d"}`, i/10*10)
		fmt.Fprintf(&lines, `{"id":"%d","subject":{"identifier":{"type":{"text":"MRN"},"value":%q}},`, i, mrn)
		switch i % 10 {
		case 0:
			fmt.Fprintf(&lines, `"resourceType":"Encounter","status":"finished","type":[{"text":"Check-up"}],"period":{"start":%q}}`, at)
		case 1:
			fmt.Fprintf(&lines, `"resourceType":"DocumentReference","status":"current","description":"Note","date":%q,"context":{"encounter":[%s]},`+
				`"content":[{"attachment":{"contentType":"text/plain","data":"V2VsbC4="}}]}`, at, visit)
		case 2:
			fmt.Fprintf(&lines, `"resourceType":"MedicationRequest","status":"completed","intent":"order","medicationCodeableConcept":{"text":"Drug %d"},`+
				`"authoredOn":%q,"encounter":%s}`, i%70, at, visit)
		default:
			fmt.Fprintf(&lines, `"resourceType":"Observation","status":"final","code":{"text":"Test %d"},"effectiveDateTime":%q,"encounter":%s,`+
				`"valueQuantity":{"value":%d,"unit":"g/L"},"meta":{"security":[{"code":%q}]}}`, i%41, at, visit, i%97, map[bool]string{true: "R", false: "N"}[i%53 == 0])
		}
		lines.WriteString("\n")
	}
	return roster.InMemory("record", []byte(lines.String()))
}

// BenchmarkALongRecord reports how many times as long each page takes at 20,000 items as at 200, and
// how long the one page takes that finds the longer record changed.
func BenchmarkALongRecord(b *testing.B) {
	server := webtest.Start(b)
	clerk := server.Staff(people.Clerk)
	type reader struct {
		*webtest.Visitor
		paths map[string]string
	}
	var readers []reader
	for _, items := range []int{200, 20_000} {
		file, user := server.Enrolled(clerk, false)
		summary := modeltest.Must(server.Importer.Import(b.Context(), modeltest.From, server.Organization.ID, []roster.File{longRecord(file.MRN, items)}, roster.Options{}))
		modeltest.Equal(b, "items", summary.Items.Added, items)
		v := server.SignedIn(user)
		item := v.Get("/portal/results").Follow("Test 3").Path()
		readers = append(readers, reader{v, map[string]string{"home": "/portal", "results": "/portal/results", "visits": "/portal/visits", "item": item}})
	}
	server.Exec(`ANALYZE`)
	timed := func(r reader, page string) time.Duration {
		start := time.Now()
		r.Get(r.paths[page]).OK()
		return time.Since(start)
	}
	var times [2]map[string][]time.Duration
	times[0], times[1] = map[string][]time.Duration{}, map[string][]time.Duration{}
	for b.Loop() {
		for page := range readers[0].paths {
			for i, r := range readers {
				times[i][page] = append(times[i][page], timed(r, page))
			}
		}
	}
	median := func(all []time.Duration) float64 { return slices.Sorted(slices.Values(all))[len(all)/2].Seconds() }
	for page := range readers[0].paths {
		b.ReportMetric(median(times[1][page])/median(times[0][page]), page+"-ratio")
	}
	b.ReportMetric(1000*median(times[1]["home"]), "home-ms")
	server.Exec(`UPDATE chart_records SET changes = changes + 1`)
	b.ReportMetric(1000*timed(readers[1], "home").Seconds(), "settling-ms")
}
