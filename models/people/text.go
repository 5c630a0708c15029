package people

import (
	"strings"
	"unicode"

	"vestibule/models/fault"
	"vestibule/models/fold"
)

// MaxText is the most characters that one line of stored text may have.
const MaxText = 200

// CheckLength refuses a field's text past MaxText.
func CheckLength(field, text string) error { return fault.CheckLength(field, text, MaxText) }

// CheckFilled is CheckLength for a field that must say something. missing is the message if it does not.
func CheckFilled(field, text, missing string) error {
	if fold.Key(text) == "" {
		return fault.Field(field, missing)
	}
	return CheckLength(field, text)
}

func digitsOf(text string) string {
	return strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || !unicode.IsDigit(r) {
			return -1
		}
		return r
	}, text)
}
