package people

import (
	"slices"
	"strings"

	"vestibule/models/fold"
)

// SameAs reports whether two names may be one person's: alike but for case, accents, punctuation,
// a middle name, or the order of their parts.
func (n Name) SameAs(other Name) bool {
	sorted := func(name string) string { return strings.Join(slices.Sorted(slices.Values(fold.Words(name))), " ") }
	return fold.Key(n.Given+n.Family) == fold.Key(other.Given+other.Family) ||
		fold.Key(n.Full()) == fold.Key(other.Full()) ||
		sorted(n.Given+" "+n.Family) == sorted(other.Given+" "+other.Family)
}
