// Package people knows who is who: organizations, people, the patients among them, the roles
// that staff hold, and the actor behind each operation.
//
// Everyone is a Person, whose ID is the anchor that never changes. A Patient is a person with a
// file at one organization. Staff are people who hold roles. Any of them may have an account.
package people

import (
	"errors"
	"net/mail"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/keyring"
)

// Directory reads and changes people.
type Directory struct {
	DB    *gorm.DB
	Keys  *keyring.Ring
	Clock calendar.Clock
	Trail audit.Trail
}

// Language is one that Vestibule speaks.
type Language string

// The two languages.
const (
	English Language = "en"
	French  Language = "fr"
)

// Level is how sure we are of who someone is (3.4a). Zero means not checked at all.
type Level int

// The assurance levels.
const (
	AL1 Level = iota + 1 // Self-asserted.
	AL2                  // Verified by documents.
	AL3                  // Also corroborated.
)

func (l Level) String() string {
	if l == 0 {
		return ""
	}
	return "AL" + strconv.Itoa(int(l))
}

// Name is a legal name. A single name is kept in Family, with nothing invented for Given (3.2.1a).
type Name struct {
	Given  string `gorm:"column:given_name" json:"given_name"`
	Middle string `gorm:"column:middle_name" json:"middle_name"`
	Family string `gorm:"column:family_name" json:"family_name"`
}

// Full is the name as it is said.
func (n Name) Full() string { return fold.Tidy(n.Given + " " + n.Middle + " " + n.Family) }

// Tidied is the name ready to store.
func (n Name) Tidied() Name {
	n = Name{fold.Tidy(n.Given), fold.Tidy(n.Middle), fold.Tidy(n.Family)}
	if n.Family == "" {
		n.Given, n.Family = "", n.Given
	}
	return n
}

// Check refuses a name that is missing or too long.
func (n Name) Check() error {
	if fold.Key(n.Family) == "" {
		return fault.Field("family_name", "problem.name_missing")
	}
	return errors.Join(CheckLength("given_name", n.Given), CheckLength("middle_name", n.Middle), CheckLength("family_name", n.Family))
}

// Contact is how to reach someone. Several people may share an address or number.
type Contact struct {
	Email    string
	Phone    string
	Language Language
}

// Check refuses an email address or phone number that cannot be one. Both may be empty.
func (c Contact) Check() error {
	var problems []error
	if address, err := mail.ParseAddress(c.Email); c.Email != "" && (err != nil || address.Address != c.Email) {
		problems = append(problems, fault.Field("email", "problem.email_invalid"))
	}
	if c.Phone != "" && len(digitsOf(c.Phone)) < 7 {
		problems = append(problems, fault.Field("phone", "problem.phone_invalid"))
	}
	if c.Language != English && c.Language != French {
		problems = append(problems, fault.Field("language", "problem.language_missing"))
	}
	return errors.Join(append(problems, CheckLength("email", c.Email), CheckLength("phone", c.Phone))...)
}

// Person is a human being known to Vestibule.
type Person struct {
	ID uuid.UUID
	Name
	BirthDate calendar.Date
	Contact
	Level     Level
	CreatedAt time.Time
}

// NewID makes an ID that sorts by age, which keeps indexes compact.
func NewID() uuid.UUID { return uuid.Must(uuid.NewV7()) }

// LoadPerson reads a person for an operation that has already checked its actor's right.
func LoadPerson(tx *gorm.DB, id uuid.UUID) (Person, error) {
	return database.One[Person](tx.Where("id = ?", id))
}

// AddPerson records someone who is not a patient, as part of tx.
func (d *Directory) AddPerson(tx *gorm.DB, from audit.Origin, organization uuid.UUID, person Person) (Person, error) {
	person.ID, person.CreatedAt = NewID(), d.Clock.Now()
	if err := tx.Create(&person).Error; err != nil {
		return Person{}, err
	}
	about := audit.About{OrganizationID: organization, PersonID: person.ID}
	return person, d.Trail.Record(tx, from, about, personAdded{Changes: person.differences(Person{})})
}

// ChangePerson applies change to someone who is not a patient, or to anyone's level or contact details, as part of tx.
func (d *Directory) ChangePerson(tx *gorm.DB, from audit.Origin, about audit.About, change func(*Person)) error {
	before, err := LoadPerson(database.ForUpdate(tx), about.PersonID)
	if err != nil {
		return err
	}
	after := before
	change(&after)
	changes := after.differences(before)
	if len(changes) == 0 {
		return nil
	}
	if err := savePerson(tx, after); err != nil {
		return err
	}
	return d.Trail.Record(tx, from, about, personChanged{Changes: changes})
}

func savePerson(tx *gorm.DB, person Person) error {
	return tx.Model(&person).Select("*").Omit("id", "created_at").Updates(person).Error
}

func (p Person) differences(before Person) (changes audit.Differences) {
	changes.Note("given_name", before.Given, p.Given)
	changes.Note("middle_name", before.Middle, p.Middle)
	changes.Note("family_name", before.Family, p.Family)
	changes.Note("birth_date", before.BirthDate.String(), p.BirthDate.String())
	changes.Note("email", before.Email, p.Email)
	changes.Note("phone", before.Phone, p.Phone)
	changes.Note("language", string(before.Language), string(p.Language))
	changes.Note("level", before.Level.String(), p.Level.String())
	return changes
}
