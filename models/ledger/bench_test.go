package ledger_test

import (
	"flag"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"vestibule/models/audit"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/policy"
)

var events = flag.Int("events", 1_000_000, "the length of the trail in BenchmarkVerify")

// peakMegabytes is the most memory that the Go runtime holds from the system while work runs.
func peakMegabytes(work func()) float64 {
	debug.FreeOSMemory()
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for peak := uint64(0); ; {
		metrics.Read(samples)
		peak = max(peak, samples[0].Value.Uint64()-samples[1].Value.Uint64())
		select {
		case <-done:
			return float64(peak) / 1e6
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// BenchmarkVerify checks a trail whose first half is archived, in the database and then as an export.
func BenchmarkVerify(b *testing.B) {
	c, ctx := newTrail(b), b.Context()
	writeHalf := func() {
		entry := Must(c.Trail.Entry(From, audit.About{OrganizationID: c.Organization.ID}, noted{audit.Authentication, "password, right, attempt 1", 1}))
		for range *events / 2000 {
			Check(b, c.Trail.Append(c.DB, slices.Repeat([]audit.Entry{entry}, 1000)))
			Check(b, c.Ledger.Seal(ctx))
		}
		c.Exec(`VACUUM ANALYZE`)
	}
	writeHalf()
	c.Time.Advance(policy.Days(60))
	Must(c.archive())
	writeHalf()
	export := Must(os.Create(filepath.Join(b.TempDir(), "audit.jsonl")))
	defer export.Close()
	Must(c.Ledger.Export(ctx, export))

	measure := func(name string, verify func() ledger.Report) {
		b.Run(name, func(b *testing.B) {
			var report ledger.Report
			var peak float64
			for b.Loop() {
				peak = max(peak, peakMegabytes(func() { report = verify() }))
			}
			Check(b, report.Err())
			b.ReportMetric(float64(report.Events), "events")
			if b.ReportMetric(peak, "peak-MB"); peak >= 100 {
				b.Errorf("verification held %.0f MB, want under 100", peak)
			}
		})
	}
	measure("database", c.verify)
	measure("export", func() ledger.Report {
		Must(export.Seek(0, 0))
		return Must(ledger.VerifyExport(export, c.Ledger.Public()))
	})
}
