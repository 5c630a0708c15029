// Package demo makes a fictional clinic to try Vestibule on. Nothing in it runs under "serve".
package demo

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

// ErrRealData means the database belongs to a real installation.
var ErrRealData = errors.New("this data directory holds a real installation; give the demo one of its own")

// openInvitations is how many unused PINs the demo has whenever it starts.
const openInvitations = 2

// Account is a way into the demo.
type Account struct {
	Role       string          `json:"role"`
	Name       string          `json:"name"`
	PersonID   uuid.UUID       `json:"person_id"`
	UserID     string          `json:"user_id"`
	Password   string          `json:"password"`
	TOTPSecret credential.Seed `json:"totp_secret"`
}

// Invitation is a PIN to enrol with.
type Invitation struct {
	Name      string        `json:"name"`
	PatientID uuid.UUID     `json:"patient_id"`
	PIN       string        `json:"pin"`
	MRN       string        `json:"mrn"`
	BirthDate calendar.Date `json:"birth_date"`
}

// Clinic is the demo's secrets. A real installation keeps none of them in a form that can be read back.
type Clinic struct {
	Organization people.Organization
	Accounts     []Account
	Invitations  []Invitation
	// Unverified are patients for a visitor to check, with the answers they would give.
	Unverified []people.File
	Clerk      people.Actor
	Patients   int
}

// Playing is the account that plays a role, or the zero Account.
func (c Clinic) Playing(role string) Account {
	for _, account := range c.Accounts {
		if account.Role == role {
			return account
		}
	}
	return Account{}
}

// Exists reports whether a demo has run on this database.
func Exists(ctx context.Context, db *gorm.DB) (exists bool, err error) {
	err = db.WithContext(ctx).Raw(`SELECT to_regclass('demo_clinic') IS NOT NULL`).Scan(&exists).Error
	return exists, err
}

// Open seeds the clinic, or picks up the one that an earlier start left.
func Open(ctx context.Context, services *models.Services) (clinic Clinic, err error) {
	// Seeding happens a little in the past, so that it spends none of the authenticator codes on show.
	base, present := services.Base, services.Clock.Source
	base.Clock.Source = func() time.Time { return present().Add(-20 * time.Minute) }
	earlier, err := models.New(base)
	if err != nil {
		return Clinic{}, err
	}
	s := &Seeder{Services: earlier}
	if clinic, err = s.stored(ctx); err != nil {
		return Clinic{}, err
	}
	if s.Organization = clinic.Organization; clinic.Accounts == nil {
		if clinic, err = s.found(ctx); err != nil {
			return Clinic{}, err
		}
	}
	if err := s.topUp(ctx, &clinic); err != nil {
		return Clinic{}, err
	}
	sealed, err := keyring.SealJSON(s.Keys, "demo", clinic)
	if err != nil {
		return Clinic{}, err
	}
	return clinic, s.DB.WithContext(ctx).Exec(`UPDATE demo_clinic SET sealed = ?`, sealed).Error
}

// stored is the clinic from an earlier start, or an empty one in an empty database, which it marks as a demo's.
func (s *Seeder) stored(ctx context.Context) (Clinic, error) {
	db := s.DB.WithContext(ctx)
	isDemo, err := Exists(ctx, db)
	if err != nil {
		return Clinic{}, err
	}
	organizations, err := s.People.Organizations(ctx)
	switch {
	case err != nil:
		return Clinic{}, err
	case len(organizations) == 0:
		return Clinic{}, db.Exec(`CREATE TABLE IF NOT EXISTS demo_clinic AS SELECT CAST(NULL AS bytea) AS sealed`).Error
	case !isDemo:
		return Clinic{}, ErrRealData
	}
	row, err := database.One[struct{ Sealed []byte }](db.Raw(`SELECT sealed FROM demo_clinic`))
	if err != nil {
		return Clinic{}, err
	}
	if row.Sealed == nil {
		return Clinic{}, errors.New("the demo in this data directory was stopped while it was being made; delete the directory and start again")
	}
	return keyring.OpenJSON[Clinic](s.Keys, "demo", row.Sealed)
}

func (s *Seeder) found(ctx context.Context) (clinic Clinic, err error) {
	if s.Organization, err = s.People.AddOrganization(s.DB.WithContext(ctx), seeding, ClinicName, ClinicDomain); err != nil {
		return Clinic{}, err
	}
	scenery := &stage{Seeder: s, Clinic: Clinic{Organization: s.Organization}, Users: map[string]User{}}
	for _, scene := range scenes() {
		if err := scene(ctx, scenery); err != nil {
			return Clinic{}, err
		}
	}
	// Seeding left everyone signed in on no device at all.
	return scenery.Clinic, s.DB.WithContext(ctx).Exec(`DELETE FROM sessions`).Error
}

