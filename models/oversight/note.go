package oversight

import (
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// MaxNote is the most characters in a note, a reason or a description.
const MaxNote = 2000

// CheckNote refuses text that is too long or, with the message missing, that says nothing.
func CheckNote(field, text, missing string) error {
	if fold.Key(text) == "" {
		return fault.Field(field, missing)
	}
	return fault.CheckLength(field, text, MaxNote)
}
