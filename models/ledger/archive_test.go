package ledger_test

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
)

func (c trail) archive() (int, error) {
	return c.Ledger.Archive(c.T.Context(), c.DB, From, ledger.LeastRetention())
}

func (c trail) dispose() (int, error) {
	return c.Ledger.Dispose(c.T.Context(), c.DB, From, ledger.LeastRetention())
}

// archived is twelve, 60 days on, with the six that expire in one archive.
func archived(t *testing.T) trail {
	c := newTrail(t)
	c.twelve()
	c.Time.Advance(policy.Days(60))
	Equal(t, "archived", Must(c.archive()), 6)
	c.note()
	return c
}

func TestEventsAreOnlineSixtyDaysAndKeptTwentyFourMonths(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.note(audit.Authentication, audit.Access, audit.System, audit.Change)
	last := c.Clock.Now()
	c.Time.Advance(policy.Days(60) - time.Microsecond)
	Equal(t, "archived just before day 60", Must(c.archive()), 0)
	c.Time.Advance(time.Microsecond)
	c.note(audit.Authentication)
	Equal(t, "archived on day 60", Must(c.archive()), 2)
	Equal(t, "archived again", Must(c.archive()), 0)
	Equal(t, "left online", c.Count("audit_events WHERE id IN (1, 3, 5, 6)"), 4)
	Equal(t, "gone from the table", c.Count("audit_events WHERE id IN (2, 4)"), 0)
	Equal(t, "readable in the archive", c.Count("audit_archives WHERE position('noted' IN sealed) > 0 OR position('\\x1f8b08' IN sealed) = 1"), 0)
	report := c.verify()
	Equal(t, "verified", fmt.Sprint(report.Events, report.Archives, first(report)), "6 1intact")

	expiry := last.Add(-time.Second).UTC().AddDate(2, 0, 0)
	c.Time.Set(expiry.Add(-time.Microsecond))
	Equal(t, "disposed of just before 24 months", Must(c.dispose()), 0)
	c.Time.Set(expiry)
	Equal(t, "disposed of under a longer setting", Must(c.Ledger.Dispose(t.Context(), c.DB, From, ledger.Retention{KeepMonths: 25})), 0)
	Equal(t, "disposed of at 24 months", Must(c.dispose()), 2)
	Equal(t, "content left", c.Count("audit_archives WHERE sealed IS NOT NULL"), 0)
	Equal(t, "permanent events", c.Count("audit_events WHERE id IN (1, 3, 5)"), 3)
	for _, report := range []ledger.Report{c.verify(), Must(ledger.VerifyExport(bytes.NewReader(c.export()), c.Ledger.Public()))} {
		Equal(t, "after disposal", fmt.Sprint(report.Disposed, first(report)), "2intact")
	}
	c.tamper(`DELETE FROM audit_events WHERE id = 3`)
	Equal(t, "an access event among the disposed", first(c.verify()), "event 3, at position 3, was removed")
	c.tamper(`UPDATE audit_links SET class = 'system' WHERE position = 3`)
	Want(t, c.verify().Err(), ledger.ErrBroken)
}

func TestRetentionCanOnlyBeLengthened(t *testing.T) {
	for keep, allowed := range map[ledger.Retention]bool{
		{OnlineDays: 60, KeepMonths: 24}: true, {OnlineDays: 90, KeepMonths: 120}: true,
		{OnlineDays: 59, KeepMonths: 24}: false, {OnlineDays: 60, KeepMonths: 23}: false,
	} {
		Equal(t, fmt.Sprint(keep), keep.Check() == nil, allowed)
	}
}

func TestALegalHoldStopsDisposal(t *testing.T) {
	t.Parallel()
	c := archived(t)
	officer, stranger := c.Staff(people.PrivacyOfficer).Actor, people.Actor{}
	c.Time.Advance(policy.Days(800))
	Check(t, c.Oversight.PlaceHold(t.Context(), officer, "File 2026-14"))
	Equal(t, "disposed of under a hold", Must(c.dispose()), 0)
	hold := Must(c.Oversight.Custody(t.Context(), officer)).Holds[0]
	if c.Oversight.ReleaseHold(t.Context(), stranger, hold.ID) == nil || c.Oversight.PlaceHold(t.Context(), stranger, "Mine") == nil {
		t.Error("someone who is no privacy officer changed a hold")
	}
	Check(t, c.Oversight.ReleaseHold(t.Context(), officer, hold.ID))
	Equal(t, "disposed of once it is released", Must(c.dispose()), 6)
}