// stage is the clinic while it is being made.
type stage struct {
	*Seeder
	Clinic Clinic
	// Users are those with accounts so far, by the role they play.
	Users map[string]User
	// Files are the patients, in the order of the cast.
	Files []people.File
}

// scenes build the clinic, each on those before it.
func scenes() []func(context.Context, *stage) error {
	return []func(context.Context, *stage) error{
		hireStaff, admitPatients, videoScene, delegationScene, registryScene,
		lifecycleScene, federationScene, oversightScene, recoveryScene, feedScene, accessScene, adolescentScene,
	}
}

// actor is the member of staff who plays a role.
func (s *stage) actor(role people.Role) people.Actor { return s.Users[string(role)].Actor }

// introduce lists a user on the demo page, in the role they play.
func (s *stage) introduce(role string, user User) {
	s.Users[role] = user
	s.Clinic.Accounts = append(s.Clinic.Accounts, Account{role, user.Actor.Full(), user.Actor.ID, user.UserID, user.Password, user.Seed})
}

func hireStaff(ctx context.Context, s *stage) error {
	for _, member := range staff() {
		user, err := s.Hire(ctx, people.Person{
			Name:    people.Name{Given: member.given, Family: member.family},
			Contact: people.Contact{Email: fold.Key(member.given) + "@" + ClinicDomain, Language: member.language},
		}, member.role)
		if err != nil {
			return err
		}
		s.introduce(string(member.role), user)
	}
	s.Clinic.Clerk = s.actor(people.Clerk)
	return nil
}

func admitPatients(ctx context.Context, s *stage) error {
	for _, patient := range cast() {
		file, err := s.admit(ctx, &s.Clinic, patient)
		if err != nil {
			return err
		}
		s.Files = append(s.Files, file)
		if patient.part == enrolled || patient.part == enrolledWithApp {
			user, err := s.Enrol(ctx, s.Clinic.Clerk, file.Patient, fold.Key(file.Given), patient.part == enrolledWithApp)
			if err != nil {
				return err
			}
			s.introduce(map[part]string{enrolled: "patient", enrolledWithApp: "patient_two_factor"}[patient.part], user)
		}
	}
	return ImportRecords(ctx, s.Importer, s.Organization.ID, s.Files)
}

// nextFile gives a patient the clinic's next MRN and health number.
func (c *Clinic) nextFile(patient castPatient, today calendar.Date) people.File {
	c.Patients++
	return patient.file(c.Patients-1, today)
}

// admit adds a patient whom the demo page offers to the visitor.
func (s *Seeder) admit(ctx context.Context, clinic *Clinic, patient castPatient) (people.File, error) {
	file, err := s.Add(ctx, clinic.Clerk, clinic.nextFile(patient, s.Clock.Today()))
	if err != nil {
		return people.File{}, err
	}
	if patient.part == unverified {
		clinic.Unverified = append(clinic.Unverified, file)
	}
	if patient.part == invited {
		claim, err := s.Invite(ctx, clinic.Clerk, file.Patient)
		clinic.Invitations = append(clinic.Invitations, Invitation{file.Full(), file.ID, claim.PIN, file.MRN, file.BirthDate})
		return file, err
	}
	return file, nil
}

// topUp brings in new patients in place of those whose PINs have been used.
func (s *Seeder) topUp(ctx context.Context, clinic *Clinic) (err error) {
	if clinic.Invitations, err = clinic.OpenInvitations(ctx, s.Services); err != nil {
		return err
	}
	for len(clinic.Invitations) < openInvitations {
		newcomer := cast()[3]
		newcomer.age += clinic.Patients % 40
		newcomer.given = []string{"Aidan", "Brigid", "Cormac", "Deirdre", "Fiona"}[clinic.Patients%5]
		file, err := s.admit(ctx, clinic, newcomer)
		if err == nil {
			err = ImportRecords(ctx, s.Importer, s.Organization.ID, []people.File{file})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// OpenInvitations lists the demo's PINs that still work.
func (c Clinic) OpenInvitations(ctx context.Context, services *models.Services) (open []Invitation, err error) {
	open = slices.DeleteFunc(slices.Clone(c.Invitations), func(invitation Invitation) bool {
		works, failure := services.Enrolments.IsOpen(ctx, invitation.PIN)
		err = errors.Join(err, failure)
		return !works
	})
	return open, err
}
