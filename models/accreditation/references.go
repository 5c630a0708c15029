package accreditation

import (
	"regexp"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/people"
)

func isVague(reference string) bool { return len([]rune(fold.Key(reference))) < 4 }

var personalNumber = regexp.MustCompile(`(?:^|\D)(?:\d{3}[ -]?\d{3}[ -]?\d{3}|\d{4}[ -]?\d{3}[ -]?\d{3})(?:$|\D)`)

func isForbidden(reference string) bool { return personalNumber.MatchString(reference) }

func namesApplicant(corroborator string, name people.Name) bool {
	return strings.Contains(fold.Key(corroborator), fold.Key(name.Full()))
}

func licenceKey(d people.Designation) string {
	return strings.TrimLeft(d.Key(), "abcdefghijklmnopqrstuvwxyz0")
}
