package keyring

import (
	"crypto/rand"
	"slices"
	"strings"

	"vestibule/models/fold"
)

// Alphabet leaves out every character that looks like another in print or handwriting:
// 0 O Q D, 1 I L, 2 Z, 5 S, 6 G, 8 B, U V.
const Alphabet = "3479ACEFHJKMNPRTWXY"

// NewCode is a random code for a person to read and type.
func NewCode(length int) string {
	// Bytes past the last whole run of the alphabet would favour its first letters.
	const fair = 256 - 256%len(Alphabet)
	code := make([]byte, 0, length)
	for len(code) < length {
		var b [1]byte
		rand.Read(b[:])
		if int(b[0]) < fair {
			code = append(code, Alphabet[int(b[0])%len(Alphabet)])
		}
	}
	return string(code)
}

// TypedCode undoes what typing and pasting do to a code: lower case, spaces and dashes.
func TypedCode(typed string) string { return strings.ToUpper(fold.Key(typed)) }

// Grouped breaks a long code into runs of four, which are easier to copy.
func Grouped(code, separator string) string {
	var runs []string
	for run := range slices.Chunk([]byte(code), 4) {
		runs = append(runs, string(run))
	}
	return strings.Join(runs, separator)
}
