package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fold"
	"vestibule/models/hl7"
)

// pid is a PID segment and those that follow it. The numbers in this file are HL7's own.
type pid struct {
	hl7.Message
	today     calendar.Date
	authority string
}

// statement maps the segments. An empty field leaves the stored value alone, and "" erases it.
func (p pid) statement() (said statement, err error) {
	field := p.First("PID").Field
	said = statement{}
	if said[mrn], err = p.mrnIn(field(3)); err != nil {
		return nil, fmt.Errorf("PID-3: %w", err)
	}
	if name := p.nameIn(field(5)); name.Part(1)+name.Part(2) != "" {
		said[familyName], said[givenName], said[middleName] = name.Part(1), name.Part(2), name.Part(3)
	}
	p.setHealthNumber(said, field(3))
	p.setAddress(said, field(11))
	said.set(language, field(15), field(15).Text())
	p.setPeople(said)
	err = said.setDay(birthDate, "PID-7", field(7))
	if died := field(29).Text(); died != "" && len(died) < len("YYYYMMDD") {
		said[deceased] = "Y" // Only the year or month is known.
	} else {
		err = cmp.Or(err, said.setDay(deceasedDate, "PID-29", field(29)))
		said.set(deceased, hl7.Value{}, field(30).Text())
	}
	if dead, known := yesOrNo(said[deceased]); known && !dead && said[deceasedDate] != "" {
		err = cmp.Or(err, errors.New("PID-29 gives a date of death, but PID-30 says that the patient is alive"))
	}
	for name, value := range said {
		said[name] = clean(value)
	}
	return said, err
}

// set states a value if there is one, or if its field asks for erasure.
func (s statement) set(name Column, field hl7.Value, value string) {
	if value != "" || field.IsNull() {
		s[name] = value
	}
}

func (s statement) setDay(name Column, place string, field hl7.Value) error {
	if field.Text() == "" {
		s.set(name, field, "")
		return nil
	}
	at, err := hl7.ParseTime(field.Text(), time.UTC)
	if err != nil {
		return fmt.Errorf("%s: %w", place, err)
	}
	s[name] = calendar.DateOf(at).String()
	return nil
}

// rank rules out what has expired by any of the dates, and orders the rest by their use.
func (p pid) rank(use string, preferred []string, expiries ...string) int {
	for _, expiry := range expiries {
		if at, err := hl7.ParseTime(expiry, time.UTC); err == nil && calendar.DateOf(at).Before(p.today) {
			return ended
		}
	}
	return preference(use, preferred...)
}

// mrnIn prefers type MR. Older systems type their one identifier PI, or not at all.
func (p pid) mrnIn(identifiers hl7.Value) (string, error) {
	types := []string{"MR", "MRN", "PI", ""}
	rank := func(id hl7.Value) int {
		ours := p.authority == "" || strings.EqualFold(id.Part(4), p.authority) || id.Subpart(4, 2) == p.authority
		if !ours || id.Text() == "" || !slices.Contains(types, id.Part(5)) {
			return ended
		}
		return p.rank(id.Part(5), types, id.Part(8))
	}
	all := identifiers.Repetitions()
	chosen := best(all, rank)
	switch {
	case chosen.Text() == "" && p.authority != "":
		return "", fmt.Errorf("there is no MRN from the assigning authority %q", p.authority)
	case slices.ContainsFunc(all, func(id hl7.Value) bool {
		return rank(id) != ended && rank(id) == rank(chosen) && id.Text() != chosen.Text()
	}):
		return "", errors.New("there are several MRNs; name the assigning authority of yours with --hl7-authority")
	}
	return fold.Tidy(chosen.Text()), nil
}

func (p pid) nameIn(names hl7.Value) hl7.Value {
	return bestName(names.Repetitions(), p.today, func(name hl7.Value) nameUse {
		day := func(stamp string) string {
			if at, err := hl7.ParseTime(stamp, time.UTC); err == nil {
				return calendar.DateOf(at).String()
			}
			return ""
		}
		kind := strings.ToUpper(name.Part(7))
		return nameUse{
			blank: name.Part(1)+name.Part(2) == "", former: kind == "M" || kind == "BAD" || kind == "NOUSE",
			preference: preference(kind, "L", "", "D"),
			start:      day(cmp.Or(name.Part(12), name.Subpart(10, 1))), end: day(cmp.Or(name.Part(13), name.Subpart(10, 2))),
		}
	})
}

var provincialAuthority = regexp.MustCompile(`^(?:CAN?-?)?(AB|BC|MB|NB|NL|NS|NT|NU|ON|PE|QC|SK|YT)$`)

func (p pid) setHealthNumber(said statement, identifiers hl7.Value) {
	for _, id := range identifiers.Repetitions() {
		if id.Part(5) != "JHN" || p.rank("", nil, id.Part(8)) == ended {
			continue
		}
		said[healthNumber] = id.Text()
		said.set(versionCode, hl7.Value{}, id.Part(11))
		said[province] = id.Part(9)
		if parts := provincialAuthority.FindStringSubmatch(strings.ToUpper(cmp.Or(id.Part(9), id.Part(4)))); parts != nil {
			said[province] = parts[1]
		}
		return
	}
}

// setAddress replaces the whole address, so that an old postal code never stays beside a new street.
func (p pid) setAddress(said statement, addresses hl7.Value) {
	home := best(addresses.Repetitions(), func(a hl7.Value) int {
		if slices.Contains([]string{"BA", "N", "BDL", "B", "O", "F"}, a.Part(7)) { // Known to be bad, or a place of birth or work.
			return ended
		}
		return p.rank(a.Part(7), []string{"H", "P", "", "C", "M"}, a.Part(14), a.Subpart(12, 2))
	})
	street := home.Part(1)
	if name := home.Subpart(1, 2); !strings.Contains(street, name) {
		street = cmp.Or(street, home.Subpart(1, 3)) + " " + name
	}
	if street+home.Part(3)+home.Part(5) != "" || addresses.IsNull() {
		said[address], said[addressLine2], said[city], said[postalCode] = street, home.Part(2), home.Part(3), home.Part(5)
	}
}

// setPeople finds the family doctor, the emergency contact and the next of kin. The first of each counts.
func (p pid) setPeople(said statement) {
	doctor := func(name hl7.Value) string {
		if name.Part(2) == "" {
			return ""
		}
		return name.Part(6) + " " + name.Part(3) + " " + name.Part(2)
	}
	for _, segment := range slices.Backward(p.Message) {
		field := segment.Field
		switch {
		case segment.Name == "ROL" && field(3).Text() == "PP" && field(2).Text() != "DE" && p.rank("", nil, field(6).Text()) != ended:
			said.set(familyDoctor, field(4), doctor(field(4)))
		case segment.Name == "PD1":
			said.set(familyDoctor, field(4), doctor(field(4)))
		case segment.Name == "NK1" && p.rank("", nil, field(9).Text()) != ended:
			chosen, role := p.nameIn(field(2)), strings.ToUpper(field(7).Text())
			name := fold.Tidy(chosen.Part(2) + " " + chosen.Part(1))
			if role == "C" || role == "EP" || role == "EMERGENCY" || field(3).Text() == "EMC" {
				said.set(emergencyContact, field(2), name)
			}
			if role == "N" {
				said.set(nextOfKin, field(2), name)
			}
		}
	}
}
