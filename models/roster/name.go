package roster

import (
	"cmp"
	"slices"

	"vestibule/models/calendar"
)

// nameUse is what a source says of one of a person's names. Dates are in ISO form, perhaps only a year or a month.
type nameUse struct {
	blank, former bool
	// preference is lowest for the legal name.
	preference int
	start, end string
}

// bestName is the name in use today or, if all have ended, the one that was used last. The order of the list only breaks a tie.
func bestName[Name any](names []Name, today calendar.Date, useOf func(Name) nameUse) (chosen Name) {
	if len(names) == 0 {
		return chosen
	}
	return slices.MinFunc(names, func(first, second Name) int {
		a, b := useOf(first), useOf(second)
		standing := a.standing(today)
		if order := cmp.Compare(standing, b.standing(today)); order != 0 {
			return order
		}
		if standing == noLongerUsed {
			return cmp.Or(cmp.Compare(b.lastKnown(), a.lastKnown()), cmp.Compare(a.preference, b.preference))
		}
		return cmp.Or(cmp.Compare(a.preference, b.preference), cmp.Compare(b.start, a.start))
	})
}

const (
	inUse = iota
	notYetUsed
	noLongerUsed
	noName
)

func (n nameUse) standing(today calendar.Date) int {
	switch {
	case n.blank:
		return noName
	case n.former || hasEnded(n.end, today):
		return noLongerUsed
	case n.start[:min(len(n.start), len("2006-01-02"))] > today.String():
		return notYetUsed
	}
	return inUse
}

// lastKnown is the latest day on which the name is known to have been used.
func (n nameUse) lastKnown() string { return cmp.Or(n.end, n.start) }

// hasEnded takes a year or a month to last until it is over.
func hasEnded(end string, today calendar.Date) bool {
	now := today.String()
	return end != "" && end < now[:min(len(now), len(end))]
}

// preference is a use's place in a list. Those that are not in it come after.
func preference(use string, preferred ...string) int {
	if i := slices.Index(preferred, use); i >= 0 {
		return i
	}
	return len(preferred)
}
