package people

import (
	"slices"
	"strings"

	"vestibule/models/fold"
)

// SameAs reports whether two names may be one person's: alike but for case, accents, punctuation,
// a middle name, or the order of their parts.
func (n Name) SameAs(other Name) bool {
	keys := other.Keys()
	return slices.ContainsFunc(n.Keys(), func(key string) bool { return slices.Contains(keys, key) })
}

// Keys are the forms of a name of which it shares at least one with any that is SameAs it.
func (n Name) Keys() []string {
	sorted := slices.Sorted(slices.Values(fold.Words(n.Given + " " + n.Family)))
	return []string{fold.Key(n.Given + n.Family), fold.Key(n.Full()), strings.Join(sorted, "")}
}
