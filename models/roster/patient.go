package roster

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fhir"
	"vestibule/models/fold"
)

// statementOfPatient maps a FHIR Patient. Whatever it leaves out stays as it is on file.
func (f *follower) statementOfPatient(ctx context.Context, patient fhir.Patient) (statement, error) {
	today := f.clock.Today()
	// rank rules out what has ended, and orders the rest by use.
	rank := func(use string, period fhir.Period, preferred ...string) int {
		use = fold.Key(use)
		if use == "old" || hasEnded(period.End, today) {
			return ended
		}
		return preference(use, preferred...)
	}
	name := bestName(patient.Name, today, func(n fhir.HumanName) nameUse {
		use := fold.Key(n.Use)
		return nameUse{
			blank: n.Full() == "", former: use == "old" || use == "maiden",
			preference: preference(use, "official", "usual", "", "old"), start: n.Period.Start, end: n.Period.End,
		}
	})
	home := best(patient.Address, func(a fhir.Address) int { return rank(a.Use, a.Period, "home", "") })
	reach := func(systems ...string) string {
		return string(best(patient.Telecom, func(point fhir.ContactPoint) int {
			if !slices.Contains(systems, fold.Key(point.System)) || point.Value == "" || rank(point.Use, point.Period) == ended {
				return ended
			}
			stated, _ := point.Rank.Float64()
			return cmp.Or(int(stated), 1000+rank(point.Use, point.Period, "mobile", "home", ""))
		}).Value)
	}
	contact := func(label string, codes ...string) string {
		return best(patient.Contact, func(c fhir.Contact) int {
			if !slices.ContainsFunc(c.Relationship, func(r fhir.Concept) bool { return r.Has(codes...) || fold.Key(r.Text) == label }) {
				return ended
			}
			return rank("", c.Period)
		}).Name.Full()
	}
	spoken := best(patient.Communication, func(c fhir.Communication) int {
		return slices.Index([]bool{true, false}, c.Preferred)
	}).Language
	number, err := f.MRNSystem.mrnIn(patient.Identifier)
	said := statement{
		mrn: number, familyName: name.Family, givenName: fhir.First(name.Given),
		address: cmp.Or(strings.Join(home.Line, ", "), home.Text), city: home.City, postalCode: string(home.PostalCode),
		phone: reach("phone", "sms"), email: reach("email"), language: cmp.Or(spoken.Code(), spoken.Label()),
		emergencyContact: contact("emergencycontact", "C", "EP"), nextOfKin: contact("nextofkin", "N"),
	}
	for _, doctor := range patient.GeneralPractitioner {
		if !strings.HasPrefix(fhir.ParseLink(doctor.Reference).Key, "Organization") {
			said[familyDoctor] = cmp.Or(said[familyDoctor], f.nameOf(ctx, doctor))
		}
	}
	said.setHealthNumber(best(patient.Identifier, func(i fhir.Identifier) int {
		if !i.Type.Has("JHN") && !provincialSystem.MatchString(i.System) {
			return ended
		}
		return rank(i.Use, i.Period)
	}))
	if patient.DeceasedBoolean != nil {
		said[deceased] = strconv.FormatBool(*patient.DeceasedBoolean)
	}
	err = cmp.Or(err, said.setDates(patient))
	for name, value := range said {
		said[name] = clean(value)
	}
	maps.DeleteFunc(said, func(_ Column, value string) bool { return value == "" })
	said.setWholeName(name)
	return said, err
}

// setWholeName makes a name replace all of the one on file, not only the parts that it has.
func (s statement) setWholeName(name fhir.HumanName) {
	switch {
	case len(name.Given) > 1:
		s[middleName] = strings.Join(name.Given[1:], " ")
		s[familyName] = name.Family
	case len(name.Given) == 1 || name.Family != "":
		s[givenName], s[middleName], s[familyName] = fhir.First(name.Given), "", name.Family
	case name.Text != "":
		s[fullName] = fold.Tidy(name.Text)
	}
}

var provincialSystem = regexp.MustCompile(`/ca-([a-z]{2})-patient-(hcn|healthcare-id)$`)

func (s statement) setHealthNumber(number fhir.Identifier) {
	s[healthNumber] = string(number.Value)
	if parts := provincialSystem.FindStringSubmatch(number.System); parts != nil {
		s[province] = parts[1]
	} else if number.System != "" {
		s[province] = "elsewhere"
	}
	for _, extension := range number.Extension {
		if strings.Contains(strings.ToLower(extension.URL[strings.LastIndex(extension.URL, "/")+1:]), "version") {
			s[versionCode] = string(cmp.Or(extension.ValueString, extension.ValueCode))
		}
	}
}

// setDates takes each date as it was written where it happened, whatever the time zone.
func (s statement) setDates(patient fhir.Patient) error {
	born := timeOfDay.ReplaceAllString(fold.Tidy(patient.BirthDate), "")
	if _, err := calendar.Parse(born); born != "" && err != nil {
		return fmt.Errorf("birthDate: %.40q is not a whole date of the form YYYY-MM-DD", patient.BirthDate)
	}
	s[birthDate] = born
	died := timeOfDay.ReplaceAllString(fold.Tidy(patient.DeceasedDateTime), "")
	if _, err := calendar.Parse(died); err == nil || died == "" {
		s[deceasedDate] = died
		return nil
	}
	for _, partial := range []string{"2006", "2006-01"} {
		if _, err := time.Parse(partial, died); err == nil {
			s[deceased] = "true"
			return nil
		}
	}
	return fmt.Errorf("deceasedDateTime: %.40q is not a FHIR date", patient.DeceasedDateTime)
}

// ended is the rank of something that best must not choose.
const ended = math.MaxInt

// best is the first of the lowest rank, or the zero value.
func best[T any](all []T, rank func(T) int) (chosen T) {
	lowest := ended
	for _, one := range all {
		if r := rank(one); r < lowest {
			chosen, lowest = one, r
		}
	}
	return chosen
}
