package credential

import (
	_ "embed"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trustelem/zxcvbn"
	"github.com/trustelem/zxcvbn/frequency"
	"golang.org/x/text/unicode/norm"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

const (
	shortestPassword   = 8
	longestPassword    = 64
	shortestPassphrase = 15
	shortestPart       = 3
	// fewestGuesses is just under what eight characters with no pattern at all score.
	fewestGuesses = 5e7
)

// The rules that a new password can miss (4.3.2a-c).
var (
	ErrTooShort = fault.Field("password", "problem.password_short")
	ErrTooLong  = fault.Field("password", "problem.password_long")
	ErrTooPlain = fault.Field("password", "problem.password_classes")
	ErrPersonal = fault.Field("password", "problem.password_personal")
	ErrPattern  = fault.Field("password", "problem.password_pattern")
	ErrCommon   = fault.Field("password", "problem.password_common")
	ErrReused   = fault.Field("password", "problem.password_reused")
)

// commonHere adds French and Ontario favourites to zxcvbn's English lists.
//
//go:embed common.txt
var commonHere string

// zxcvbn has indexed its word lists by now, and would otherwise hold on to both forms.
func init() { frequency.FrequencyLists = nil }

// Owner is what someone guessing a password would know about its owner.
type Owner struct {
	UserID    string
	BirthDate calendar.Date
	// Names are the owner's and their known relatives'.
	Names []string
	// Service is the name of the clinic.
	Service string
}

// CheckPassword returns the first rule that password misses.
func CheckPassword(password string, owner Owner) error {
	password = norm.NFKC.String(password)
	length, key := utf8.RuneCountInString(password), fold.Key(password)
	switch {
	case length < shortestPassword:
		return ErrTooShort
	case length > longestPassword:
		return ErrTooLong
	case slices.ContainsFunc(owner.parts(), func(part string) bool { return strings.Contains(key, part) }):
		return ErrPersonal
	case hasPattern(strings.ToLower(password)):
		return ErrPattern
	case length < shortestPassphrase && classesIn(password) < 3:
		return ErrTooPlain
	case isCommon(password, owner.Service):
		return ErrCommon
	}
	return nil
}

var lettersOrDigits = regexp.MustCompile(`\d+|\D+`)

// parts are the words of 3 or more characters that the password may not hold (4.3.2c).
func (o Owner) parts() (parts []string) {
	local, _, _ := strings.Cut(o.UserID, "@")
	text := strings.Join(append([]string{local}, o.Names...), " ")
	if born := o.BirthDate; !born.IsZero() {
		text += fmt.Sprintf(" %d %02[2]d%02[3]d %02[3]d%02[2]d", born.Year, born.Month, born.Day)
	}
	// Both ways of reading "O'Rourke" count.
	for _, word := range fold.Words(text + " " + strings.NewReplacer("'", " ", "’", " ").Replace(text)) {
		for _, part := range append(lettersOrDigits.FindAllString(word, -1), word) {
			if utf8.RuneCountInString(part) >= shortestPart {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// hasPattern finds four characters repeated or in order, or five along a row of the keyboard.
func hasPattern(password string) bool {
	const ordered, keyboard = "abcdefghijklmnopqrstuvwxyz\n01234567890", "qwertyuiop\nazertyuiop\nasdfghjkl\nzxcvbnm\n!@#$%^&*()"
	runes := []rune(password)
	follows := func(start, length int, sequences string) bool {
		if start+length > len(runes) {
			return false
		}
		backwards := slices.Clone(runes[start : start+length])
		slices.Reverse(backwards)
		return strings.Contains(sequences, string(runes[start:start+length])) || strings.Contains(sequences, string(backwards))
	}
	for i, r := range runes {
		if follows(i, 4, strings.Repeat(string(r), 4)) || follows(i, 4, ordered) || follows(i, 5, keyboard) {
			return true
		}
	}
	return false
}

func classesIn(password string) int {
	other := func(r rune) bool { return !unicode.IsUpper(r) && !unicode.IsLower(r) && !unicode.IsDigit(r) }
	count := 0
	for _, class := range []func(rune) bool{unicode.IsUpper, unicode.IsLower, unicode.IsDigit, other} {
		if strings.ContainsFunc(password, class) {
			count++
		}
	}
	return count
}

func isCommon(password, service string) bool {
	known := slices.Concat(strings.Fields(commonHere), fold.Words(service), []string{fold.Key(service)})
	// A known word is no better for its accents, its spaces or the digits and signs around it.
	if slices.Contains(known, strings.TrimFunc(fold.Key(password), unicode.IsDigit)) {
		return true
	}
	return zxcvbn.PasswordStrength(password, known).Guesses < fewestGuesses
}