func TestVerifyNamesWhatASuperuserDidToAnArchive(t *testing.T) {
	t.Parallel()
	const altered = "the archive of positions 1 to 12 was altered"
	rewind := archived(t).rewinder()
	for statements, want := range map[string]string{
		`UPDATE audit_archives SET sealed = set_byte(sealed, 40, get_byte(sealed, 40) # 1)`: altered,
		`UPDATE audit_archives SET sealed = substr(sealed, 1, length(sealed) - 20)`:         altered,
		`UPDATE audit_archives SET sealed = NULL, disposed_at = latest`:                     altered,
		`UPDATE audit_archives SET latest = latest - interval '3 years'`:                    altered,
		`DELETE FROM audit_archives`: "event 2, at position 2, was removed",
		`INSERT INTO audit_archives SELECT 13, 20, events, earliest, latest, digest, NULL, signature, sealed FROM audit_archives`:                  "the archive of positions 13 to 20 was altered",
		`INSERT INTO audit_events OVERRIDING SYSTEM VALUE SELECT 6, ` + columns + ` FROM audit_events WHERE id = 5`:                                "event 6, at position 6, was inserted",
		`UPDATE audit_links SET position = -position WHERE position IN (4, 6); UPDATE audit_links SET position = 10 + position WHERE position < 0`: "event 6, at position 4, was reordered",
	} {
		t.Run(want, func(t *testing.T) {
			c := rewind(t)
			c.tamper(statements)
			Equal(t, "the first break", first(c.verify()), want)
			if gone, _ := c.dispose(); gone > 0 {
				t.Error("tampering got an archive destroyed early")
			}
		})
	}
}

func TestAnArchiveEncryptedAfreshWithOtherContentIsCaught(t *testing.T) {
	t.Parallel()
	c := archived(t)
	c.tamper(fmt.Sprintf(`UPDATE audit_archives SET sealed = '\x%x', digest = sha256('')`, c.Keys.Seal("audit archive 1 to 12", nil)))
	Equal(t, "the flaw", c.verify().Breaks[0].Flaw, ledger.BadArchive)
}

func TestNothingLeavesTheTableUnlessItVerifies(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.twelve()
	c.Time.Advance(policy.Days(60))
	c.Exec(`CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.sealed = substr(NEW.sealed, 2); RETURN NEW; END';
		CREATE TRIGGER spoil BEFORE INSERT ON audit_archives FOR EACH ROW EXECUTE FUNCTION spoil()`)
	_, err := c.archive()
	Want(t, err, ledger.ErrDamaged)
	Equal(t, "events after an archive that did not read back", c.Count("audit_events"), 12)

	c.Exec(`DROP TRIGGER spoil ON audit_archives`)
	c.tamper(`UPDATE audit_events SET agent = 'other' WHERE id = 7`)
	moved, err := c.archive()
	Want(t, err, ledger.ErrBroken)
	Equal(t, "archived, from before the break", moved, 2)
	Equal(t, "events from the broken batch on", c.Count("audit_events WHERE id BETWEEN 5 AND 12"), 8)
}

func TestACrashDuringArchivingLosesNothing(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.twelve()
	c.Time.Advance(policy.Days(60))
	c.Exec(`CREATE FUNCTION crash() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(60); END'`)
	for table, moment := range map[string]string{"audit_archives": "INSERT", "audit_events": "DELETE"} {
		c.Exec(`CREATE TRIGGER crash AFTER ` + moment + ` ON ` + table + ` EXECUTE FUNCTION crash()`)
		if _, err := c.archive(); err == nil {
			t.Fatal("the connection was not cut")
		}
		c.Exec(`DROP TRIGGER crash ON ` + table)
		Equal(t, "events, archives and verdict", fmt.Sprint(c.Count("audit_events"), c.Count("audit_archives"), first(c.verify())), "12 0intact")
	}
	_, errs := Together(2, func(int) error {
		_, err := c.archive()
		return err
	})
	Equal(t, "after two servers try again", fmt.Sprint(errs, c.Count("audit_archives WHERE events = 6"), first(c.verify())), "[] 1intact")
}

