package enrolment

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/credential/terms"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/models/session"
)

// Patience is how long an enrolment waits for its next page: time enough to install an app.
const Patience = 30 * time.Minute

// ErrLapsed means the enrolment timed out, or its code has since been spent, cancelled or expired.
var ErrLapsed = fault.Refusal("problem.enrolment_lapsed")

// Token is the key to an enrolment under way. Only its hash is stored.
type Token string

// Step is how far an enrolment has come. Every earlier step can be done again.
type Step int

// The steps after the code.
const (
	NameStep Step = iota + 1 // Only for a first officer, whom nobody has named.
	CredentialsStep
	TermsStep
	FactorStep
)

// Draft is what has been chosen so far.
type Draft struct {
	TokenHash    keyring.Digest `gorm:"primaryKey"`
	InvitationID uuid.UUID
	people.Name
	UserID       string
	PasswordHash string
	TermsVersion int
	// TermsAccepted names the texts that were accepted, as terms.Texts.String does.
	TermsAccepted string
	SealedSeed    []byte
	ExpiresAt     time.Time
}

// TableName tells GORM where drafts live.
func (Draft) TableName() string { return "enrolments" }

// Enrolment is a draft with what it is for.
type Enrolment struct {
	Draft
	Invitation Invitation
	Person     people.Person
	Seed       credential.Seed
	// Phones is true where codes can be sent by phone.
	Phones bool
	// Terms are those of every capacity that the account will have.
	Terms terms.Texts
	// Step is the first one not done yet.
	Step Step
}

// IsStaff reports whether it began with a set-up code rather than a PIN.
func (e Enrolment) IsStaff() bool { return !e.Invitation.PatientID.Valid }

// ChoosesUserID reports whether the user ID is neither assigned, nor kept from the account being restored.
func (e Enrolment) ChoosesUserID() bool { return !e.IsStaff() && !e.Invitation.Restores }

// MayUsePhone reports whether a code by phone would do as the second factor (3.4.2b).
func (e Enrolment) MayUsePhone() bool { return e.Phones && e.Person.Level < people.AL3 }

// MayOptOut reports whether the account will open only its owner's record (4.1d).
func (e Enrolment) MayOptOut() bool {
	return e.Invitation.PatientID.UUID == e.Person.ID && e.Person.Level < people.AL3
}

// IsUnnamed reports whether the person must say who they are.
func (e Enrolment) IsUnnamed() bool { return e.Person.Family == "" }

// owner is the person under the name that they gave, which is not on file until they complete.
func (e Enrolment) owner() people.Person {
	e.Person.Name = e.Name
	return e.Person
}

func (s *Service) start(tx *gorm.DB, from audit.Origin, invitation Invitation) (Token, error) {
	// The last step would refuse it, after all the rest had been filled in.
	if invitation.Restores {
		if err := s.Credentials.CheckLockServed(tx, invitation.PersonID); err != nil {
			return "", err
		}
	}
	person, err := people.LoadPerson(tx, invitation.PersonID)
	if err != nil {
		return "", err
	}
	token := Token(rand.Text())
	draft := Draft{
		TokenHash: s.tokenHash(token), InvitationID: invitation.ID, Name: person.Name,
		SealedSeed: s.Keys.Seal(seedLabel(invitation), []byte(credential.NewSeed())), ExpiresAt: s.Clock.Now().Add(Patience),
	}
	if err := tx.Create(&draft).Error; err != nil {
		return "", err
	}
	return token, s.Trail.Record(tx, from, invitation.about(), enrolmentStarted{invitation.ID})
}

