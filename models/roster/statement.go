package roster

import (
	"cmp"
	"errors"
	"fmt"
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
type statement map[column]string

var (
	scientific   = regexp.MustCompile(`^\d([.,]\d+[eE]\+?|[eE]\+)\d+$`)
	formulaError = regexp.MustCompile(`^#([A-Z/0]+[!?]|##+)$`)
)

// update checks what only an import can get wrong. The directory checks the rest.
func (s statement) update() (people.Update, error) {
	for _, name := range []column{mrn, healthNumber, phone} {
		if scientific.MatchString(s[name]) {
			return people.Update{}, fmt.Errorf("%s: a spreadsheet turned it into scientific notation (%s), which loses digits; "+
				"format the column as text and export it again", name, s[name])
		}
	}
	for name, value := range s {
		if formulaError.MatchString(value) {
			return people.Update{}, fmt.Errorf("%s: it holds a spreadsheet's error, %s", name, value)
		}
		if strings.ContainsRune(value, '\uFFFD') {
			return people.Update{}, fmt.Errorf("%s: some characters are damaged or in another encoding than the rest of the file", name)
		}
	}
	if people.MRNKey(s[mrn]) == "" {
		return people.Update{}, errors.New("the MRN (medical record number) is missing")
	}
	return people.Update{MRN: s[mrn], Apply: s.apply}, cmp.Or(s.checkHealthNumber(), s.splitFullName())
}

var (
	tenDigits = regexp.MustCompile(`^\d{10}$`)
	// Wide enough for any province or territory: Québec's numbers start with four letters.
	anyHealthNumber = regexp.MustCompile(`^[A-Z]{0,4}\d{6,12}[A-Z]{0,2}$`)
)

// checkHealthNumber takes ten digits to be Ontario's unless the source names another province.
func (s statement) checkHealthNumber() error {
	number, _ := people.SplitHealthNumber(s[healthNumber])
	if number != "" && !anyHealthNumber.MatchString(number) {
		return errors.New("health_number: not shaped like any province's health number")
	}
	ontario := slices.Contains([]string{"", "on", "ont", "ontario"}, fold.Key(s[province]))
	if ontario && tenDigits.MatchString(number) && !people.IsOntarioHealthNumber(number) {
		return errors.New("health_number: its check digit is wrong, so it was mistyped; " +
			"if it is another province's, say which in a health_province column")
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
		return errors.New(`the name does not show which part is the family name; write "Family, Given", or give the two separately`)
	}
	s[familyName], s[givenName] = family, fold.Tidy(given)
	return nil
}

func (s statement) apply(file *people.File) {
	before := *file
	for _, field := range []struct {
		name  column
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

// explain words the directory's refusals for someone who is mending a file.
func explain(refusal error) string {
	problems := fault.Problems(refusal)
	if len(problems) == 0 {
		return refusal.Error()
	}
	causes := make([]string, len(problems))
	for i, problem := range problems {
		switch problem.Message {
		case "problem.name_missing":
			causes[i] = "the name is missing"
		case "problem.birth_date_invalid":
			causes[i] = "the birth date is missing"
		case "problem.birth_date_unlikely":
			causes[i] = "the birth date is in the future or more than 150 years ago"
		case "problem.death_before_birth":
			causes[i] = "the date of death is before the birth date"
		case "problem.email_invalid":
			causes[i] = "email: not an email address"
		case "problem.phone_invalid":
			causes[i] = "phone: too few digits for a phone number"
		case "problem.too_long":
			causes[i] = problem.Field + ": longer than " + problem.Value + " characters"
		case people.ErrOtherPerson.Message:
			causes[i] = "this MRN belongs to a patient with another name and birth date; " +
				"if both were wrong on file, correct one and then the other"
		default:
			causes[i] = problem.Error()
		}
	}
	return strings.Join(causes, "; ")
}
