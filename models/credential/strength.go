package credential

import (
	_ "embed"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trustelem/zxcvbn"
	"github.com/trustelem/zxcvbn/frequency"
	"golang.org/x/text/unicode/norm"

	"vestibule/models/fault"
	"vestibule/models/fold"
)

const (
	shortestPassword   = 8
	longestPassword    = 64
	shortestPassphrase = 15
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
	ErrOneWord  = fault.Field("password", "problem.password_one_word")
	ErrReused   = fault.Field("password", "problem.password_reused")
)

// commonHere adds French and Ontario favourites to zxcvbn's English lists.
//
//go:embed common.txt
var commonHere string

// zxcvbn has indexed its word lists by now, and would otherwise hold on to both forms.
func init() { frequency.FrequencyLists = nil }

// CheckPassword returns the first rule that password misses.
func CheckPassword(password string, owner Owner) error {
	password = norm.NFKC.String(password)
	length := utf8.RuneCountInString(password)
	switch {
	case length < shortestPassword:
		return ErrTooShort
	case length > longestPassword:
		return ErrTooLong
	case owner.showsIn(glyphsOf(password)):
		return ErrPersonal
	case hasPattern(strings.ToLower(password)):
		return ErrPattern
	case length < shortestPassphrase && classesIn(password) < 3:
		return ErrTooPlain
	case isCommon(password, owner.Service):
		return ErrCommon
	}
	if oneWord, err := glyphsOf(password).isOneWord(); !oneWord {
		return err
	}
	return ErrOneWord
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
