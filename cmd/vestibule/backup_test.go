package main

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/migrations"
	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/backup"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/demo"
	"vestibule/models/evidence"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
)

// site is an installation on a database of the test's own.
type site struct {
	storageFlags
	t *testing.T
}

func newSite(t *testing.T, url string) site {
	return site{storageFlags{Data: t.TempDir(), DatabaseURL: url, TimeZone: "America/Toronto"}, t}
}

// newRestrictedSite is empty, with an owner who is no superuser and a role of its own for the service.
func newRestrictedSite(t *testing.T) site {
	url, name := dbtest.Blank(t), "r"+strings.ToLower(rand.Text())
	Check(t, connectTo(t, url).Exec(fmt.Sprintf(`CREATE ROLE %[1]s LOGIN; CREATE ROLE %[1]s_owner LOGIN; ALTER SCHEMA public OWNER TO %[1]s_owner`, name)).Error)
	s := newSite(t, Must(database.As(url, name)))
	s.OwnerDatabaseURL = Must(database.As(url, name+"_owner"))
	return s
}

func connectTo(t *testing.T, url string) *gorm.DB {
	db := Must(database.Open(t.Context(), url))
	t.Cleanup(func() { Check(t, database.Close(db)) })
	return db
}

func (s site) command(args ...string) []string {
	return append(args, "--data", s.Data, "--database-url", s.DatabaseURL, "--owner-database-url", s.OwnerDatabaseURL)
}

