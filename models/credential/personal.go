package credential

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// A part of a name is a word of shortestPart characters or more, or any runLength letters of one (4.3.2c).
const (
	shortestPart = 3
	runLength    = 5
)

// Owner is what someone guessing a password would know about its owner.
type Owner struct {
	UserID    string
	BirthDate calendar.Date
	// Names are the owner's and their known relatives'.
	Names []string
	// RelativesBorn are the birth dates of those whom the owner acts for.
	RelativesBorn []calendar.Date
	// Service is the name of the clinic.
	Service string
}

func (s *Service) owner(db *gorm.DB, person people.Person, userID string) (Owner, error) {
	owner := Owner{UserID: userID, BirthDate: person.BirthDate, Names: []string{person.Full()}}
	file, err := s.People.LoadFile(db, person.ID)
	if err != nil && !errors.Is(err, fault.ErrNotFound) {
		return Owner{}, err
	}
	owner.Names = append(owner.Names, file.EmergencyContact, file.NextOfKin)
	var relatives []people.Person
	// A delegation that has not started counts, because a new delegate chooses a password before it does.
	err = db.Raw(`SELECT * FROM people WHERE id IN (SELECT patient_id FROM open_delegations WHERE delegate_id = ?)`, person.ID).Scan(&relatives).Error
	if err != nil {
		return Owner{}, err
	}
	for _, relative := range relatives {
		owner.Names = append(owner.Names, relative.Full())
		owner.RelativesBorn = append(owner.RelativesBorn, relative.BirthDate)
	}
	about, err := people.AboutPerson(db, person.ID)
	if err != nil || about.OrganizationID == uuid.Nil {
		return owner, err
	}
	organization, err := people.LoadOrganization(db, about.OrganizationID)
	owner.Service = organization.Name
	return owner, err
}

// showsIn reports whether a password holds any of the owner's names or dates.
func (o Owner) showsIn(password glyphs) bool {
	dates := append([]calendar.Date{o.BirthDate}, o.RelativesBorn...)
	return slices.ContainsFunc(o.nameParts(), password.spells) || slices.ContainsFunc(dates, password.holdsDate)
}

var (
	lettersOrDigits = regexp.MustCompile(`\d+|\D+`)
	onlyLetters     = regexp.MustCompile(`\pL+`)
)

func (o Owner) nameParts() (parts []string) {
	local, _, _ := strings.Cut(o.UserID, "@")
	text := strings.Join(append([]string{local}, o.Names...), " ")
	// Both ways of reading "O'Rourke" count.
	for _, word := range fold.Words(text + " " + strings.NewReplacer("'", " ", "’", " ").Replace(text)) {
		for _, part := range append(lettersOrDigits.FindAllString(word, -1), word) {
			if utf8.RuneCountInString(part) >= shortestPart {
				parts = append(parts, part)
			}
		}
		for _, letters := range onlyLetters.FindAllString(word, -1) {
			parts = append(parts, runsOf(letters)...)
			if utf8.RuneCountInString(letters) >= runLength {
				parts = append(parts, backwards(letters))
			}
		}
	}
	slices.Sort(parts)
	return slices.Compact(parts)
}

func runsOf(word string) (runs []string) {
	for letters := []rune(word); len(letters) >= runLength; letters = letters[1:] {
		runs = append(runs, string(letters[:runLength]))
	}
	return runs
}
