package proofing

import (
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
)

var (
	remarks = regexp.MustCompile(`\([^)]*\)|\d`)
	// A dash, colon or slash sets a remark apart, where a comma may only follow a family name.
	remarkBreak = regexp.MustCompile(`\s-|-\s|[–—:/]`)
	inLaw       = regexp.MustCompile(`(?i)\b\w+[ -]in[ -]law\b|\b(beau|belle|grand|petite?)[ -](p[eè]re|m[eè]re|fr[eè]re|s(oe|œ)ur|fils|fille)\b`)

	titled = regexp.MustCompile(`(?i)\b(dre?|docteure?)\b\.?\s*\pL`)
	// A doctor's name is often followed by where they practise.
	practises     = vocabulary(strings.Fields("at from in chez"))
	practices     = vocabulary(strings.Fields("clinic clinique hospital hopital centre center medical medicale practice team fht gmf"))
	practiceAfter = regexp.MustCompile(`(?i)\s(à|@)\s.*|\s(au|du|de la|of|with)\s+(the\s+)?(\S+\s+){0,3}(clini|centre|h[oô]s?pital).*`)
)

// nameWords drops titles, relations and remarks, and puts "Raman, Priya" in spoken order.
func nameWords(text string) []string {
	text = inLaw.ReplaceAllString(remarks.ReplaceAllString(text, ""), "")
	var kept []string
	for _, clause := range remarkBreak.Split(text, -1) {
		if len(asides.without(plainWords(clause))) > 0 {
			kept = append(kept, clause)
		}
	}
	family, given, _ := strings.Cut(strings.Join(kept, " "), ",")
	if len(plainWords(family)) > 1 && len(asides.without(plainWords(given))) == 0 {
		given = "" // "Luc Roy, son"
	}
	return plainWords(given + " " + family)
}

func plainWords(text string) []string { return relations.without(titles.without(fold.Words(text))) }

// doctorWords is nameWords less where the doctor works, as in "Dr. Raman at Rivermead" and "Dr. Raman, Rivermead Clinic".
func doctorWords(text string) (name []string) {
	text = remarks.ReplaceAllString(practiceAfter.ReplaceAllString(text, ""), "")
	for clause := range strings.SplitSeq(remarkBreak.ReplaceAllString(text, ","), ",") {
		words := plainWords(clause)
		// The answer's first word may be a name itself: In Soo Kim.
		if at := slices.IndexFunc(words, practises.has); at > 0 && at < len(words)-1 || at == 0 && len(name) > 0 {
			words = words[:at]
		}
		isName := len(asides.without(words)) > 0 || titled.MatchString(clause) // Dr. Ma
		if isName && !slices.ContainsFunc(words, practices.has) {
			name = slices.Concat(words, name)
		}
	}
	return name
}

// personWords is nameWords, or nothing when they name nobody, as in "my son".
func personWords(text string) []string {
	words := nameWords(text)
	if len(asides.without(words)) == 0 {
		return nil
	}
	return words
}

// readings are the ways to take words as one name of at least so many words. An aside at either
// end may be part of the name, or not: "my son Ma Wing".
func readings(words []string, least int) [][]string {
	all := [][]string{words}
	for start := range words {
		for end := len(words); end-start >= least; end-- {
			all = append(all, words[start:end])
			if !asides.has(words[end-1]) {
				break
			}
		}
		if !asides.has(words[start]) {
			break
		}
	}
	return all
}

// namesOnFile are the people that a fact lists, divided by semicolons. "Wife" and "unknown" are nobody.
func namesOnFile(stored string, wordsOf func(string) []string) (names [][]string) {
	for person := range strings.SplitSeq(stored, ";") {
		if words := wordsOf(person); !isPlaceholder(words) && !pointsBack(person) {
			names = append(names, readings(words, 2)...)
		}
	}
	return names
}

// sameDoctor needs the family name. A given name or initial is optional, but must be right.
func sameDoctor(typed, stored string) bool {
	return namesOneOf(doctorWords(typed), namesOnFile(stored, doctorWords), func(said, known []string) bool {
		return len(said) == 0 || len(known) == 0 || givenNamesFit(said, known)
	})
}

// samePerson needs the given name too, since a relative's family name is so often the patient's.
func samePerson(typed, stored string) bool {
	return namesOneOf(personWords(typed), namesOnFile(stored, personWords), func(said, known []string) bool {
		if len(said) == 0 || len(known) == 0 {
			return len(said) == len(known)
		}
		return soundAlike(said, known) || sound(said[0]) == sound(known[0]) && givenNamesFit(said, known)
	})
}

// givenNamesTest says whether the given names that were said fit those on file.
type givenNamesTest func(said, known []string) bool

func namesOneOf(words []string, onFile [][]string, givenFit givenNamesTest) bool {
	if len(words) == 0 || len(words) > longestAnswer {
		return false
	}
	for _, said := range readings(words, 1) {
		familyFirst := slices.Concat(said[1:], said[:1])
		for _, known := range onFile {
			if sameName(said, known, givenFit) || sameName(familyFirst, known, givenFit) {
				return true
			}
		}
	}
	return false
}

// longestAnswer, in words, bounds the work of trying every reading.
const longestAnswer = 16

// sameName tries every way of dividing both names into given and family, because neither says where that is.
func sameName(said, known []string, givenFit givenNamesTest) bool {
	for i := range said {
		for j := range known {
			// Only a name of one word may be taken as having no given name at all.
			whole := j == 0 && len(known) > 1 && i > 0
			if !whole && soundAlike(said[i:], known[j:]) && givenFit(said[:i], known[:j]) {
				return true
			}
		}
	}
	return false
}

// givenNamesFit reports whether each word said is a known one, or its initial.
func givenNamesFit(said, known []string) bool {
	return soundAlike(said, known) || !slices.ContainsFunc(said, func(word string) bool {
		return !slices.ContainsFunc(known, func(name string) bool {
			return sound(word) == sound(name) || len(word) == 1 && strings.HasPrefix(name, word) ||
				len(name) == 1 && strings.HasPrefix(word, name)
		})
	})
}
