package people

import (
	"slices"
	"strings"

	"vestibule/models/fold"
)

// SameAs reports whether two names may be one person's: alike but for case, accents, punctuation,
// a middle name in whichever field, a title, or the order of their parts.
func (n Name) SameAs(other Name) bool {
	keys := other.Keys()
	return slices.ContainsFunc(n.Keys(), func(key string) bool { return slices.Contains(keys, key) })
}

// Keys are the forms of a name of which it shares at least one with any that is SameAs it.
func (n Name) Keys() []string {
	sorted := slices.Sorted(slices.Values(fold.Words(n.Given + " " + n.Family)))
	return []string{fold.Key(n.Given + n.Family), fold.Key(n.Full()), strings.Join(sorted, ""), n.barest()}
}

// trimmings are the words that get typed beside a name and are no part of it.
const trimmings = "dr dre mr mrs ms mx mme prof jr sr ii iii md rn phd"

// barest is the first given name and the family name. Only a space ends a given name: Jean-Luc is not Jean-Paul.
func (n Name) barest() string {
	given := untrimmed(n.Given)
	return fold.Key(strings.Join(slices.Concat(given[:min(1, len(given))], untrimmed(n.Family)), ""))
}

// untrimmed is the words of a name without its trimmings, unless they are all that it has.
func untrimmed(name string) []string {
	words := slices.DeleteFunc(strings.Fields(name), func(word string) bool { return slices.Contains(strings.Fields(trimmings), fold.Key(word)) })
	if len(words) == 0 {
		return strings.Fields(name)
	}
	return words
}

// SharesAWord reports whether two names have more than an initial in common.
func (n Name) SharesAWord(other Name) bool {
	words := fold.Words(other.Full())
	return slices.ContainsFunc(fold.Words(n.Full()), func(word string) bool { return len(word) > 1 && slices.Contains(words, word) })
}
