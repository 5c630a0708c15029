package oversight

import (
	"strconv"
	"unicode/utf8"

	"vestibule/models/fault"
	"vestibule/models/fold"
)

// MaxNote is the most characters in a note, a reason or a description.
const MaxNote = 2000

// CheckNote refuses text that is too long or, with the message missing, that says nothing.
func CheckNote(field, text, missing string) error {
	switch {
	case fold.Key(text) == "":
		return fault.Field(field, missing)
	case utf8.RuneCountInString(text) > MaxNote:
		return fault.Field(field, "problem.too_long").With(strconv.Itoa(MaxNote))
	}
	return nil
}
