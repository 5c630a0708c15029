package people

import (
	"slices"
	"strings"

	"vestibule/models/fold"
)

// Folded words hold only letters and digits, so nothing here can be taken for a tsquery operator.

// nameWords is a tsvector of every way into a name: "van der Meer" is found by "meer" and by
// "vandermeer", "O'Rourke" by "rourke", and a Chinese name as it is written, family name first.
func nameWords(name Name) string {
	words := slices.Concat(
		fold.Words(name.Full()),
		fold.Words(strings.NewReplacer("'", " ", "’", " ").Replace(name.Full())),
		[]string{fold.Key(name.Given), fold.Key(name.Family), fold.Key(name.Family + name.Given)},
	)
	return strings.Join(append(words, pairs(words)...), " ")
}

// NameQuery is the tsquery for names that have a word starting with each of the words typed.
func NameQuery(typed string) string {
	if words := fold.Words(typed); len(words) > 0 {
		return strings.Join(words, ":* & ") + ":*"
	}
	return ""
}

const stemLength = 3

// pairs joins the first letters of every two words: "Marie Tremblay" has "+mar+tre". In a million
// patients there are thousands of Maries and of Tremblays, but an index on pairs reads only those who are both.
func pairs(words []string) (all []string) {
	var stems []string
	for _, word := range words {
		if letters := []rune(word); len(letters) >= stemLength {
			stems = append(stems, string(letters[:stemLength]))
		}
	}
	slices.Sort(stems)
	stems = slices.Compact(stems)
	for i, first := range stems {
		for _, second := range stems[i+1:] {
			all = append(all, "+"+first+"+"+second)
		}
	}
	return all
}
