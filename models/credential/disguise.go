package credential

import (
	"slices"
	"strings"
	"unicode"

	"vestibule/models/credential/internal/wordlist"
	"vestibule/models/fold"
)

// disguises are the letters that a digit or sign is commonly written for.
var disguises = map[rune]string{
	'0': "o", '1': "il", '2': "z", '3': "e", '4': "a", '5': "s", '6': "g", '7': "t", '8': "b", '9': "g",
	'@': "a", '$': "s", '!': "il", '|': "il", '+': "t", '(': "c", '€': "e",
}

// glyphs is a password without case or accents. Unlike a fold.Key it keeps its signs, which may stand for letters.
type glyphs []rune

func glyphsOf(password string) (g glyphs) {
	for _, r := range password {
		if key := fold.Key(string(r)); key != "" {
			g = append(g, []rune(key)...)
		} else {
			g = append(g, r)
		}
	}
	return g
}

func isSign(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mc) }

// spells reports whether part is anywhere in the password, perhaps disguised or broken up by signs.
func (g glyphs) spells(part string) bool {
	letters := []rune(part)
	// matched[n] is true if what has been read so far ends with the first n letters.
	matched := make([]bool, len(letters)+1)
	matched[0] = true
	for _, r := range g {
		for n := len(letters); n > 0; n-- {
			continues := r == letters[n-1] || strings.ContainsRune(disguises[r], letters[n-1])
			matched[n] = matched[n-1] && continues || matched[n] && isSign(r)
		}
		if matched[len(letters)] {
			return true
		}
	}
	return false
}

const (
	// mostTrimmings is how many digits and signs can be added to a word and leave it only a word.
	mostTrimmings = 6
	// mostReadings bounds the work that a password full of "1" can cause.
	mostReadings = 64
)

// isOneWord reports whether the password is a word of English or French, however it is dressed:
// disguised, trimmed with digits and signs, repeated or backwards.
func (g glyphs) isOneWord() (bool, error) {
	var candidates []string
	for _, core := range g.cores() {
		for _, reading := range core.readings() {
			word := unrepeated(reading)
			candidates = append(candidates, reading, word, backwards(word))
		}
	}
	return wordlist.HasAny(candidates...)
}

// cores is every way to take the trimmings off the ends, and the password with all of them taken out.
func (g glyphs) cores() (cores []glyphs) {
	letters := slices.DeleteFunc(slices.Clone(g), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(letters) == 0 {
		return nil
	}
	if len(g)-len(letters) <= mostTrimmings {
		cores = append(cores, letters)
	}
	for before := 0; before <= slices.IndexFunc(g, unicode.IsLetter); before++ {
		for after := 0; before+after <= mostTrimmings; after++ {
			cores = append(cores, g[before:len(g)-after])
			if unicode.IsLetter(g[len(g)-after-1]) {
				break
			}
		}
	}
	return cores
}

// readings is the glyphs as letters, in each way that their disguises can be read. Other signs are dropped.
func (g glyphs) readings() []string {
	readings := []string{""}
	for _, r := range g {
		letters := disguises[r]
		switch {
		case unicode.IsLetter(r):
			letters = string(r)
		case letters == "":
			continue
		}
		var longer []string
		for _, reading := range readings {
			for _, letter := range letters {
				longer = append(longer, reading+string(letter))
			}
		}
		readings = longer[:min(len(longer), mostReadings)]
	}
	return readings
}

// unrepeated is the shortest text of which text, which is not empty, is copies.
func unrepeated(text string) string { return text[:strings.Index(text[1:]+text, text)+1] }

func backwards(text string) string {
	runes := []rune(text)
	slices.Reverse(runes)
	return string(runes)
}
