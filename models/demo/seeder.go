package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/enrolment"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/session"
)

// Seeder fills a clinic through the same operations that its users have. Tests use it too.
type Seeder struct {
	*models.Services
	Organization people.Organization
}

// User is someone who has enrolled, with what they sign in with.
type User struct {
	// Actor and Session are those of the sign-in that ends enrolment.
	Actor         people.Actor
	Session       session.Token
	UserID        string
	Password      string
	Seed          credential.Seed
	RecoveryCodes []string
}

// The trail takes seeding for a visitor, and system for Vestibule itself.
var (
	seeding = audit.Origin{Address: "127.0.0.1", Agent: "vestibule demo"}
	system  = audit.Origin{Agent: seeding.Agent}
)

// Hire records a staff member with roles, and takes them through setting up their account.
func (s *Seeder) Hire(ctx context.Context, person people.Person, roles ...people.Role) (User, error) {
	person.Level = max(person.Level, people.AL2)
	var slip enrolment.Slip
	err := database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		person, err := s.People.AddPerson(tx, system, s.Organization.ID, person)
		about := audit.About{OrganizationID: s.Organization.ID, PersonID: person.ID}
		err = errors.Join(err, people.Affiliate(tx, about))
		for _, role := range roles {
			err = errors.Join(err, s.People.Grant(tx, system, about, role))
		}
		if err == nil {
			slip, err = s.Enrolments.IssueSetUpCode(tx, system, about)
		}
		return err
	})
	if err != nil {
		return User{}, err
	}
	token, err := s.Enrolments.RedeemSetUp(ctx, seeding, slip.Code)
	if err != nil {
		return User{}, err
	}
	return s.Finish(ctx, token, "", true)
}

// GoodDocuments is a health card and a birth certificate that pass today.
func GoodDocuments(today calendar.Date) [2]proofing.Shown {
	return [2]proofing.Shown{{Kind: "health_card", Expiry: today.AddYears(3).Typed(), Photo: true}, {Kind: "birth_certificate"}}
}

// Invite verifies a patient at the desk, and returns what they need to enrol.
func (s *Seeder) Invite(ctx context.Context, clerk people.Actor, patient people.Patient) (enrolment.Claim, error) {
	slip, err := s.Enrolments.VerifyInPerson(ctx, clerk, patient.ID, GoodDocuments(s.Clock.Today()))
	return enrolment.Claim{PIN: slip.Code, MRN: patient.MRN, Birth: patient.BirthDate.Typed()}, err
}

// Enrol takes a patient from the desk to an account.
func (s *Seeder) Enrol(ctx context.Context, clerk people.Actor, patient people.Patient, userID string, twoFactors bool) (User, error) {
	claim, err := s.Invite(ctx, clerk, patient)
	if err != nil {
		return User{}, err
	}
	token, err := s.Enrolments.Redeem(ctx, seeding, claim)
	if err != nil {
		return User{}, err
	}
	return s.Finish(ctx, token, userID, twoFactors)
}

// Finish takes an enrolment that has just begun through every remaining step.
func (s *Seeder) Finish(ctx context.Context, token enrolment.Token, userID string, twoFactors bool) (user User, err error) {
	step := func(do func(enrolment.Enrolment) error) {
		if err == nil {
			var e enrolment.Enrolment
			if e, err = s.Enrolments.Resume(ctx, token); err == nil {
				err = do(e)
			}
		}
	}
	step(func(e enrolment.Enrolment) (err error) {
		for range 20 { // Random words now and then hide part of a name.
			user.Password = newPassphrase()
			if err = s.Enrolments.Choose(ctx, e, userID, user.Password); !errors.Is(err, credential.ErrPersonal) {
				break
			}
		}
		return err
	})
	step(func(e enrolment.Enrolment) error { return s.Enrolments.AcceptTerms(ctx, e, true) })
	step(func(e enrolment.Enrolment) error {
		if user.UserID = e.UserID; twoFactors {
			user.Seed = e.Seed
		}
		welcome, err := s.Enrolments.Complete(ctx, seeding, e, enrolment.Factor{Code: e.Seed.Code(s.Clock.Now()), OptOut: !twoFactors})
		user.Session, user.RecoveryCodes = welcome.Session, welcome.RecoveryCodes
		return err
	})
	if err != nil {
		return User{}, fmt.Errorf("enrolling a fictional person: %w", err)
	}
	current, err := s.Sessions.Resume(ctx, seeding, user.Session)
	if err != nil {
		return User{}, err
	}
	user.Actor = current.Actor
	return user, nil
}

func newPassphrase() string {
	columns := [][]string{
		{"amber", "brisk", "quiet", "sunlit", "tidy", "woolly", "frosty", "humble"},
		{"canoe", "heron", "kettle", "maple", "otter", "pebble", "spruce", "turnip"},
		{"drifts", "glows", "hums", "juggles", "naps", "sways", "twirls", "waltzes"},
	}
	var choice [4]byte
	rand.Read(choice[:])
	var words []string
	for i, column := range columns {
		words = append(words, column[int(choice[i])%len(column)])
	}
	return strings.Join(words, "-") + "-" + strconv.Itoa(10+int(choice[3])%90)
}

// Add puts a patient on file, as the clerk would by hand.
func (s *Seeder) Add(ctx context.Context, clerk people.Actor, file people.File) (people.File, error) {
	if file.OrganizationID == uuid.Nil {
		file.OrganizationID = s.Organization.ID
	}
	patient, err := s.People.AddPatient(ctx, clerk, file)
	file.Patient = patient
	return file, err
}
