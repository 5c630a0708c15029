// Package fold reduces text to what matters when comparing it: no case, accents or punctuation.
// Folded text is for matching only. What is stored and shown stays as it was given.
package fold

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// unaccented covers the Latin letters that Unicode does not decompose.
var unaccented = strings.NewReplacer("œ", "oe", "æ", "ae", "ß", "ss", "ø", "o", "ł", "l", "đ", "d", "ı", "i", "ð", "d", "þ", "th")

// Words splits text at spaces and punctuation. Apostrophes join: "O’Rourke" is the one word "orourke".
func Words(text string) []string {
	plain := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Mn, unicode.Cf) || strings.ContainsRune("'’‘ʼ`", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(strings.ReplaceAll(text, "´", "'")))
	return strings.FieldsFunc(unaccented.Replace(plain), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mc)
	})
}

// Key is the words run together: "Côté-Lévesque" and "cote levesque" have the same key.
func Key(text string) string { return strings.Join(Words(text), "") }

// Tidy readies one line of text for storage: valid, composed, single-spaced and free of control characters.
func Tidy(text string) string {
	return strings.Join(strings.FieldsFunc(norm.NFC.String(strings.ToValidUTF8(text, "\uFFFD")), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	}), " ")
}