func (s site) run(args ...string) string {
	s.t.Helper()
	out, err := execute(s.t, s.command(args...)...)
	if err != nil {
		s.t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return out
}

func (s site) refuses(cause string, args ...string) {
	s.t.Helper()
	wantError(s.t, cause, s.command(args...)...)
}

// clinic opens the site with a clock that runs some days behind.
func (s site) clinic(daysAgo int) *Clinic {
	opened := Must(s.open(s.t.Context(), console{io.Discard, io.Discard}, nil))
	s.t.Cleanup(func() { Check(s.t, opened.close()) })
	opened.Clock.Source = func() time.Time { return time.Now().Add(-policy.Days(daysAgo)) }
	return &Clinic{T: s.t, Seeder: &demo.Seeder{Services: Must(models.New(opened.Base))}}
}

func (s site) takeKeys(from site) {
	copyFile(s.t, from.masterKeyPath(), s.masterKeyPath())
	copyFile(s.t, from.auditKeyPath(), s.auditKeyPath())
}

func copyFile(t *testing.T, from, to string) {
	Check(t, os.WriteFile(to, Must(os.ReadFile(from)), 0o600))
}

func says(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

// tableSums hashes every table that neither a backup nor a restore changes.
func tableSums(db *gorm.DB) map[string]string {
	var tables []string
	Must(0, db.Raw(`SELECT relname FROM pg_class WHERE relnamespace = CAST('public' AS regnamespace) AND relkind = 'r' AND relpersistence = 'p'
		AND relname NOT IN ('audit_events', 'audit_vouchers', 'audit_links', 'audit_checkpoints', 'sessions', 'goose_db_version', 'river_migration')`).Scan(&tables).Error)
	sums := map[string]string{}
	for _, table := range tables {
		var sum string
		Must(0, db.Raw(`SELECT coalesce(md5(string_agg(CAST(t AS text), '' ORDER BY CAST(t AS text))), '') FROM `+table+` t`).Scan(&sum).Error)
		sums[table] = sum
	}
	return sums
}

const safeguards = `(SELECT FROM pg_constraint WHERE contype = 'f' AND convalidated UNION ALL SELECT FROM pg_trigger WHERE tgenabled = 'O') AS each`

func TestARestoredBackupVerifiesAndPeopleSignIn(t *testing.T) {
	t.Parallel()
	ctx, old := t.Context(), newSite(t, dbtest.URL(t))
	then := old.clinic(61)
	then.Organization = Must(then.People.AddOrganization(then.DB, From, "Lakeview Clinic", "lakeview.example"))
	clerk := Must(then.Hire(ctx, people.Person{Name: people.Name{Given: "Zoë", Family: "O’Brien"}, Contact: people.Contact{Language: people.English}}, people.Clerk))
	filing := evidence.Filing{OrganizationID: then.Organization.ID, PersonID: clerk.Actor.ID, Purpose: evidence.Identity, MatterID: people.NewID(), Label: "photo_id"}
	scan := Must(then.Vault.Store(then.DB, clerk.Actor, filing, Must(evidence.Read("scan", bytes.NewReader(demo.Specimen())))))
	then.Exec(`CREATE TABLE unmigrated AS SELECT CAST(? AS text) AS awkward, CAST(NULL AS bytea) AS nothing`, "tab\t\\N\n\\.\né")
	Check(t, then.Ledger.Seal(ctx))
	says(t, old.run("audit", "archive"), "archived: ")
	Equal(t, "archives", then.Count("audit_archives"), 1)
	before := tableSums(then.DB)

	shelf := t.TempDir()
	says(t, old.run("backup", shelf), "It holds no key", old.masterKeyPath(), old.auditKeyPath())
	file := Must(filepath.Glob(filepath.Join(shelf, "*")))[0]
	Equal(t, "backups in the trail", len(then.Events("backup.taken")), 1)
	Equal(t, "readable without the key", bytes.Contains(Must(os.ReadFile(file)), []byte("manifest.json")), false)

	restored := newRestrictedSite(t)
	restored.takeKeys(old)
	says(t, restored.run("restore", file), "audit verify")
	now := restored.clinic(0)
	after := tableSums(now.DB)
	for table, sum := range before {
		Equal(t, "the rows of "+table, after[table], sum)
	}
	Equal(t, "foreign keys and triggers", now.Count(safeguards), then.Count(safeguards))
	Equal(t, "tables that the service could tamper with", Must(database.Exposed(now.DB)), 0)
	Equal(t, "restores in the trail", len(now.Events("backup.restored")), 1)
	_, content, err := now.Vault.Open(ctx, clerk.Actor, scan.ID)
	Check(t, err)
	Equal(t, "the evidence", string(content), string(demo.Specimen()))
	report := Must(now.Ledger.Verify(ctx, then.Ledger.Public()))
	Equal(t, "the chain, and events left unsealed", fmt.Sprint(report.Err(), report.Waiting), "<nil> 1") // The evidence was just opened.
	Equal(t, "checkpoints came too", report.Witnessed > 0, true)

	restored.OwnerDatabaseURL = ""
	url := launch(t, restored.command("serve", "--listen", "127.0.0.1:0", "--video-listen", "127.0.0.1:0")...).await(t, `serving (\S+)\n`)
	visit(t, url).Get("/signin").Submit("user_id", clerk.UserID, "password", clerk.Password).Submit("code", clerk.Seed.Code(time.Now())).At("/desk")
	says(t, restored.run("audit", "verify"), "intact", "archives: 1")
}

// meddler does something at each write, and so at every stage of a backup.
type meddler struct {
	io.Writer
	meddle func()
}

func (m meddler) Write(content []byte) (int, error) {
	m.meddle()
	return m.Writer.Write(content)
}

func TestABackupOfABusyServiceRestoresWhole(t *testing.T) {
	t.Parallel()
	old := newSite(t, dbtest.URL(t))
	busy := old.clinic(0)
	// It sorts first, and fills enough of the file that the service works between it and the audit tables.
	busy.Exec(`CREATE TABLE a_ballast AS SELECT gen_random_uuid() FROM generate_series(1, 10000)`)
	var saved bytes.Buffer
	work := func() {
		Check(t, busy.Trail.Record(busy.DB, From, audit.About{}, masterRotated{}))
		Check(t, busy.Ledger.Seal(t.Context()))
	}
	from := backup.Installation{DB: busy.DB, Checkpoints: old.checkpointDir()}
	Must(from.Write(t.Context(), meddler{&saved, work}, Must(keyring.ReadMaster(old.masterKeyPath())), time.Now()))
	file := filepath.Join(t.TempDir(), "busy")
	Check(t, os.WriteFile(file, saved.Bytes(), 0o600))

	restored := newSite(t, dbtest.URL(t))
	restored.takeKeys(old)
	restored.refuses("move it aside", "restore", file, "--checkpoint-dir", old.checkpointDir())
	restored.run("restore", file)
	kept := len(restored.clinic(0).Events("keys.master_rotated"))
	Equal(t, "has the events from before the snapshot only", kept > 0 && kept < len(busy.Events("keys.master_rotated")), true)
	says(t, restored.run("audit", "verify"), "intact")
}

func TestARefusedBackupOrRestoreChangesNothing(t *testing.T) {
	t.Parallel()
	old, other, empty := newSite(t, dbtest.URL(t)), newSite(t, dbtest.URL(t)), newSite(t, dbtest.Blank(t))
	source, occupant := old.clinic(0), other.clinic(0)
	file := filepath.Join(t.TempDir(), "backup")
	empty.refuses("no installation", "backup", file)
	wantError(t, "no installation", "backup", file, "--data", empty.Data)
	old.refuses("exists already", "backup", old.masterKeyPath())
	old.refuses("no directory", "backup", filepath.Join(file, "below"))
	old.refuses("does not belong", "backup", file, "--master-key-file", other.masterKeyPath())
	mend := source.BreakTrail()
	old.refuses("append-only", "backup", file)
	mend()
	Equal(t, "files left by refusals", len(Must(os.ReadDir(filepath.Dir(file))))+len(Must(os.ReadDir(empty.Data))), 0)
	old.run("backup", file)

	empty.refuses("holds no key", "restore", file)
	empty.takeKeys(other)
	empty.refuses("another master key", "restore", file)
	copyFile(t, old.masterKeyPath(), empty.masterKeyPath())
	empty.refuses("not the key that signs", "restore", file)
	empty.takeKeys(old)
	whole := Must(os.ReadFile(file))
	flipped := bytes.Clone(whole)
	flipped[len(whole)/2] ^= 1
	for _, damaged := range [][]byte{nil, []byte("mrn,name\n"), whole[:len(whole)-1], flipped} {
		Check(t, os.WriteFile(file+".bad", damaged, 0o600))
		empty.refuses("not a whole", "restore", file+".bad")
	}
	says(t, empty.run("restore", "--dry-run", file), "is whole")
	Equal(t, "migrated", connectTo(t, empty.DatabaseURL).Migrator().HasTable("data_keys"), false)

	before := tableSums(occupant.DB)
	other.takeKeys(old)
	other.refuses("in use already", "restore", file)
	Equal(t, "the occupant's keys", tableSums(occupant.DB)["data_keys"], before["data_keys"])
}

func schemaOf(db *gorm.DB) (schema database.Schema) {
	Must(0, db.Raw(database.SchemaQuery).Scan(&schema).Error)
	return schema
}

func TestAFileIsConfirmedOnlyOnceItIsAllOnDisk(t *testing.T) {
	dir := t.TempDir()
	write := func(w io.Writer) error { return binary.Write(w, binary.BigEndian, int64(1)) }
	Want(t, writeWhole(filepath.Join(dir, "file"), write, func() error {
		Equal(t, "bytes on disk", Must(Must(os.ReadDir(dir))[0].Info()).Size(), 8)
		return io.ErrClosedPipe
	}), io.ErrClosedPipe)
	Equal(t, "files left by a refusal", len(Must(os.ReadDir(dir))), 0)
}

func TestABackupFromAnEarlierSchemaIsBroughtUpToDate(t *testing.T) {
	t.Parallel()
	migrated := newSite(t, dbtest.URL(t))
	latest, names := schemaOf(connectTo(t, migrated.DatabaseURL)), Must(fs.Glob(migrations.Files, "*.sql"))
	earlier := database.Schema{Own: Must(strconv.ParseInt(names[len(names)-2][:5], 10, 64)), Queue: latest.Queue - 1}
	old, file := newSite(t, dbtest.Blank(t)), filepath.Join(t.TempDir(), "backup")
	db := connectTo(t, old.DatabaseURL)
	Check(t, database.MigrateTo(t.Context(), db, earlier))
	Must(keyring.Load(t.Context(), db, Must(keyring.EnsureMaster(old.masterKeyPath()))))
	old.run("backup", file)
	Equal(t, "the schema that was backed up", schemaOf(db), earlier)

	migrated.refuses("already past", "restore", file, "--master-key-file", old.masterKeyPath(), "--audit-key-file", migrated.auditKeyPath())
	restored := newSite(t, dbtest.Blank(t))
	copyFile(t, old.masterKeyPath(), restored.masterKeyPath())
	restored.run("restore", file)
	Equal(t, "the restored schema", schemaOf(connectTo(t, restored.DatabaseURL)), latest)
	says(t, fmt.Sprint(database.MigrateTo(t.Context(), db, database.Schema{Own: latest.Own + 1})), "newer release")
}