// Resume reads the enrolment that token belongs to, and gives it more time.
func (s *Service) Resume(ctx context.Context, token Token) (e Enrolment, err error) {
	db, now := s.DB.WithContext(ctx), s.Clock.Now()
	e.Draft, err = database.One[Draft](db.Raw(`UPDATE enrolments SET expires_at = ?
		WHERE token_hash = ? AND expires_at > ? RETURNING *`, now.Add(Patience), s.tokenHash(token), now))
	if err == nil {
		e.Invitation, err = database.One[Invitation](db.Where("id = ? AND state = 'open' AND expires_at > ?", e.InvitationID, now))
	}
	if errors.Is(err, fault.ErrNotFound) {
		err = ErrLapsed
	}
	if err != nil {
		return Enrolment{}, err
	}
	if e.Person, err = people.LoadPerson(db, e.Invitation.PersonID); err != nil {
		return Enrolment{}, err
	}
	seed, err := s.Keys.Open(seedLabel(e.Invitation), e.SealedSeed)
	if err != nil {
		return Enrolment{}, err
	}
	standing, err := terms.LoadStanding(db, e.Person.ID)
	if err != nil {
		return Enrolment{}, err
	}
	standing.Delegate = standing.Delegate || e.Invitation.IsDelegates()
	e.Terms = standing.Afresh(s.Policy)
	e.Seed, e.Step, e.Phones = credential.Seed(seed), s.stepDue(e), s.Credentials.Phones.Available()
	if e.Invitation.Restores {
		account, err := credential.Load(db, e.Person.ID)
		e.UserID = account.UserID
		return e, err
	}
	if e.IsStaff() && e.Step > NameStep {
		e.UserID, err = staffUserID(db, e)
	}
	return e, err
}

func (s *Service) stepDue(e Enrolment) Step {
	switch {
	case e.Family == "":
		return NameStep
	case e.PasswordHash == "":
		return CredentialsStep
	case e.TermsVersion != s.Policy.TermsVersion || !e.Terms.Within(e.TermsAccepted):
		return TermsStep
	}
	return FactorStep
}

func staffUserID(db *gorm.DB, e Enrolment) (string, error) {
	organization, err := people.LoadOrganization(db, e.Invitation.OrganizationID)
	if err != nil {
		return "", err
	}
	return credential.StaffUserID(db, e.Name, organization.Domain)
}

// GiveName takes a first officer's legal name.
func (s *Service) GiveName(ctx context.Context, e Enrolment, name people.Name) error {
	if !e.IsUnnamed() {
		return fault.ErrForbidden
	}
	if name = name.Tidied(); name == e.Name && e.Step > NameStep {
		return nil
	}
	if err := name.Check(); err != nil {
		return err
	}
	if err := proofing.CheckAppointee(s.DB.WithContext(ctx), name); err != nil {
		return err
	}
	// A password chosen under another name has not been checked against this one.
	e.Name, e.PasswordHash = name, ""
	return s.save(ctx, e.Draft)
}

// Choose takes the user ID and password. Someone who comes back to this step may leave
// the password blank to keep it.
func (s *Service) Choose(ctx context.Context, e Enrolment, userID, password string) error {
	var unfit error
	if userID = fold.Tidy(userID); !e.ChoosesUserID() {
		userID = e.UserID
	} else {
		unfit = s.Credentials.CheckUserID(ctx, userID)
	}
	if password == "" && e.PasswordHash != "" && userID == e.UserID {
		return unfit
	}
	hash, err := s.Credentials.PreparePassword(ctx, e.owner(), userID, password)
	if err := errors.Join(unfit, err); err != nil {
		return err
	}
	e.UserID, e.PasswordHash = userID, hash
	return s.save(ctx, e.Draft)
}

// Advise returns the first rule that a password being typed misses.
func (s *Service) Advise(ctx context.Context, e Enrolment, userID, password string) error {
	if !e.ChoosesUserID() {
		userID = e.UserID
	}
	return s.Credentials.Advise(ctx, e.owner(), userID, password)
}

// AcceptTerms notes that the person accepted their rights and responsibilities (6a) and, if they are staff, signed (4.3.3b).
func (s *Service) AcceptTerms(ctx context.Context, e Enrolment, accepted bool) error {
	if !accepted {
		return session.ErrTermsUnread
	}
	e.TermsVersion, e.TermsAccepted = s.Policy.TermsVersion, e.Terms.String()
	return s.save(ctx, e.Draft)
}

func (s *Service) save(ctx context.Context, draft Draft) error {
	return s.DB.WithContext(ctx).Table("enrolments").Where("token_hash = ?", draft.TokenHash).
		Select("given_name", "middle_name", "family_name", "user_id", "password_hash", "terms_version", "terms_accepted").Updates(draft).Error
}

func (s *Service) tokenHash(token Token) keyring.Digest {
	return s.Keys.Hash("enrolment", string(token))
}

func seedLabel(invitation Invitation) string { return "enrolment " + invitation.ID.String() }
