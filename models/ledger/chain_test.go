package ledger_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"
	"pgregory.net/rapid"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
)

type noted struct {
	Class audit.Class `json:"-"`
	Text  string      `json:"text"`
	Size  float64     `json:"size"`
}

func (n noted) Kind() (audit.Class, string) { return n.Class, "test.noted" }

var testKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

type trail struct{ *Clinic }

// newTrail has one event, the clinic's founding, so that IDs and positions agree.
func newTrail(t testing.TB) trail {
	return trail{New(t, func(base *models.Base) {
		base.AuditKey, base.Checkpoints = testKey, &ledger.Journal{Dir: t.TempDir()}
	})}
}

// note records an event of each class, and seals them under one checkpoint.
func (c trail) note(classes ...audit.Class) {
	for _, class := range classes {
		c.Time.Advance(time.Second)
		Check(c.T, c.Trail.Record(c.DB, From, audit.About{}, noted{class, "<Côté & O’Rourke>\u2028", 1e21}))
	}
	Check(c.T, c.Ledger.Seal(c.T.Context()))
}

// twelve leaves twelve events under checkpoints that end at 4, 8 and 12. Those at even positions expire.
func (c trail) twelve() {
	c.note(audit.Authentication, audit.Access, audit.System)
	c.note(audit.Change, audit.Authentication, audit.Access, audit.System)
	c.note(audit.Change, audit.Authentication, audit.Access, audit.System)
}

// tamper is what a database superuser can do: no trigger or privilege stops them.
func (c trail) tamper(statements string) {
	c.T.Helper()
	Check(c.T, c.DB.Transaction(func(tx *gorm.DB) error {
		return tx.Exec(`SET LOCAL session_replication_role = replica;` + statements).Error
	}))
}

// rewinder returns a function that puts the trail back as it is now, for a subtest. That costs far less than a new database.
func (c trail) rewinder() func(*testing.T) trail {
	var save, restore string
	for _, table := range []string{"audit_events", "audit_vouchers", "audit_links", "audit_checkpoints", "audit_archives", "audit_signer"} {
		save += fmt.Sprintf(`CREATE TABLE saved_%[1]s AS TABLE %[1]s;`, table)
		restore += fmt.Sprintf(`DELETE FROM %[1]s; INSERT INTO %[1]s OVERRIDING SYSTEM VALUE TABLE saved_%[1]s;`, table)
	}
	c.Exec(save)
	now, journal := c.Clock.Now(), c.Ledger.Journal
	return func(t *testing.T) trail {
		clinic := *c.Clinic
		clinic.T = t
		c := trail{&clinic}
		c.tamper(restore + `SELECT setval(pg_get_serial_sequence('audit_events', 'id'), max(id)) FROM audit_events`)
		c.Time.Set(now)
		if journal != nil {
			c.Ledger.Journal = &ledger.Journal{Dir: t.TempDir()}
			Check(t, os.CopyFS(c.Ledger.Journal.Dir, os.DirFS(journal.Dir)))
		}
		return c
	}
}

func (c trail) verify() ledger.Report { return Must(c.Ledger.Verify(c.T.Context(), c.Ledger.Public())) }

func (c trail) export() []byte {
	var out bytes.Buffer
	Must(c.Ledger.Export(c.T.Context(), &out))
	return out.Bytes()
}

func first(report ledger.Report) string {
	if len(report.Breaks) == 0 {
		return "intact"
	}
	return report.Breaks[0].String()
}

const columns = `at, class, kind, actor_id, organization_id, person_id, address, agent, details`

