package jobs_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/jobs"
)

type errand struct{ Number int }

func (errand) Kind() string { return "errand" }

type fixture struct {
	*testing.T
	db      *gorm.DB
	time    *calendar.Manual
	clock   calendar.Clock
	log     *slog.Logger
	logPath string
}

func setUp(t *testing.T) fixture {
	t.Parallel()
	f := fixture{T: t, db: dbtest.Open(t), time: new(calendar.Manual), logPath: filepath.Join(t.TempDir(), "log")}
	zone, err := time.LoadLocation("America/Toronto")
	f.check(err)
	f.clock = calendar.Clock{Zone: zone, Source: f.time.Now}
	f.time.Set(time.Date(2041, 3, 1, 9, 0, 0, 0, zone))
	file, err := os.Create(f.logPath)
	f.check(err)
	t.Cleanup(func() { f.check(file.Close()) })
	f.log = slog.New(slog.NewTextHandler(file, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return f
}

func (f fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f fixture) server() *jobs.Runner {
	runner, err := jobs.New(f.db, f.clock, f.log)
	f.check(err)
	f.Cleanup(func() { f.check(runner.Stop(context.Background())) })
	return runner
}

func (f fixture) enqueue(runner *jobs.Runner, number int) {
	f.check(database.Transact(f.Context(), f.db, func(tx *gorm.DB) error { return runner.Enqueue(tx, errand{number}) }))
}

func (f fixture) waitForJobs(count int64, condition string) {
	f.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		var found int64
		f.check(f.db.Table("river_job").Where(condition).Count(&found).Error)
		if found == count {
			return
		}
		if time.Now().After(deadline) {
			f.Fatalf("%d jobs where %s; want %d", found, condition, count)
		}
	}
}

func TestAJobRunsOnceAndOnlyIfCommitted(t *testing.T) {
	f := setUp(t)
	runner := f.server()
	var ran []int
	jobs.Handle(runner, func(_ context.Context, e errand) error { ran = append(ran, e.Number); return nil })

	f.enqueue(runner, 1)
	_ = database.Transact(t.Context(), f.db, func(tx *gorm.DB) error {
		f.check(runner.Enqueue(tx, errand{3}))
		return errors.New("changed my mind")
	})
	if runner.Enqueue(f.db, errand{4}) == nil {
		t.Error("a job was queued outside a transaction")
	}

	for range 2 {
		f.check(runner.RunDue(t.Context()))
		f.time.Advance(time.Hour)
	}
	if !slices.Equal(ran, []int{1}) {
		t.Errorf("ran %v; want only the first", ran)
	}
}

func TestAFailedSweepIsRetriedAndOnlyOutagesAreExpected(t *testing.T) {
	f := setUp(t)
	runner := f.server()
	bug := errors.New("bug")
	results := []error{jobs.Outage("down"), bug, nil}
	runner.Every("flaky", jobs.Daily, func(context.Context) (err error) {
		err, results = results[0], results[1:]
		return err
	})
	for _, want := range []error{nil, bug, nil, nil} {
		if err := runner.RunDue(t.Context()); !errors.Is(err, want) {
			t.Fatalf("RunDue = %v; want %v", err, want)
		}
		f.time.Advance(time.Minute)
	}
	if len(results) > 0 {
		t.Error("the sweep was not retried until it worked")
	}
}

func TestADailySweepRunsOncePerCalendarDayAcrossServers(t *testing.T) {
	f := setUp(t)
	var runs atomic.Int32
	servers := []*jobs.Runner{f.server(), f.server(), f.server()}
	for _, server := range servers {
		server.Every("count", jobs.Daily, func(context.Context) error { runs.Add(1); return nil })
	}
	for _, step := range []struct {
		at   string
		want int32
	}{
		{"2041-03-01 09:00", 1},
		{"2041-03-01 23:59", 1},
		{"2041-03-02 00:00", 2},
		{"2041-11-03 00:30", 3}, // After months of downtime, on a day of 25 hours.
		{"2041-11-03 23:30", 3},
		{"2041-11-04 00:00", 4},
	} {
		at, err := time.ParseInLocation("2006-01-02 15:04", step.at, f.clock.Zone)
		f.check(err)
		f.time.Set(at)
		var all errgroup.Group
		for _, server := range servers {
			all.Go(func() error { return server.RunDue(t.Context()) })
		}
		f.check(all.Wait())
		if got := runs.Load(); got != step.want {
			t.Fatalf("by %s it ran %d times; want %d", step.at, got, step.want)
		}
	}
}

func TestASweepStillRunningIsNeitherDoubledNorSkipped(t *testing.T) {
	f := setUp(t)
	slow, other := f.server(), f.server()
	var slowRuns, quickRuns int
	for _, server := range []*jobs.Runner{slow, other} {
		server.Every("quick", time.Hour, func(context.Context) error { quickRuns++; return nil })
	}
	other.Every("slow", time.Hour, func(context.Context) error { return errors.New("ran twice at once") })
	slow.Every("slow", time.Hour, func(ctx context.Context) error {
		if slowRuns++; slowRuns > 1 {
			return nil
		}
		f.time.Advance(time.Hour)
		return other.RunDue(ctx)
	})
	f.check(slow.RunDue(t.Context()))
	if slowRuns != 2 || quickRuns != 2 {
		t.Errorf("in two periods the sweeps ran %d and %d times", slowRuns, quickRuns)
	}
}

func TestStartedServersFollowTheClockAndLogNobody(t *testing.T) {
	f := setUp(t)
	var sweeps atomic.Int32
	var mended atomic.Bool
	servers := []*jobs.Runner{f.server(), f.server()}
	for _, server := range servers {
		server.Every("count", time.Minute, func(context.Context) error { sweeps.Add(1); return nil })
		jobs.Handle(server, func(_ context.Context, e errand) error {
			switch {
			case mended.Load():
				return nil
			case e.Number == 1:
				return errors.New("no mailbox for Tremblay")
			case e.Number == 2:
				return f.db.Exec(`SELECT 'Tremblay'::int`).Error
			}
			panic("Tremblay")
		})
	}
	for number := range 3 {
		f.enqueue(servers[0], number)
	}
	for _, server := range servers {
		f.check(server.Start(t.Context()))
	}
	f.waitForJobs(3, "errors IS NOT NULL")
	f.waitForJobs(1, "state = 'completed'")

	mended.Store(true)
	f.time.Advance(time.Minute)
	f.waitForJobs(5, "state = 'completed'")
	if got := sweeps.Load(); got != 2 {
		t.Errorf("two servers swept %d times in two periods", got)
	}

	f.waitForJobs(0, "errors::text LIKE '%Tremblay%'")
	log, err := os.ReadFile(f.logPath)
	f.check(err)
	if text := string(log); strings.Contains(text, "Tremblay") || !strings.Contains(text, "22P02") || !strings.Contains(text, "job panicked") {
		t.Errorf("the log should give causes and no names:\n%s", text)
	}
}
