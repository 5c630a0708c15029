package people

import (
	"regexp"
	"strings"

	"vestibule/models/fold"
)

// MRNKey is what all spellings of one medical record number share: "0004417", "000 4417" and "4417".
func MRNKey(mrn string) string {
	key := fold.Key(mrn)
	if trimmed := strings.TrimLeft(key, "0"); trimmed != "" || key == "" {
		return trimmed
	}
	return "0"
}

var ontarioNumber = regexp.MustCompile(`^(\d{10})([A-Z]{0,2})$`)

// SplitHealthNumber takes a health number as it is written, such as "9876-543-217 AB", and
// separates the version code, which changes with each card. Another province's number comes back whole.
func SplitHealthNumber(written string) (number, versionCode string) {
	compact := strings.ToUpper(fold.Key(written))
	if parts := ontarioNumber.FindStringSubmatch(compact); parts != nil {
		return parts[1], parts[2]
	}
	return compact, ""
}

// IsOntarioHealthNumber reports whether number has ten digits, the last a right Luhn check digit.
func IsOntarioHealthNumber(number string) bool {
	if len(number) != 10 || digitsOf(number) != number {
		return false
	}
	sum := 0
	for i, r := range number {
		digit := int(r - '0')
		if i%2 == 0 {
			digit = digit*2%10 + digit/5
		}
		sum += digit
	}
	return sum%10 == 0
}

var canadianPostalCode = regexp.MustCompile(`^([A-Z]\d[A-Z])(\d[A-Z]\d)$`)

// tidyPostalCode writes a Canadian postal code as "K7L 2X4", and leaves any other as it is.
func tidyPostalCode(written string) string {
	if parts := canadianPostalCode.FindStringSubmatch(strings.ToUpper(fold.Key(written))); parts != nil {
		return parts[1] + " " + parts[2]
	}
	return fold.Tidy(written)
}