func TestVerifyNamesWhatASuperuserDidToTheTable(t *testing.T) {
	t.Parallel()
	whole := newTrail(t)
	whole.twelve()
	rewind := whole.rewinder()
	for _, test := range []struct{ statements, want string }{
		{`SELECT`, "intact"},
		{`UPDATE audit_events SET details = '{"text": "other"}' WHERE id IN (6, 9)`, "event 6, at position 6, was altered"},
		{`UPDATE audit_events SET at = at + interval '1 microsecond' WHERE id = 12`, "event 12, at position 12, was altered"},
		{`UPDATE audit_events SET actor_id = gen_random_uuid() WHERE id = 1`, "event 1, at position 1, was altered"},
		{`UPDATE audit_events SET address = '127.0.0.1t', agent = 'est' WHERE id = 2`, "event 2, at position 2, was altered"},
		{`DELETE FROM audit_events WHERE id = 7`, "event 7, at position 7, was removed"},
		{`DELETE FROM audit_events WHERE id = 7; DELETE FROM audit_links WHERE position = 7`, "what was at position 7 was removed"},
		{`DELETE FROM audit_events WHERE id BETWEEN 5 AND 8; DELETE FROM audit_links WHERE position BETWEEN 5 AND 8;
			DELETE FROM audit_checkpoints WHERE last = 8`, "what was at positions 5 to 8 was removed"},
		{`INSERT INTO audit_events (` + columns + `) SELECT ` + columns + ` FROM audit_events WHERE id = 3`, "event 13, at position 13, was inserted"},
		{`INSERT INTO audit_events OVERRIDING SYSTEM VALUE SELECT -1, ` + columns + ` FROM audit_events WHERE id = 3`, "event -1, at position 1, was inserted"},
		{`UPDATE audit_events e SET (` + columns + `) = (SELECT ` + columns + ` FROM audit_events WHERE id = 13 - e.id) WHERE id IN (3, 10)`,
			"event 3, at position 3, was reordered"},
		{`UPDATE audit_links SET position = -position WHERE position IN (6, 7); UPDATE audit_links SET position = 13 + position WHERE position < 0`,
			"event 7, at position 6, was reordered"},
		{`DELETE FROM audit_events WHERE id > 8; DELETE FROM audit_links WHERE position > 8; DELETE FROM audit_checkpoints WHERE last > 8`,
			"the tail was cut off: what was sealed from position 9 on is gone"},
		{`TRUNCATE audit_events, audit_links, audit_checkpoints`, "the tail was cut off: what was sealed from position 1 on is gone"},
		{`UPDATE audit_checkpoints SET at = at - interval '1 day' WHERE last = 8`, "the checkpoint of positions 5 to 8 is missing, altered or signed with another key"},
		{`DELETE FROM audit_checkpoints WHERE last = 8`, "the checkpoint of positions 5 to 12 is missing, altered or signed with another key"},
		// Last, since it changes the schema.
		{`ALTER TABLE audit_events DROP CONSTRAINT audit_events_pkey;
			INSERT INTO audit_events OVERRIDING SYSTEM VALUE SELECT * FROM audit_events WHERE id = 3`, "event 3, at position 3, was inserted"},
	} {
		t.Run(test.want, func(t *testing.T) {
			c := rewind(t)
			c.tamper(test.statements)
			Equal(t, "the first break", first(c.verify()), test.want)

			// Neither sealing later events nor exporting makes a broken trail look whole.
			c.note(audit.Change, audit.Change, audit.Change, audit.Change, audit.Change)
			Equal(t, "intact after more sealing", c.verify().Err() == nil, test.want == "intact")
			Equal(t, "the export is intact", Must(ledger.VerifyExport(bytes.NewReader(c.export()), c.Ledger.Public())).Err() == nil, test.want == "intact")
		})
	}
}

func TestRecomputingALinkDoesNotHideAnAlteration(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.twelve()
	c.tamper(`UPDATE audit_events SET agent = 'other' WHERE id = 6`)
	c.tamper(fmt.Sprintf(`UPDATE audit_links SET digest = sha256('6 6 %x') WHERE position = 6`, c.Events("test.noted")[4].Fingerprint()))
	Equal(t, "the break", first(c.verify()), "an event at positions 5 to 8 was altered together with its link")
}

func TestAnEventIsProtectedBeforeItIsSealed(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	for range 3 {
		Check(t, c.Trail.Record(c.DB, From, audit.About{}, noted{Class: audit.Change}))
	}
	report := c.verify()
	Equal(t, "waiting, and intact", fmt.Sprint(report.Waiting, first(report)), "4intact")
	c.tamper(`UPDATE audit_events SET kind = 'other' WHERE id = 2; DELETE FROM audit_events WHERE id = 3`)
	Check(t, c.Ledger.Seal(t.Context()))
	report = c.verify()
	Equal(t, "sealed", report.Events, 2)
	Equal(t, "breaks", fmt.Sprint(report.Breaks), "[event 2, at position 3, was altered event 3, at position 3, was removed]")
}

func TestAnEventThatCommitsLateIsSealedAndHoldsUpNobody(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	slow, abandoned := c.DB.Begin(), c.DB.Begin()
	Check(t, c.Trail.Record(slow, From, audit.About{}, noted{Class: audit.Change}))
	Check(t, c.Trail.Record(abandoned, From, audit.About{}, noted{Class: audit.Change}))
	c.note(audit.Access, audit.Access)
	Equal(t, "sealed while two transactions are open", c.verify().Events, 3)
	Check(t, slow.Commit().Error)
	Check(t, abandoned.Rollback().Error)
	c.note()
	Equal(t, "the late event's place", c.Count("audit_links WHERE event_id = 2 AND position = 4"), 1)
	Equal(t, "the trail", first(c.verify()), "intact")
}

