package proofing

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// The refusals of a reference.
var (
	ErrReferenceMissing = fault.Field("reference", "problem.reference_missing")
	ErrReferenceVague   = fault.Field("reference", "problem.reference_vague")
	ErrBarredNumber     = fault.Field("reference", "problem.barred_number")
)

// CheckReference refuses a reference by which no record could be found (3.2d), or that gives
// a social insurance or health number (3.2e).
func CheckReference(reference string) error {
	if fold.Key(reference) == "" {
		return ErrReferenceMissing
	}
	if err := people.CheckLength("reference", reference); err != nil {
		return err
	}
	if err := CheckNoBarredNumber("reference", reference); err != nil {
		return err
	}
	if !couldLocate(reference) {
		return ErrReferenceVague
	}
	return nil
}

// recordWords are kinds of record, and idleWords say nothing of which one is meant.
const (
	recordWords = `admission binder chart contract file folder log logbook record records register registry
		cartable classeur contrat dossier fiche journal registre`
	idleWords = `a an at check earlier from her his id in is on our previous see seen the their
		anterieur au dans de du en la le notre sa son voir vu`
)

// couldLocate wants a number or date that is no mere filler, or else a kind of record and which one.
func couldLocate(reference string) bool {
	key, counting := fold.Key(reference), "1234567890"
	if strings.ContainsFunc(key, unicode.IsDigit) {
		isRepeated, isCounting := strings.Trim(key, key[:1]) == "", strings.HasPrefix(counting, key)
		return len(key) >= 3 && !isRepeated && !isCounting
	}
	words := slices.DeleteFunc(fold.Words(reference), func(word string) bool { return isAmong(word, idleWords) })
	return len(words) >= 2 && slices.ContainsFunc(words, func(word string) bool { return isAmong(word, recordWords) })
}

func isAmong(word, list string) bool { return slices.Contains(strings.Fields(list), word) }

// These read text whose words are folded and divided by single spaces.
var (
	// A card's name with a number after it. The name alone is an honest thing to mention of a health card, but not of the other.
	namedNumber = regexp.MustCompile(`social insurance|assurance sociale|\b((sin|s i n) card|carte (de )?nas)\b|` +
		`\b(sin|nas|s i n|n a s|ssn|ohip|hcn|hc|hin|phn|ramq|nam|msp|` +
		`health (card|number|insurance)|carte sante|carte soleil|d?assurance (maladie|sante))( ?(card|carte|number|numero|num|no|n|is))* ?(\d ?){7}`)
	// The groups in which the two cards print their numbers, and Quebec's four letters and date of birth.
	printedNumber = regexp.MustCompile(`(^|\D)(\d{3} \d{3} \d{3}|\d{4} \d{3} \d{3})(\D|$)|\b[a-z]{4} ?\d\d([05][1-9]|[16][0-2]) ?([0-2]\d|3[01])\d\d\b`)
	commaGroups   = regexp.MustCompile(`\b(\d{3,4}), ?(\d{3}), ?(\d{3})\b`)
	digitGroups   = regexp.MustCompile(`\d+( \d+)*`)
	year          = regexp.MustCompile(`^(19|20)\d\d$`)
	fullDate      = regexp.MustCompile(`(^|\D)((19|20)\d\d[-/. ]\d\d?[-/. ]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d)(\D|$)`)
)

// CheckNoBarredNumber refuses a field that seems to hold a social insurance or health number.
// Neither proves an identity (3.2e), and what reaches the trail can never be taken out.
func CheckNoBarredNumber(field, text string) error {
	text = commaGroups.ReplaceAllString(text, "$1 $2 $3")
	for part := range strings.FieldsFuncSeq(fullDate.ReplaceAllString(text, "$1,$5"), func(r rune) bool { return r == ',' || r == ';' }) {
		words := strings.Join(fold.Words(part), " ")
		if namedNumber.MatchString(words) || looksPrinted(words) || slices.ContainsFunc(digitGroups.FindAllString(words, -1), hasCheckDigit) {
			return ErrBarredNumber.On(field)
		}
	}
	return nil
}

// looksPrinted leaves out the words of four letters that come before an honest number.
func looksPrinted(words string) bool {
	return slices.ContainsFunc(printedNumber.FindAllString(words, -1), func(number string) bool {
		return len(number) < 4 || !isAmong(number[:4], "file case form note date seen scan page item")
	})
}

// hasCheckDigit reports whether a run of digits, or one group in it, passes for either number.
// Groups beside a year are not run together, since files are often numbered that way.
func hasCheckDigit(run string) bool {
	numbers := strings.Fields(run)
	if !slices.ContainsFunc(numbers, year.MatchString) {
		numbers = append(numbers, strings.Join(numbers, ""))
	}
	return slices.ContainsFunc(numbers, func(number string) bool {
		// A social insurance number has the same check digit, and one digit fewer.
		return people.IsOntarioHealthNumber(number) || people.IsOntarioHealthNumber("0"+number)
	})
}

// checkNotOwnHealthNumber catches the number on a patient's file, whatever its province and shape.
func (s *Service) checkNotOwnHealthNumber(tx *gorm.DB, person uuid.UUID, reference string) error {
	file, err := s.People.LoadFile(tx, person)
	if errors.Is(err, fault.ErrNotFound) {
		return nil
	}
	if number := fold.Key(file.HealthNumber); len(number) >= 7 && strings.Contains(fold.Key(reference), number) {
		return ErrBarredNumber
	}
	return err
}
