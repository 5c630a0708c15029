// Package modeltest gives a test a clinic of its own: a real database, every service,
// and a clock that moves only when the test says.
package modeltest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database/dbtest"
	"vestibule/models/demo"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/session"
	"vestibule/views/mail"
	"vestibule/views/ui"
)

// From is where a test's requests come from.
var From = audit.Origin{Address: "127.0.0.1", Agent: "test"}

// Arrival is From, on a device that has no key.
var Arrival = session.Arrival{From: From}

// Clinic is one organization on a database that no other test uses.
type Clinic struct {
	*demo.Seeder
	T       testing.TB
	Time    *calendar.Manual
	Mailbox *notice.Mailbox
	Site    *ui.Site
	Logged  *Log
	serial  *atomic.Int32
}

// New starts at ten in the morning in Toronto, on 2 March 2026. Each option adjusts what the services are built on.
func New(t testing.TB, options ...func(*models.Base)) *Clinic {
	t.Helper()
	tenInToronto := time.Date(2026, time.March, 2, 15, 0, 0, 0, time.UTC)
	c := Over(t, dbtest.Open(t), keyring.Master{1}, tenInToronto, options...)
	c.Organization = Must(c.People.AddOrganization(c.DB, From, c.Site.Name, "lakeview.example"))
	return c
}

// Over is New for a database that the test brings. The caller sets the Organization.
func Over(t testing.TB, db *gorm.DB, master keyring.Master, now time.Time, options ...func(*models.Base)) *Clinic {
	t.Helper()
	zone := Must(time.LoadLocation("America/Toronto"))
	c := &Clinic{T: t, Time: &calendar.Manual{}, Mailbox: &notice.Mailbox{}, Logged: &Log{}, serial: &atomic.Int32{}}
	c.Site = &ui.Site{Name: "Lakeview Clinic", URL: "http://127.0.0.1", SupportPhone: "613-555-0199", SupportEmail: "help@lakeview.example"}
	c.Time.Set(now.In(zone))
	base := models.Base{
		DB: db, Clock: calendar.Clock{Zone: zone, Source: c.Time.Now}, Policy: policy.Standard(),
		Log: slog.New(slog.NewTextHandler(c.Logged, nil)), Mail: c.Mailbox,
		Compose: func(letter notice.Letter) (notice.Content, error) {
			return mail.Renderer{Site: *c.Site, Zone: zone}.Render(letter)
		},
	}
	base.Keys = Must(keyring.Load(t.Context(), base.DB, master))
	base.ClinicLines = []string{c.Site.SupportPhone}
	for _, option := range options {
		option(&base)
	}
	c.Seeder = &demo.Seeder{Services: Must(models.New(base))}
	return c
}

// Neighbour is another organization in the same installation.
func (c *Clinic) Neighbour() *Clinic {
	other, n := *c, c.serial.Add(1)
	organization := Must(c.People.AddOrganization(c.DB, From, fmt.Sprint("Hospital ", n), fmt.Sprintf("hospital%d.example", n)))
	other.Seeder = &demo.Seeder{Services: c.Services, Organization: organization}
	return &other
}

// Staff is a new member of staff, signed in. Their next authenticator code is ready after Tick.
func (c *Clinic) Staff(roles ...people.Role) demo.User {
	name := people.Name{Given: "Quinn", Family: "Zhivkov"}
	contact := people.Contact{Email: fmt.Sprintf("staff%d@lakeview.example", c.serial.Add(1)), Language: people.English}
	return Must(c.Hire(context.Background(), people.Person{Name: name, Contact: contact}, roles...))
}

// Patient is a new patient with every fact on file: Odile Fréchette, born 1952-08-09, unless changes say otherwise.
func (c *Clinic) Patient(changes ...func(*people.File)) people.File {
	n := int(c.serial.Add(1))
	file := people.File{Facts: people.Facts{
		Address: "61 Quarry Rd W", City: "Renfrew", PostalCode: "K7V 3Z4", HealthNumber: demo.HealthNumber(n),
		FamilyDoctor: "Dr. Hugo Vasquez", EmergencyContact: "Luc Fréchette", NextOfKin: "Mireille Jobin",
	}}
	file.Name, file.MRN = people.Name{Given: "Odile", Family: "Fréchette"}, fmt.Sprintf("%07d", 3300+n)
	file.BirthDate = calendar.MustParse("1952-08-09")
	file.Contact = people.Contact{Email: fmt.Sprintf("patient%d@example.org", n), Phone: "613-555-0142", Language: people.English}
	for _, change := range changes {
		change(&file)
	}
	// Nobody in particular, to spare each test a clerk that it does not need.
	importer := people.Actor{Posts: people.Posts{{Role: people.Clerk, OrganizationID: c.Organization.ID}}, From: From}
	return Must(c.Add(context.Background(), importer, file))
}

// Enrolled is a new patient with an account, signed in.
func (c *Clinic) Enrolled(clerk demo.User, twoFactors bool, changes ...func(*people.File)) (people.File, demo.User) {
	file := c.Patient(changes...)
	return file, Must(c.Enrol(context.Background(), clerk.Actor, file.Patient, fmt.Sprint("user", c.serial.Add(1)), twoFactors))
}

// Tick moves on to the next authenticator code.
func (c *Clinic) Tick() { c.Time.Advance(30 * time.Second) }

// Code is what a user's authenticator shows after a Tick.
func (c *Clinic) Code(user demo.User) string {
	c.Tick()
	return user.Seed.Code(c.Clock.Now())
}

// Events lists the trail's events of one kind, oldest first.
func (c *Clinic) Events(kind string) (entries []audit.Entry) {
	Check(c.T, c.DB.Where("kind = ?", kind).Order("id").Find(&entries).Error)
	return entries
}

// Count is the number of rows that a FROM clause, with its conditions, selects.
func (c *Clinic) Count(from string, values ...any) (count int) {
	c.T.Helper()
	Check(c.T, c.DB.Raw("SELECT count(*) FROM "+from, values...).Scan(&count).Error)
	return count
}

// Exec runs SQL behind the services' backs.
func (c *Clinic) Exec(statement string, values ...any) {
	c.T.Helper()
	Check(c.T, c.DB.Exec(statement, values...).Error)
}

// BreakTrail makes the audit trail unwritable until the returned function is called.
func (c *Clinic) BreakTrail() (mend func()) {
	c.Exec(`CREATE TRIGGER broken BEFORE INSERT ON audit_events EXECUTE FUNCTION refuse_change()`)
	return func() { c.Exec(`DROP TRIGGER broken ON audit_events`) }
}

// Dump is every row of every table as text, with binary columns readable too.
func (c *Clinic) Dump() string {
	var dump strings.Builder
	var tables []string
	Check(c.T, c.DB.Raw(`SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = 'public'`).Scan(&tables).Error)
	Check(c.T, c.DB.Transaction(func(tx *gorm.DB) error {
		err := tx.Exec(`SET LOCAL bytea_output = 'escape'`).Error
		for _, table := range tables {
			var rows []string
			err = errors.Join(err, tx.Raw(`SELECT CAST(t AS text) FROM `+table+` t`).Scan(&rows).Error)
			fmt.Fprintln(&dump, table, strings.Join(rows, "\n"))
		}
		return err
	}))
	return dump.String()
}