func TestSeveralServersWriteSealAndVerifyAtOnce(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	const servers, rounds, each = 4, 3, 200
	_, errs := Together(servers, func(int) error {
		server := *c.Ledger
		server.Journal = &ledger.Journal{Dir: c.Checkpoints.Dir}
		for range rounds {
			entry := Must(c.Trail.Entry(From, audit.About{}, noted{Class: audit.System}))
			Check(t, c.Trail.Append(c.DB, slices.Repeat([]audit.Entry{entry}, each)))
			Check(t, server.Seal(t.Context()))
			if err := Must(server.Verify(t.Context(), server.Public())).Err(); err != nil {
				return err
			}
		}
		return nil
	})
	report := c.verify()
	Equal(t, "errors", fmt.Sprint(errs, first(report)), "[]intact")
	Equal(t, "events", report.Events, 1+servers*rounds*each)
}

func TestAnExportIsVerifiedWithOnlyThePublicKey(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.twelve()
	export := string(c.export())
	lines := slices.Collect(strings.Lines(export)) // Position n is line n, plus one for each checkpoint before it.
	check := func(lines ...[]string) string {
		return first(Must(ledger.VerifyExport(strings.NewReader(strings.Join(slices.Concat(lines...), "")), c.Ledger.Public())))
	}
	edited := func(i int, from, to string) string {
		return check(lines[:i], []string{strings.Replace(lines[i], from, to, 1)}, lines[i+1:])
	}
	const cut = "the tail was cut off: what was sealed from position %d on is gone"
	for _, test := range [][2]string{
		{check(lines), "intact"},
		{edited(2, "Côté", "Cote"), "event 3, at position 3, was altered"},
		{edited(2, `"kind":`, `"kind":"other","kind":`), "what was at position 3 was altered"},
		{check(lines[:2], lines[3:]), "what was at position 3 was removed"},
		{check(lines[:3], lines[1:2], lines[3:]), "event 2, at position 2, was inserted"},
		{check(lines[:1], lines[2:3], lines[1:2], lines[3:]), "event 2, at position 2, was reordered"},
		{check(lines[:10]), fmt.Sprintf(cut, 9)},
		{check(lines[:10], lines[15:]), fmt.Sprintf(cut, 9)},
		{check(lines[:11], []string{lines[11][:40]}), fmt.Sprintf(cut, 10)},
		{check(), fmt.Sprintf(cut, 1)},
	} {
		Equal(t, "the first break", test[0], test[1])
	}
	other, _, _ := ed25519.GenerateKey(nil)
	Want(t, Must(ledger.VerifyExport(strings.NewReader(export), other)).Err(), ledger.ErrBroken)

	rapid.Check(t, func(t *rapid.T) {
		damaged := []byte(export)
		i := rapid.IntRange(0, len(damaged)-2).Draw(t, "byte")
		damaged[i] ^= rapid.ByteRange(1, 255).Draw(t, "flip")
		if report, err := ledger.VerifyExport(bytes.NewReader(damaged), c.Ledger.Public()); err == nil && report.Err() == nil {
			t.Fatalf("a changed byte went unnoticed: %s", damaged[max(0, i-30):i+1])
		}
	})
}

func TestTheJournalSurvivesATornLineAndBelievesOnlySignedOnes(t *testing.T) {
	t.Parallel()
	c := newTrail(t)
	c.note(audit.Change)
	path := filepath.Join(c.Checkpoints.Dir, "2026-03.jsonl")
	forged := Must(json.Marshal(ledger.Checkpoint{First: 90, Last: 99, Hash: []byte{1}}))
	Check(t, os.WriteFile(path, fmt.Appendf(Must(os.ReadFile(path)), "\n%s\n{\"first\":3,", forged), 0o600))
	c.note(audit.Change)
	Equal(t, "the trail", first(c.verify()), "intact")
	c.tamper(`DELETE FROM audit_events WHERE id = 3; DELETE FROM audit_links WHERE position = 3; DELETE FROM audit_checkpoints WHERE last = 3`)
	Equal(t, "the flaw", c.verify().Breaks[0].Flaw, ledger.CutOff)
}

func TestADatabaseHasOneSigningKey(t *testing.T) {
	t.Parallel()
	c, other, dir := newTrail(t), newTrail(t), t.TempDir()
	path, elsewhere := filepath.Join(dir, "audit.key"), filepath.Join(dir, "other.key")
	key := Must(ledger.LoadKey(t.Context(), c.DB, path))
	Equal(t, "the same key again", key.Equal(Must(ledger.LoadKey(t.Context(), c.DB, path))), true)
	Equal(t, "its public half", Must(ledger.ReadPublicKey(filepath.Join(dir, "audit.pub"))).Equal(key.Public()), true)
	Equal(t, "a server that lacks it makes no other", Must(ledger.LoadKey(t.Context(), c.DB, elsewhere)) == nil, true)
	Must(ledger.LoadKey(t.Context(), other.DB, elsewhere))
	if _, err := ledger.LoadKey(t.Context(), c.DB, elsewhere); err == nil {
		t.Error("another installation's key was accepted")
	}
}
