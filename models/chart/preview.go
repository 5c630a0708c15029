package chart

// WithResults gives each of one record's items the Results that it points at, as its page would have them.
func WithResults(items []Item) []Item { return withMembers(items) }
