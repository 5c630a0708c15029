package main

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"vestibule/models/audit"
	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

func TestMetricsHaveAPortOfTheirOwnAndNameNobody(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	c := s.clinic(1)
	Check(t, c.Trail.Record(c.DB, From, audit.About{}, masterRotated{}))
	c.Exec(`INSERT INTO river_job (kind, args, max_attempts, attempt, state, scheduled_at) VALUES
		('notice_delivery', '{}', 9, 1, 'retryable', now() + interval '1 day'), ('errand', '{}', 9, 1, 'retryable', now() + interval '1 day'),
		('notice_delivery', '{}', 9, 0, 'scheduled', now() + interval '1 day')`)
	s.run("backup", t.TempDir())
	s.refuses("--metrics-listen", "serve", "--metrics-listen", "9464")
	// Without the audit key, this server seals nothing.
	server := launch(t, s.command("serve", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0",
		"--audit-key-file", s.Data+"/absent")...)
	v, address := visit(t, server.await(t, `is serving (\S+)\n`)), server.await(t, `url=(\S+/metrics)`)
	scrape := func() string {
		response, err := http.Get(address)
		Check(t, err)
		defer response.Body.Close()
		return string(Must(io.ReadAll(response.Body)))
	}

	person := people.NewID().String()
	v.Get("/signin?hint=frechette").Submit("user_id", "frechette", "password", "not her password")
	v.Get("/desk/patients/" + person)
	v.Get("/frechette").Status(http.StatusNotFound)
	v.Get("/metrics").Status(http.StatusNotFound)
	metrics := scrape()
	says(t, metrics,
		`vestibule_request_seconds_count{method="POST",route="/signin",status="422"} 1`,
		`vestibule_request_seconds_count{method="other",route="unrouted",status="404"} 2`,
		`route="/desk/patients/:id"`, "vestibule_database_up 1", "vestibule_audit_breaks 0", "vestibule_video_calls 0",
		`vestibule_waiting{queue="mail"} 1`, `vestibule_waiting{queue="retries"} 2`, `vestibule_waiting{queue="jobs"}`,
		`vestibule_oldest_waiting_seconds{queue="unsealed_events"} 86`, "vestibule_last_backup_timestamp_seconds 1.")
	for _, personal := range []string{"frechette", person, "127.0.0.1"} {
		Equal(t, personal+" is in the metrics", strings.Contains(metrics, personal), false)
	}
	manual := readManual("deployment.md")
	for _, name := range regexp.MustCompile(`# TYPE (vestibule_\w+)`).FindAllStringSubmatch(metrics, -1) {
		Equal(t, name[1]+" is in the manual", strings.Contains(manual, "`"+name[1]+"`"), true)
	}

	c.Exec(`ALTER TABLE river_job RENAME TO gone`)
	says(t, scrape(), "vestibule_database_up 0", "go_goroutines")
}
