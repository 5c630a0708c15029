package proofing

import (
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/people"
)

// Each line is one meaning, in all its spellings and both languages.
var (
	streetTypes = synonyms(`st street rue saint sainte ste
		ave av avenue
		rd road chemin ch
		blvd boulevard boul
		dr drive promenade prom
		cres crescent croissant crois
		crt court ct cour
		ln lane ruelle
		pl place
		hwy highway autoroute
		cir circle cercle
		terr terrace terrasse
		pkwy parkway pky
		sq square carre
		trl trail sentier
		conc concession
		box cp case postale casier
		rr rural rurale`)
	directions = synonyms(`n north nord
		s south sud
		e east est
		w west ouest o`)
	unitWords = vocabulary(strings.Fields("apt apartment app appt appartement unit unite suite bureau"))
	fillers   = vocabulary(strings.Fields(`de des du la le les the po post office route rte no number numero
		i live at in my address is its it and postal code postcode zip jhabite au mon adresse cest et`))
	regions = vocabulary(strings.Fields("on ont ontario canada qc quebec mb manitoba"))

	unitFirst = regexp.MustCompile(`^\s*#?(\w*\d\w*)\s*[-–]\s*(\d)`)
	dotted    = regexp.MustCompile(`(?i)\b([a-z])\. ?([a-z])\b\.?`)
	elision   = regexp.MustCompile(`(?i)\b[ld]['’]`)
	glued     = regexp.MustCompile(`(?i)\b(rr|cp|box|apt|app|unit)\s*#?\s*(\d)`)
	unitLast  = regexp.MustCompile(`^(\s*\d+,?\s[^\d,]*\pL[^\d,]*),\s*(\d\w*)\s*(,|$)`)
	// Folding would make the preposition the letter A, which may be a unit.
	preposition = regexp.MustCompile(`(?i)\sà\s`)
)

// street is an address line taken apart.
type street struct {
	unit                              string
	numbers, names, types, directions []string
}

// sameAddress needs the postal code, the street number and the street's name. The unit, street
// type and direction may be left out, but must be right if given.
func sameAddress(typed string, facts people.Facts) bool {
	postalCode := postalCodePattern(facts.PostalCode)
	if !postalCode.MatchString(typed) {
		return false
	}
	said := parseStreet(postalCode.ReplaceAllString(typed, " "), facts.City)
	known := parseStreet(postalCode.ReplaceAllString(facts.Address, " "), facts.City)
	said.findUnit(known)
	if facts.City == "" && len(said.names) > len(known.names) && !soundAlike(said.names, known.names) {
		said.names = said.names[:len(known.names)] // The rest is a town, which this file cannot check.
	}
	unnamed := len(known.names) == 0 && len(known.numbers) < 2
	if unnamed && (!slices.Equal(said.types, known.types) || !slices.Equal(said.directions, known.directions)) {
		return false // In "12 West St" and "RR 2" those words are the name.
	}
	return slices.Equal(said.numbers, known.numbers) && soundAlike(said.names, known.names) &&
		(said.unit == "" || known.unit == "" || said.unit == known.unit) &&
		agree(said.types, known.types) && agree(said.directions, known.directions)
}

// findUnit takes a spare number for the unit that the file has, as in "1805 55 Bay St" and "55 Bay St 1805".
func (s *street) findUnit(known street) {
	if known.unit == "" || s.unit != "" || len(s.numbers) <= len(known.numbers) {
		return
	}
	if last := len(s.numbers) - 1; s.numbers[last] == known.unit {
		s.unit, s.numbers = s.numbers[last], s.numbers[:last]
		return
	}
	s.unit, s.numbers = s.numbers[0], s.numbers[1:]
}

func parseStreet(line, city string) (parsed street) {
	line = elision.ReplaceAllString(dotted.ReplaceAllString(line, "$1$2 "), "")
	line = glued.ReplaceAllString(unitFirst.ReplaceAllString(line, "unit $1 $2"), "$1 $2")
	line = unitLast.ReplaceAllString(preposition.ReplaceAllString(line, " "), "$1 unit $2 ")
	words := fillers.without(fold.Words(strings.ReplaceAll(line, "#", " unit ")))
	unitNext := false
	for _, word := range inFigures(withoutPlace(words, fillers.without(fold.Words(city)))) {
		switch {
		case unitWords.has(word):
			unitNext = true
		case unitNext:
			parsed.unit, unitNext = word, false
		case strings.ContainsAny(word, "0123456789"):
			parsed.numbers = append(parsed.numbers, word)
		case streetTypes[word] != "":
			parsed.types = slices.Compact(append(parsed.types, streetTypes[word]))
		case directions[word] != "":
			parsed.directions = append(parsed.directions, directions[word])
		default:
			parsed.names = append(parsed.names, word)
		}
	}
	return parsed
}

// withoutPlace drops the city, province and country from the end of an address.
func withoutPlace(words, city []string) []string {
	for len(words) > 2 && regions.has(words[len(words)-1]) {
		words = words[:len(words)-1]
	}
	if start := len(words) - len(city); start > 1 && soundAlike(words[start:], city) {
		return words[:start]
	}
	return words
}

// agree reports whether one list says nothing that the other does not.
func agree(a, b []string) bool {
	within := func(part, whole []string) bool {
		return !slices.ContainsFunc(part, func(word string) bool { return !slices.Contains(whole, word) })
	}
	return within(a, b) || within(b, a)
}
