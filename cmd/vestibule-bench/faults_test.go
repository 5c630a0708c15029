package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/database/cluster"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	. "vestibule/models/modeltest"
	"vestibule/models/notice/noticetest"
	"vestibule/models/people"
)

// farm is several servers behind a balancer that sends each request to any of them.
type farm struct {
	*site
	t       *testing.T
	mail    *noticetest.Server
	mutex   sync.Mutex
	servers []*server
}

// newFarm starts two servers at once on a blank database, so that they race to migrate it and to make its keys.
func newFarm(t *testing.T) *farm {
	f := &farm{site: Must(newSite(t.Context(), vestibule(t), t.TempDir())), t: t, mail: noticetest.Start(t, noticetest.Plain)}
	t.Cleanup(func() {
		for _, running := range f.servers {
			if running.signal(os.Interrupt); t.Failed() {
				t.Log(&running.output)
			}
		}
		Check(t, f.close())
	})
	_, err := repeat(t.Context(), 2, 0, func(int) error { return f.addServer() })
	Check(t, err)
	Check(t, f.connect(t.Context()))
	return f
}

func (f *farm) addServer() error {
	running, err := f.serve(f.t.Context(), "--smtp-url", f.mail.URL, "--mail-from", noticetest.From)
	if err == nil {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		f.servers = append(f.servers, running)
	}
	return err
}

// kill ends a server in the middle of its requests. The balancer notices only afterwards.
func (f *farm) kill() {
	f.servers[0].signal(os.Kill)
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.servers = f.servers[1:]
}

func (f *farm) browser() *browser {
	return &browser{cookies: map[string]string{}, server: func() string {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		return f.servers[rand.IntN(len(f.servers))].url
	}}
}

func (f *farm) count(query string, values ...any) (n int) {
	f.t.Helper()
	Check(f.t, f.owner.Raw(`SELECT count(*) FROM `+query, values...).Scan(&n).Error)
	return n
}

// until waits for something that must come about by itself.
func (f *farm) until(what string, holds func() bool) {
	f.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			f.t.Fatal("never saw ", what)
		}
	}
}

// promise is what a patient was told had happened.
type promise struct {
	patient people.Patient
	userID  string
	// changed means that they went on to change their password, which sends mail.
	changed bool
}

// crowd is a mixed load: each patient is invited, enrols from two browsers at once, reads their record,
// changes their password and signs in, while a clerk looks them up. It shrugs off every failure.
type crowd struct {
	*farm
	clerk    demo.User
	promises []promise
	// whole counts the journeys that had no failure.
	whole int
}

const secondPassword = "woolly-canoe-drifts-17"

func (c *crowd) journey(ctx context.Context) error {
	patient, err := c.newPatient(ctx)
	if err != nil {
		return err
	}
	claim, err := c.Invite(ctx, c.site.clerk, patient)
	if err != nil {
		return err
	}
	var rivals [2]error
	var enrolling sync.WaitGroup
	for i := range rivals {
		enrolling.Go(func() { rivals[i] = c.enrol(patient, claim) })
	}
	desk := c.browser()
	desk.cookies["vestibule_session"] = string(c.clerk.Session)
	err = desk.get("/desk").at("/desk").submit("q", patient.MRN).says(patient.ID.String()).err
	if enrolling.Wait(); rivals[0] != nil {
		err = errors.Join(err, rivals[1])
	}
	return err
}

func (c *crowd) enrol(patient people.Patient, claim enrolment.Claim) error {
	b, told := c.browser(), promise{patient: patient, userID: unique()}
	done := b.get("/enrol").at("/enrol").
		submit("pin", claim.PIN, "mrn", claim.MRN, "birth_year", claim.Birth.Year, "birth_month", claim.Birth.Month, "birth_day", claim.Birth.Day).
		at("/enrol/account").submit("user_id", told.userID, "password", password).
		at("/enrol/terms").submit("accept", "yes").
		at("/enrol/protect").submit("factor", "none").
		at("/enrol/password-only").submit().at("/enrol/done")
	if done.err != nil {
		return done.err
	}
	err := b.get("/account/password").at("/account/password").submit("current_password", password, "password", secondPassword).at("/account").err
	told.changed = err == nil
	c.mutex.Lock()
	c.promises = append(c.promises, told)
	c.mutex.Unlock()
	return errors.Join(err, c.browser().signIn(told.userID, secondPassword))
}

func (c *crowd) keepComing(ctx context.Context) {
	for ctx.Err() == nil {
		if c.journey(ctx) != nil {
			time.Sleep(100 * time.Millisecond)
			continue
		}
		c.mutex.Lock()
		c.whole++
		c.mutex.Unlock()
	}
}

// served waits for more whole journeys than can have been under way already.
func (c *crowd) served(when string) {
	c.t.Helper()
	whole := func() int {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		return c.whole
	}
	before := whole()
	c.until("service "+when, func() bool { return whole() > before+journeysAtOnce })
}

const journeysAtOnce = 3

