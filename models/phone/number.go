// Package phone carries short messages to a telephone, as text or as speech, and says which
// numbers may be given them.
package phone

import (
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"vestibule/models/fault"
	"vestibule/models/people"
)

// Number is a telephone number in E.164 form, such as +16135550142.
type Number string

// Why a number cannot be used (4.3.9.1a, 4.3.9.2a).
var (
	ErrInvalid     = fault.Field("number", "problem.number_invalid")
	ErrExtension   = fault.Field("number", "problem.number_extension")
	ErrSwitchboard = fault.Field("number", "problem.number_switchboard")
	ErrPremium     = fault.Field("number", "problem.number_premium")
	ErrAbroad      = fault.Field("number", "problem.number_abroad")
	ErrDoNotCall   = fault.Field("number", "problem.number_do_not_call")
)

// Parse reads a number that reaches one person directly. Without a country code it is Canadian.
func Parse(typed string) (Number, error) {
	if len(typed) > people.MaxText {
		return "", ErrInvalid
	}
	parsed, err := phonenumbers.Parse(strings.Replace(strings.ToLower(typed), "poste", "ext", 1), "CA") // The library has no French.
	if err != nil {
		return "", ErrInvalid
	}
	number := Number(phonenumbers.Format(parsed, phonenumbers.E164))
	switch kind := phonenumbers.GetNumberType(parsed); {
	case parsed.GetExtension() != "":
		return "", ErrExtension
	case kind == phonenumbers.PREMIUM_RATE || kind == phonenumbers.SHARED_COST || number.isPayPerCall():
		return "", ErrPremium
	case kind == phonenumbers.TOLL_FREE || kind == phonenumbers.UAN:
		return "", ErrSwitchboard
	case !slices.Contains([]phonenumbers.PhoneNumberType{
		phonenumbers.FIXED_LINE, phonenumbers.MOBILE, phonenumbers.FIXED_LINE_OR_MOBILE, phonenumbers.VOIP,
	}, kind):
		return "", ErrInvalid
	}
	return number, nil
}

// isPayPerCall finds North America's 976 exchange, which every area code has.
func (n Number) isPayPerCall() bool {
	return len(n) == 12 && strings.HasPrefix(string(n), "+1") && n[5:8] == "976"
}

// Country is the number's two-letter region. Many countries share the code +1.
func (n Number) Country() string {
	parsed, err := phonenumbers.Parse(string(n), "")
	if err != nil {
		return ""
	}
	return phonenumbers.GetRegionCodeForNumber(parsed)
}

// IsCountry reports whether code is a two-letter region that has telephone numbers.
func IsCountry(code string) bool { return phonenumbers.GetSupportedRegions()[code] }

// Ending is the last four digits: all that the trail keeps of a number unencrypted.
func (n Number) Ending() string { return string(n[max(len(n)-4, 0):]) }
