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
	unitWords = strings.Fields("apt apartment app appt appartement unit unite suite bureau")
	fillers   = strings.Fields("de des du la le les the po post office route rte no number numero")
	regions   = strings.Fields("on ont ontario canada")

	unitFirst = regexp.MustCompile(`^\s*#?(\w*\d\w*)\s*[-–]\s*(\d)`)
	dotted    = regexp.MustCompile(`(?i)\b([a-z])\. ?([a-z])\b\.?`)
	elision   = regexp.MustCompile(`(?i)\b[ld]['’]`)
	glued     = regexp.MustCompile(`(?i)\b(rr|cp|box|apt|app|unit)\s*#?\s*(\d)`)
	ordinal   = regexp.MustCompile(`^(\d+)(st|nd|rd|th|e|er|re|ieme)$`)
)

func synonyms(table string) map[string]string {
	meanings := map[string]string{}
	for line := range strings.Lines(table) {
		words := strings.Fields(line)
		for _, word := range words {
			meanings[word] = words[0]
		}
	}
	return meanings
}

// street is an address line taken apart.
type street struct {
	unit                              string
	numbers, names, types, directions []string
}

// sameAddress needs the postal code, the street number and the street's name. The unit, street
// type and direction may be left out, but must be right if given.
func sameAddress(typed string, facts people.Facts) bool {
	// The postal code may be spaced any way, anywhere in the answer.
	spaced := strings.Join(strings.Split(fold.Key(facts.PostalCode), ""), `[\s-]*`)
	postalCode := regexp.MustCompile(`(?i)\b` + spaced + `\b`)
	if !postalCode.MatchString(typed) {
		return false
	}
	said := parseStreet(postalCode.ReplaceAllString(typed, " "), facts.City)
	known := parseStreet(postalCode.ReplaceAllString(facts.Address, " "), facts.City)
	if known.unit != "" && said.unit == "" && len(said.numbers) > len(known.numbers) {
		said.unit, said.numbers = said.numbers[0], said.numbers[1:] // "1805 55 Bay St", with no dash.
	}
	if len(known.names) == 0 && (!slices.Equal(said.types, known.types) || !slices.Equal(said.directions, known.directions)) {
		return false // In "12 West St" and "RR 2" those words are the name.
	}
	return slices.Equal(said.numbers, known.numbers) && sound(said.names...) == sound(known.names...) &&
		(said.unit == "" || known.unit == "" || said.unit == known.unit) &&
		agree(said.types, known.types) && agree(said.directions, known.directions)
}

func parseStreet(line, city string) (parsed street) {
	line = elision.ReplaceAllString(dotted.ReplaceAllString(line, "$1$2 "), "")
	line = glued.ReplaceAllString(unitFirst.ReplaceAllString(line, "unit $1 $2"), "$1 $2")
	words := withoutPlace(fold.Words(strings.ReplaceAll(line, "#", " unit ")), fold.Words(city))
	unitNext := false
	for _, word := range words {
		switch {
		case slices.Contains(unitWords, word):
			unitNext = true
		case slices.Contains(fillers, word):
		case unitNext:
			parsed.unit, unitNext = word, false
		case strings.ContainsAny(word, "0123456789"):
			parsed.numbers = append(parsed.numbers, ordinal.ReplaceAllString(word, "$1"))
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
	for len(words) > 0 && slices.Contains(regions, words[len(words)-1]) {
		words = words[:len(words)-1]
	}
	if start := len(words) - len(city); start > 1 && sound(words[start:]...) == sound(city...) {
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
