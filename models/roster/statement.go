package roster

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
)

// statement is what a row or a resource says about one patient. A column that is not in it is
// left as it is on file; one that is in it but empty is erased. Dates are in ISO form.
type statement map[Column]string

var (
	scientific   = regexp.MustCompile(`^\d([.,]\d+[eE]\+?|[eE]\+)\d+$`)
	formulaError = regexp.MustCompile(`^#([A-Z/0]+[!?]|##+)$`)
	// What an earlier program leaves of an accent: its bytes read as Windows-1252 (HÃ©lÃ¨ne), or a mark in its place (H?l?ne).
	damaged = regexp.MustCompile(`\x{FFFD}|Ã[\x{A1}-\x{BF}‰ˆ‡€”ŠŽ]|â€|\pL\?\pL`)
)

// hasAnswers reports whether it sets or erases any of the answers to the phone check.
func (s statement) hasAnswers() bool {
	return slices.ContainsFunc([]Column{address, city, postalCode, healthNumber, versionCode, familyDoctor, emergencyContact, nextOfKin},
		func(name Column) bool {
			_, stated := s[name]
			return stated
		})
}

// update checks what only an import can get wrong. The directory checks the rest.
func (s statement) update(source people.Source) (people.Update, error) {
	for _, name := range []Column{mrn, healthNumber, phone} {
		if scientific.MatchString(s[name]) {
			return people.Update{}, flawIn(name, "problem.import_scientific", s[name])
		}
	}
	for _, name := range Columns() {
		if formulaError.MatchString(s[name]) {
			return people.Update{}, flawIn(name, "problem.import_formula_error", s[name])
		}
		if strings.ContainsAny(s[name], "\uFFFDÃâ?") && damaged.MatchString(s[name]) {
			return people.Update{}, flawIn(name, "problem.import_damaged", "")
		}
	}
	if people.MRNKey(s[mrn]) == "" {
		return people.Update{}, fault.Refusal("problem.import_mrn_missing")
	}
	return people.Update{MRN: s[mrn], Apply: s.apply, Source: source}, cmp.Or(s.checkHealthNumber(), s.splitFullName())
}

// anyHealthNumber is wide enough for any province or territory: Québec's numbers start with four letters.
var anyHealthNumber = regexp.MustCompile(`^([A-Z]{0,4})(\d{6,12})([A-Z]{0,2})$`)

// checkHealthNumber takes ten digits, or a version code, to mean Ontario unless the source names another province.
func (s statement) checkHealthNumber() error {
	number, _ := people.SplitHealthNumber(s[healthNumber])
	parts, issuer := anyHealthNumber.FindStringSubmatch(number), fold.Key(s[province])
	switch {
	case number == "":
		return nil
	case parts == nil:
		return flawIn(healthNumber, "problem.import_health_shape", "")
	case parts[1] != "" || !slices.Contains([]string{"", "on", "ont", "ontario"}, issuer) || people.IsOntarioHealthNumber(number):
		return nil
	case len(parts[2]) == 10:
		return flawIn(healthNumber, "problem.import_check_digit", "")
	case issuer+parts[3]+s[versionCode] != "":
		return flawIn(healthNumber, "problem.import_health_length", "")
	}
	return nil
}

func (s statement) splitFullName() error {
	whole, stated := s[fullName]
	if !stated {
		return nil
	}
	family, given, divided := strings.Cut(whole, ",")
	if !divided && strings.Contains(whole, " ") {
		return fault.Refusal("problem.import_name_undivided")
	}
	s[familyName], s[givenName] = family, fold.Tidy(given)
	return nil
}

func (s statement) apply(file *people.File) {
	before := *file
	for _, field := range []struct {
		name  Column
		value *string
	}{
		{givenName, &file.Given}, {middleName, &file.Middle}, {familyName, &file.Family},
		{healthNumber, &file.HealthNumber}, {versionCode, &file.VersionCode},
		{address, &file.Address}, {city, &file.City}, {postalCode, &file.PostalCode}, {phone, &file.Phone}, {email, &file.Email},
		{familyDoctor, &file.FamilyDoctor}, {emergencyContact, &file.EmergencyContact}, {nextOfKin, &file.NextOfKin},
	} {
		if value, stated := s[field.name]; stated {
			*field.value = value
		}
	}
	if _, stated := s[middleName]; !stated && file.Middle != "" {
		file.Given = strings.TrimSuffix(file.Given, " "+file.Middle)
	}
	if s[address] != "" && s[addressLine2] != "" {
		file.Address += ", " + s[addressLine2]
	}
	// A version code belongs to one card.
	if _, stated := s[versionCode]; !stated {
		if number, _ := people.SplitHealthNumber(file.HealthNumber); number != before.HealthNumber {
			file.VersionCode = ""
		}
	}
	if s[language] != "" {
		file.Language = languageNamed(s[language])
	}
	if born, stated := s[birthDate]; stated {
		file.BirthDate, _ = calendar.Parse(born) // Blank is the zero Date, which the directory refuses.
	}
	if died, stated := s[deceasedDate]; stated && died != before.DeceasedOn.String() {
		file.DeceasedOn, _ = calendar.Parse(died)
		file.Deceased = died != ""
	}
	if dead, known := yesOrNo(s[deceased]); known && s[deceasedDate] == "" {
		if file.Deceased = dead; !dead {
			file.DeceasedOn = calendar.Date{}
		}
	}
}

func yesOrNo(text string) (yes, known bool) {
	switch fold.Key(text) {
	case "yes", "y", "true", "1", "x", "oui", "o", "vrai":
		return true, true
	case "no", "n", "false", "0", "non", "faux":
		return false, true
	}
	return false, false
}

// languageNamed is English for any language but French, since those are the two that pages come in.
func languageNamed(name string) people.Language {
	if words := fold.Words(name); len(words) > 0 && slices.Contains([]string{"f", "fr", "fra", "fre", "french", "francais"}, words[0]) {
		return people.French
	}
	return people.English
}
