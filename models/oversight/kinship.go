package oversight

import (
	"slices"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/people"
)

// particles are the parts of family names that unrelated people share.
var particles = strings.Fields("van von der den des del della dos das ben bin ibn abu abd mac saint sainte ste")

// kinship is the strongest sign that a clerk is related to someone they verified, or "" for none.
func kinship(clerk people.Person, other people.File) (ground string) {
	phone := lastDigits(clerk.Phone)
	switch {
	case names(other.NextOfKin, clerk.Name) || names(other.EmergencyContact, clerk.Name):
		return "named_as_kin"
	case phone != "" && phone == lastDigits(other.Phone), clerk.Email != "" && strings.EqualFold(clerk.Email, other.Email):
		return "same_contact"
	case shareFamilyName(clerk.Family, other.Family):
		return "same_family_name"
	}
	return ""
}

// names reports whether text, such as "Nadia Bélanger (daughter)", has every word of a given and family name.
func names(text string, name people.Name) bool {
	said, wanted := fold.Words(text), fold.Words(name.Given+" "+name.Family)
	return len(wanted) > 0 && !slices.ContainsFunc(wanted, func(word string) bool { return !slices.Contains(said, word) })
}

func shareFamilyName(one, other string) bool {
	parts := fold.Words(other)
	return fold.Key(one) != "" && fold.Key(one) == fold.Key(other) || slices.ContainsFunc(fold.Words(one), func(part string) bool {
		return len(part) > 2 && !slices.Contains(particles, part) && slices.Contains(parts, part)
	})
}

// lastDigits is a phone number without its punctuation or country code.
func lastDigits(phone string) string {
	digits := fold.Key(phone)
	return digits[max(len(digits)-10, 0):]
}