func TestNothingPromisedIsLostToAKillARestartOrAMailOutage(t *testing.T) {
	t.Parallel()
	c := &crowd{farm: newFarm(t)}
	c.clerk = Must(c.hireClerk(t.Context()))
	load, stopLoad := context.WithCancel(t.Context())
	var coming sync.WaitGroup
	defer coming.Wait()
	defer stopLoad()
	for range journeysAtOnce {
		coming.Go(func() { c.keepComing(load) })
	}

	c.served("from two servers")
	c.mail.SetDown(true)
	c.kill()
	c.served("from the server that is left, with no mail")
	Check(t, c.addServer())

	Check(t, c.cluster.Stop())
	for lang, apology := range map[string]string{"en": "The problem is on our side", "fr": "Le problème vient de chez nous"} {
		outage := c.servers[0].browserOf(c.clerk).get("/desk?lang=" + lang).says(apology).says("613-555-0199")
		Check(t, outage.err)
		Equal(t, "a page during the outage", outage.status, http.StatusServiceUnavailable)
	}
	Equal(t, "readiness", c.browser().get("/readyz").status, http.StatusServiceUnavailable)
	Equal(t, "liveness", c.browser().get("/healthz").status, http.StatusOK)
	c.cluster = Must(cluster.Start(t.Context(), c.dir))
	c.served("after PostgreSQL came back")
	stopLoad()
	coming.Wait()

	Equal(t, "mail waits for the outage to end", c.count(`notices WHERE state = 'queued'`) > 0, true)
	c.mail.SetDown(false)
	c.until("the mail go", func() bool {
		// The real clock would take minutes to end a back-off, or to give up on the killed server's jobs.
		Check(t, c.owner.Exec(`UPDATE river_job SET scheduled_at = least(scheduled_at, now()), attempted_at = attempted_at - interval '1 second'
			WHERE kind = 'notice_delivery' AND state IN ('running', 'retryable', 'available')`).Error)
		return c.count(`notices WHERE state = 'queued'`) == 0
	})
	c.checkPromises()

	c.until("the trail sealed", func() bool { return c.count(`audit_vouchers`) == 0 })
	if said, err := exec.Command(c.binary, c.command("audit", "verify")...).CombinedOutput(); err != nil {
		t.Errorf("audit verify: %v: %s", err, said)
	}
}

func (c *crowd) checkPromises() {
	t, received, enrolled := c.t, c.mail.Received(), map[uuid.UUID]bool{}
	for _, told := range c.promises {
		id := told.patient.ID
		Equal(t, "a PIN opened a second account", enrolled[id], false)
		enrolled[id] = true
		Equal(t, "accounts with the user ID chosen", c.count(`accounts WHERE person_id = ? AND user_id = ?`, id, told.userID), 1)
		for _, kind := range []string{"enrolment.completed", "account.opened"} {
			Equal(t, kind, c.count(`audit_events WHERE person_id = ? AND kind = ?`, id, kind), 1)
		}
		mailed := slices.ContainsFunc(received, func(m noticetest.Message) bool { return m.To == told.patient.Email })
		if told.changed && !mailed {
			t.Errorf("%s was never told that their password changed", told.userID)
		}
	}
	accounts := c.count(`accounts JOIN patients ON id = person_id`)
	Equal(t, "PINs spent", c.count(`invitations WHERE state = 'spent' AND patient_id IS NOT NULL`), accounts)
	Equal(t, "enrolments in the trail", c.count(`audit_events e JOIN patients p ON p.id = e.person_id WHERE kind = 'enrolment.completed'`), accounts)
}

func TestTwoServersShareALockoutAndOneDrainsAsItStops(t *testing.T) {
	t.Parallel()
	f := newFarm(t)
	users := Must(f.enrolPatients(t.Context(), 2))

	_, _ = repeat(t.Context(), 12, 0, func(i int) error { return f.servers[i%2].browser().signIn(users[0].UserID, "not the password") })
	Equal(t, "guesses compared", f.count(`audit_events WHERE person_id = ? AND details->>'result' = 'wrong'`, users[0].Actor.ID), 5)
	for _, running := range f.servers {
		Equal(t, "the right password is refused", running.browser().signIn(users[0].UserID, users[0].Password) != nil, true)
	}

	f.meetAcrossServers()

	// A request is held up in the database until its server has been told to stop, and has shut its door.
	leaving, hold := f.servers[0], f.owner.Begin()
	defer hold.Rollback()
	Check(t, hold.Exec(`LOCK chart_entries`).Error)
	answer := make(chan page)
	go func() { answer <- leaving.browserOf(users[1]).get("/portal").at("/portal") }()
	f.until("the request wait", func() bool { return f.count(`pg_locks WHERE NOT granted AND relation = 'chart_entries'::regclass`) > 0 })
	Check(t, leaving.process.Process.Signal(syscall.SIGTERM))
	f.until("the door shut", func() bool {
		conn, err := net.Dial("tcp", strings.TrimPrefix(leaving.url, "http://"))
		return err != nil || conn.Close() != nil
	})
	Check(t, hold.Rollback().Error)
	Check(t, (<-answer).err)
	<-leaving.exited
	Equal(t, "its exit code", leaving.process.ProcessState.ExitCode(), 0)
	Equal(t, "calls handed over", f.count(`video_calls WHERE host_id IS NOT NULL AND host_seen_at IS NULL`), 1)
}
