// Package released gives a test the data that the last release's own binary wrote, upgraded to today's schema.
//
// The data is the demo clinic, a record with awkward items (see Record), and the people in Cast.
// Its keys and passwords are public, and guard nothing real. docs/contributing.md says how it is remade.
package released

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/backup"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/demo"
	"vestibule/models/keyring"
	"vestibule/models/ledger"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// Path is where one of the release's files is: clinic.backup, cast.json, master.key, audit.key or audit.pub.
func Path(name string) string { return InCheckout("models/modeltest/released/testdata/" + name) }

// Data is the released data on a database of its own, with its clock a minute after the backup.
type Data struct {
	*Clinic
	Cast Cast
}

// Open restores the release's backup at the release's schema, runs each of before on it, and migrates.
func Open(t testing.TB, before ...func(*gorm.DB)) *Data {
	t.Helper()
	db := Must(database.Open(t.Context(), dbtest.Blank(t)))
	t.Cleanup(func() { Check(t, database.Close(db)) })
	master := Must(keyring.ReadMaster(Path("master.key")))
	file := Must(os.ReadFile(Path("clinic.backup")))
	saved := Must(backup.Open(bytes.NewReader(file), int64(len(file)), master))
	checkpoints := filepath.Join(t.TempDir(), "checkpoints")
	Check(t, backup.Installation{DB: db, Checkpoints: checkpoints}.Restore(t.Context(), saved))
	for _, change := range before {
		change(db)
	}
	Check(t, database.Migrate(t.Context(), db))

	clinic := Over(t, db, master, saved.TakenAt.Add(time.Minute), func(base *models.Base) {
		base.Demo, base.Owner = true, db
		base.AuditKey = Must(ledger.ReadKey(Path("audit.key")))
		base.Checkpoints = &ledger.Journal{Dir: checkpoints}
	})
	clinic.Organization = Must(clinic.People.Organizations(t.Context()))[0]
	return &Data{clinic, ReadCast()}
}

// ReadCast is the Cast, for a test that needs no database.
func ReadCast() (cast Cast) {
	Must(0, json.Unmarshal(Must(os.ReadFile(Path("cast.json"))), &cast))
	return cast
}

// User is whoever plays a role in Cast.Accounts. Their Actor has given two factors, but they have no session.
func (c *Data) User(role string) demo.User {
	c.T.Helper()
	account := c.Cast.Playing(role)
	var id uuid.UUID
	Check(c.T, c.DB.Raw(`SELECT person_id FROM accounts WHERE user_id = ?`, account.UserID).Row().Scan(&id))
	actor := people.Actor{
		Person: Must(people.LoadPerson(c.DB, id)), Posts: Must(people.LoadPosts(c.DB, id)),
		IsPatient: c.Count(`patients WHERE id = ?`, id) > 0, TwoFactors: true, From: From.As(id),
	}
	return demo.User{Actor: actor, UserID: account.UserID, Password: account.Password, Seed: account.TOTPSecret}
}
