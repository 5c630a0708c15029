package accreditation

import (
	"slices"
	"strconv"
)

// Departure is one way in which the service differs from the standard's text, or leans on a condition in it.
type Departure struct {
	// ID ends the ID of the message that says what the standard asks and what is done.
	ID   string
	Rule string
	// Setting names the one whose present value causes it, if any does.
	Setting string
}

// departuresUnder lists, in the order of the rules, those that hold whatever the settings and those that these bring.
func departuresUnder(settings Settings) (found []Departure) {
	for _, d := range departures() {
		if d.Setting == "" || departs(d.Setting, settings[d.Setting]) {
			found = append(found, d)
		}
	}
	ids := RuleIDs()
	slices.SortStableFunc(found, func(a, b Departure) int { return slices.Index(ids, a.Rule) - slices.Index(ids, b.Rule) })
	return found
}

// usualPasswordDays is the life of a password, unless the provider can show its other controls.
const usualPasswordDays = 90

func departs(setting, value string) bool {
	number, _ := strconv.Atoi(value)
	switch setting {
	case "photo-on-every-document", "extra-password-list":
		return value != "true"
	case "password-managers", "phone-codes":
		return value == "true"
	case "patient-password-days":
		return number > usualPasswordDays
	case "remember-days":
		return number > 0
	}
	return value != ""
}

func departures() []Departure {
	return []Departure{
		{ID: "phone_level", Rule: "P2"},
		{ID: "other_proof", Rule: "P7a"},
		{ID: "chosen_delegate", Rule: "P7c"},
		{ID: "own_authority", Rule: "3.1.2a"},
		{ID: "first_officers", Rule: "3.2a"},
		{ID: "other_standards", Rule: "3.2c"},
		{ID: "unconfirmed_licences", Rule: "3.2.1a"},
		{ID: "single_name", Rule: "3.2.1a"},
		{ID: "self_asserted", Rule: "3.4a"},
		{ID: "one_photo", Rule: "3.6b", Setting: "photo-on-every-document"},
		{ID: "patients_by_mrn", Rule: "3.7.2a"},
		{ID: "staff_review", Rule: "3.8.3a"},
		{ID: "idle_patients", Rule: "3.8.3b"},
		{ID: "passkey_alone", Rule: "4.1a"},
		{ID: "secure_networks", Rule: "4.1a", Setting: "secure-networks"},
		{ID: "short_breach_list", Rule: "4.3.2a", Setting: "extra-password-list"},
		{ID: "passphrases", Rule: "4.3.2a"},
		{ID: "unknown_facts", Rule: "4.3.2c"},
		{ID: "codes_not_passwords", Rule: "4.3.3a"},
		{ID: "earlier_staff", Rule: "4.3.3b"},
		{ID: "operator_codes", Rule: "4.3.4c"},
		{ID: "password_advice", Rule: "4.3.4d"},
		{ID: "sessions_outlast_lock", Rule: "4.3.4e"},
		{ID: "long_passwords", Rule: "4.3.6a", Setting: "patient-password-days"},
		{ID: "reset_by_file", Rule: "4.3.7a"},
		{ID: "browsers_decide", Rule: "4.3.8a"},
		{ID: "password_managers", Rule: "4.3.8a", Setting: "password-managers"},
		{ID: "remembered_devices", Rule: "4.3.9a", Setting: "remember-days"},
		{ID: "shared_phones", Rule: "4.3.9.1a", Setting: "phone-codes"},
		{ID: "own_phone_service", Rule: "4.3.9.2a", Setting: "phone-codes"},
		{ID: "untested_broker", Rule: "5a"},
	}
}
