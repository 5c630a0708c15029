package proofing

import (
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
)

// A clerk types what they hear, so spellings that sound the same must match. Names a letter apart
// that sound different (Rana and Dana, Raman and Roman) are different people, so there is no
// edit distance here.

var homophones = strings.NewReplacer("ph", "f", "ck", "k", "ca", "ka", "co", "ko", "cu", "ku", "cl", "kl", "cr", "kr", "y", "i", "z", "s")

// sound is what the spellings of the same spoken words share.
func sound(words ...string) string {
	var heard []rune
	for _, word := range words {
		if rest, ok := strings.CutPrefix(word, "mac"); ok {
			word = "mc" + rest
		}
		if stem, ok := strings.CutSuffix(word, "ah"); ok {
			word = stem + "a"
		}
		if word == "saint" || word == "sainte" || word == "ste" {
			word = "st"
		}
		heard = append(heard, []rune(word)...)
	}
	return string(slices.Compact([]rune(homophones.Replace(string(slices.Compact(heard))))))
}

var (
	asides = regexp.MustCompile(`\([^)]*\)|\d`)
	titles = strings.Fields("dr dre doctor docteur docteure mr mrs ms miss mx mme mlle monsieur madame md np ccfp fcfp")
)

// nameWords drops titles and asides, and puts "Raman, Priya" in spoken order.
func nameWords(name string) []string {
	family, given, _ := strings.Cut(asides.ReplaceAllString(name, ""), ",")
	return slices.DeleteFunc(fold.Words(given+" "+family), func(word string) bool { return slices.Contains(titles, word) })
}

// sameDoctor needs the family name. A given name or initial is optional, but must be right.
func sameDoctor(typed, stored string) bool {
	return sameName(typed, stored, func(said, known []string) bool {
		return len(said) == 0 || len(known) == 0 || givenNamesFit(said, known)
	})
}

// samePerson needs the given name too, since a relative's family name is so often the patient's.
func samePerson(typed, stored string) bool {
	return sameName(typed, stored, func(said, known []string) bool {
		if len(said) == 0 || len(known) == 0 {
			return len(said) == len(known)
		}
		return sound(said...) == sound(known...) || sound(said[0]) == sound(known[0]) && givenNamesFit(said, known)
	})
}

// sameName tries every way of dividing both names into given and family, because neither says where
// that is. The file may list several people, divided by semicolons.
func sameName(typed, stored string, givenFit func(said, known []string) bool) bool {
	said := nameWords(typed)
	if len(said) == 0 {
		return false
	}
	familyFirst := slices.Concat(said[1:], said[:1])
	for person := range strings.SplitSeq(stored, ";") {
		known := nameWords(person)
		for _, said := range [][]string{said, familyFirst} {
			for i := range said {
				for j := range known {
					// Only a name of one word may be taken as having no given name at all.
					whole := j == 0 && len(known) > 1 && i > 0
					if !whole && sound(said[i:]...) == sound(known[j:]...) && givenFit(said[:i], known[:j]) {
						return true
					}
				}
			}
		}
	}
	return false
}

// givenNamesFit reports whether each word said is a known one, or its initial.
func givenNamesFit(said, known []string) bool {
	return sound(said...) == sound(known...) || !slices.ContainsFunc(said, func(word string) bool {
		return !slices.ContainsFunc(known, func(name string) bool {
			return sound(word) == sound(name) || len(word) == 1 && strings.HasPrefix(name, word) ||
				len(name) == 1 && strings.HasPrefix(word, name)
		})
	})
}
