// This wrote faults.sql.gz. It runs in a checkout of release 04e6210, as models/faults/faults_test.go:
//
//	DUMP=faults.sql go test ./models/faults && gzip -9n models/faults/faults.sql
//
// Every fault is made through that release's own operations, which all accept it.
package faults_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/demo"
	"vestibule/models/keyring"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/registration"
)

func TestWriteFaults(t *testing.T) {
	address := dbtest.URL(t)
	c, ctx := New(t, func(base *models.Base) {
		base.DB = Must(database.Open(t.Context(), address))
		base.Keys = Must(keyring.Load(t.Context(), base.DB, keyring.Master{1}))
	}), t.Context()
	hire := func(given string, level people.Level, roles ...people.Role) demo.User {
		person := people.Person{Name: people.Name{Given: given, Family: "Officer"}, Contact: people.Contact{Language: people.English}, Level: level}
		return Must(c.Hire(ctx, person, roles...))
	}
	officer, head := hire("Priya", people.AL2, people.PrivacyOfficer).Actor, hire("Hector", people.AL2, people.ResponsiblePerson).Actor
	registrar, clerk := hire("Rita", people.AL2, people.Registrar).Actor, hire("Carl", people.AL2, people.Clerk)
	founder := hire("Fiona", people.AL3, people.RegistrationAuthority).Actor
	hire("Paperless", people.AL3, people.RegistrationAuthority)

	setUp := func(outcome registration.Outcome) demo.User {
		c.Time.Advance(time.Minute)
		defer c.Time.Advance(time.Minute)
		return Must(c.Finish(ctx, Must(c.Enrolments.RedeemSetUp(ctx, From, outcome.Slip.Code)), "", true))
	}
	register := func(by people.Actor, given, born string, proof registration.Proof, licences ...people.Designation) demo.User {
		return setUp(Must(c.Registrations.Register(ctx, by, registration.Application{
			OrganizationID: c.Organization.ID, Roles: []people.Role{people.Clinician}, Proof: proof, Identity: registration.Identity{
				Name: people.Name{Given: given, Family: "Nurse"}, BirthDate: calendar.MustParse(born),
				Contact: people.Contact{Language: people.English}, Designations: licences,
			},
		})))
	}
	revoke := func(user demo.User, ground lifecycle.Ground) {
		c.Time.Advance(time.Minute)
		Must(c.Lifecycle.Revoke(ctx, officer, user.Actor.ID, lifecycle.Order{Ground: ground, Reason: "As decided", Final: true}))
		c.Time.Advance(time.Minute)
	}
	documents := Must(c.Proof(ctx, registrar, people.AL2))
	waiver := func(reference string) registration.Proof {
		return registration.Proof{Level: people.AL2, Reference: reference}
	}
	register(registrar, "Honest", "1980-01-01", waiver("HR file 2019-044"))

	suspect := register(registrar, "Suspect", "1980-01-02", documents)
	Must(c.Lifecycle.Suspend(ctx, officer, suspect.Actor.ID, lifecycle.Order{Ground: lifecycle.FalseInformation, Reason: "Licence in doubt"}))
	revoke(suspect, lifecycle.UserRequest)
	setUp(Must(c.Registrations.Verify(ctx, registrar, suspect.Actor.ID, calendar.Date{}, documents)))

	fraud := register(registrar, "Fraud", "1980-01-03", documents)
	revoke(fraud, lifecycle.Fraud)
	setUp(Must(c.Registrations.Verify(ctx, registrar, fraud.Actor.ID, calendar.Date{}, waiver("HR file 2020-117"))))
	file, patient := c.Enrolled(clerk, false)
	revoke(patient, lifecycle.Compromise)
	Must(c.Enrolments.VerifyByRecord(ctx, clerk.Actor, file.ID, "Chart of 2024-05-02"))

	register(registrar, "Insured", "1980-01-04", waiver("SIN 046 454 286"))
	register(registrar, "Carded", "1980-01-05", waiver("9876 543 217"))
	register(registrar, "Vague", "1980-01-06", waiver("x"))

	register(registrar, "Licensed", "1980-01-07", documents, people.Designation{College: people.Physician, Licence: "77123"})
	register(registrar, "Relicensed", "1980-01-08", documents, people.Designation{College: people.Physician, Licence: "CPSO 77123"})
	register(registrar, "Twice", "1980-01-09", documents)
	register(registrar, "Twice", "1981-01-09", documents)

	Check(t, c.Registrations.FilePapers(ctx, officer, founder.ID, "Rowan Achebe", calendar.MustParse("1974-10-12"), Must(c.Proof(ctx, officer, people.AL3))))
	ownWord := Must(c.Proof(ctx, founder, people.AL3))
	ownWord.Corroboration.Who = "Solo Nurse"
	register(founder, "Solo", "1980-01-10", ownWord)

	rita := audit.About{OrganizationID: c.Organization.ID, PersonID: registrar.ID}
	Must(c.Registrations.Move(ctx, founder, registration.Motion{Of: rita, Action: registration.Suspend, Reason: "Careless checks"}))
	c.Time.Advance(time.Minute)
	Check(t, c.Registrations.SetRoles(ctx, head, rita, []people.Role{people.RegistrationAuthority}))
	registrar.Posts = Must(people.LoadPosts(c.DB, registrar.ID))
	register(registrar, "Slipped", "1980-01-11", documents)

	caller := register(founder, "Caller", "1980-01-12", documents)
	Check(t, c.DB.Transaction(func(tx *gorm.DB) error {
		return c.Credentials.SetPhone(tx, caller.Actor.From, caller.Actor.ID, phone.Line{Number: "+16135550199", Channel: phone.Text})
	}))

	locked := register(founder, "Locked", "1980-01-13", documents)
	mend := c.BreakTrail()
	for range 5 {
		_, _ = c.Sessions.SignIn(ctx, Arrival, locked.UserID, "not the password")
	}
	mend()

	command := exec.CommandContext(ctx, "pg_dump", "--inserts", "--no-owner", "--no-privileges", address)
	command.Stderr = os.Stderr
	dump := Must(command.Output())
	forPsql := regexp.MustCompile(`(?m)^(\\.*|--.*|SELECT pg_catalog.set_config.*)\n`)
	Check(t, os.WriteFile(os.Getenv("DUMP"), forPsql.ReplaceAll(dump, nil), 0o600))
}