func TestTheServiceRoleCannotChangeTheTrailOrHistory(t *testing.T) {
	t.Parallel()
	url, role := dbtest.URL(t), "service_"+strings.ToLower(rand.Text())
	owner := Must(database.Open(t.Context(), url))
	defer func() { Check(t, database.Close(owner)) }()
	if database.Restrict(t.Context(), owner, role) == nil || database.Restrict(t.Context(), owner, Must(database.Role(t.Context(), owner))) == nil {
		t.Error("a role that does not exist, or the owner itself, was restricted")
	}
	Check(t, database.EnsureRole(t.Context(), owner, role))
	Check(t, database.Restrict(t.Context(), owner, role))
	service := Must(database.Open(t.Context(), Must(database.As(url, role))))
	defer func() { Check(t, database.Close(service)) }()
	Equal(t, "the service is exposed, or the owner", Must(database.Exposed(service)) > 0 || Must(database.Owns(t.Context(), service)), false)
	Equal(t, "the owner is exposed", Must(database.Exposed(owner)) > 0, true)
	Check(t, database.CheckSchema(t.Context(), service))

	c := trail{New(t, func(base *models.Base) { base.DB, base.AuditKey = service, testKey })}
	c.Enrolled(c.Staff(people.Clerk), true)
	c.note()
	for _, statement := range []string{
		`UPDATE audit_events SET kind = ''`, `SET LOCAL vestibule.archiving = 'on'; DELETE FROM audit_events`, `TRUNCATE audit_events`,
		`DELETE FROM audit_links`, `UPDATE audit_checkpoints SET last = 0`, `SET LOCAL vestibule.archiving = 'on'; UPDATE audit_archives SET sealed = NULL`,
		`UPDATE identity_checks SET passed = false`, `DELETE FROM people`, `DELETE FROM accounts`, `DELETE FROM user_ids`, `DELETE FROM staff_roles`,
		`SET LOCAL vestibule.archiving = 'on'; UPDATE audit_signer SET succession = NULL`,
		`DELETE FROM data_keys`, `ALTER TABLE audit_events DISABLE TRIGGER ALL`, `DROP TABLE audit_links`, `SET LOCAL session_replication_role = replica`,
	} {
		if err := service.Exec(statement).Error; err == nil || !strings.Contains(err.Error(), "permission denied") && !strings.Contains(err.Error(), "must be owner") {
			t.Errorf("%s: %v", statement, err)
		}
	}
	c.Time.Advance(policy.Days(60))
	if _, err := c.archive(); err == nil {
		t.Error("the service's role archived")
	}
	Equal(t, "the owner archives", Must(c.Ledger.Archive(t.Context(), owner, From, ledger.LeastRetention())) > 0, true)
	Equal(t, "the trail", first(c.verify()), "intact")
	Check(t, owner.Exec(`GRANT DELETE ON audit_events TO `+role).Error)
	Equal(t, "exposed after a careless grant", Must(database.Exposed(service)), 1)
}

func TestABundleShowsAnyFileThatWasAlteredAddedOrRemoved(t *testing.T) {
	t.Parallel()
	l := &ledger.Ledger{Key: testKey, Clock: calendar.Clock{Zone: time.UTC, Source: time.Now}}
	var signed bytes.Buffer
	Check(t, l.Bundle(&signed, ledger.Part{Name: "people.jsonl", Write: func(w io.Writer) error { return json.NewEncoder(w).Encode(1) }}))
	// repacked checks the bundle with one file given other content, or none.
	repacked := func(name, content string) string {
		var out bytes.Buffer
		copied := zip.NewWriter(&out)
		for _, file := range Must(zip.NewReader(bytes.NewReader(signed.Bytes()), int64(signed.Len()))).File {
			if file.Name != name {
				Check(t, copied.Copy(file))
			}
		}
		if content != "" {
			Must(io.WriteString(Must(copied.Create(name)), content))
		}
		Check(t, copied.Close())
		return fmt.Sprint(ledger.VerifyBundle(Must(zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))), l.Public()))
	}
	Equal(t, "unchanged", repacked("people.jsonl", "1\n"), "<nil>")
	Equal(t, "altered", repacked("people.jsonl", "2\n"), `"people.jsonl" was altered or added after signing`)
	Equal(t, "added", repacked("more.jsonl", "1\n"), `"more.jsonl" was altered or added after signing`)
	Equal(t, "removed", repacked("people.jsonl", ""), `"people.jsonl" was removed after signing`)
	Equal(t, "a new list", repacked("SHA256SUMS", "\n"), "SHA256SUMS is missing, altered or signed with another key")
}
