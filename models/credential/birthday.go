package credential

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/calendar"
)

// The words of a date, folded: without accents, spaces or hyphens.
var (
	monthNames = []string{
		"january jan janvier janv", "february feb fevrier fevr fev", "march mar mars", "april apr avril avr",
		"may mai", "june jun juin", "july jul juillet juil", "august aug aout",
		"september sept sep septembre", "october oct octobre", "november nov novembre", "december dec decembre",
	}
	englishUnits = strings.Fields("zero one two three four five six seven eight nine ten " +
		"eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen")
	englishTens     = strings.Fields("twenty thirty forty fifty sixty seventy eighty ninety")
	englishOrdinals = strings.Fields("first second third fourth fifth sixth seventh eighth ninth tenth " +
		"eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth " +
		"twentyfirst twentysecond twentythird twentyfourth twentyfifth twentysixth twentyseventh twentyeighth twentyninth " +
		"thirtieth thirtyfirst")
	frenchUnits = strings.Fields("zero un deux trois quatre cinq six sept huit neuf dix " +
		"onze douze treize quatorze quinze seize dixsept dixhuit dixneuf")
	frenchTens = strings.Fields("vingt trente quarante cinquante soixante")
)

// holdsDate reports whether the password has the year of a date, or its month with its day or short year,
// in figures or in English or French words (4.3.2c).
func (g glyphs) holdsDate(date calendar.Date) bool {
	if date.IsZero() {
		return false
	}
	// Two figures mean a date only with a sign between them, as in "3/4".
	divided := regexp.MustCompile(fmt.Sprintf(`(^|\D)(%[1]d[^\pL\d]%[2]d|%[2]d[^\pL\d]%[1]d)($|\D)`, date.Month, date.Day))
	return divided.MatchString(string(g)) || slices.ContainsFunc(slices.Concat(dateInFigures(date), dateInWords(date)), g.spells)
}

func dateInFigures(date calendar.Date) []string {
	forms, year := []string{strconv.Itoa(date.Year)}, fmt.Sprintf("%02d", date.Year%100)
	for _, month := range inFigures(int(date.Month)) {
		for _, day := range inFigures(date.Day) {
			forms = append(forms, month+day, day+month, month+day+year, day+month+year, year+month+day)
		}
	}
	return slices.DeleteFunc(forms, func(form string) bool { return len(form) < shortestPart })
}

func dateInWords(date calendar.Date) []string {
	forms := yearInWords(date.Year)
	for _, month := range strings.Fields(monthNames[date.Month-1]) {
		forms = append(forms, fmt.Sprintf("%s%02d", month, date.Year%100))
		for _, day := range dayNames(date.Day) {
			forms = append(forms, month+day, month+"the"+day, day+month, day+"of"+month)
		}
	}
	return forms
}

func inFigures(n int) []string { return []string{strconv.Itoa(n), fmt.Sprintf("%02d", n)} }

func dayNames(day int) []string {
	ordinal := englishOrdinals[day-1]
	names := append(inFigures(day), inEnglish(day), inFrench(day), ordinal, strconv.Itoa(day)+ordinal[len(ordinal)-2:])
	if day == 1 {
		names = append(names, "1er", "premier")
	}
	return names
}

func yearInWords(year int) []string {
	century, rest := year/100, year%100
	english, french := inEnglish(rest), inFrench(rest)
	if rest == 0 {
		english, french = "", ""
	}
	switch century {
	case 19:
		return []string{"nineteen" + inEnglish(rest), "nineteenhundred" + english, "nineteenhundredand" + english, "neufcent" + french}
	case 20:
		forms := []string{"twothousand" + english, "twothousandand" + english, "deuxmille" + french}
		if rest >= 10 {
			forms = append(forms, "twenty"+english)
		}
		return forms
	}
	return nil
}

// inEnglish spells a number under 100.
func inEnglish(n int) string {
	switch {
	case n < 20:
		return englishUnits[n]
	case n%10 == 0:
		return englishTens[n/10-2]
	}
	return englishTens[n/10-2] + englishUnits[n%10]
}

// inFrench spells a number under 100.
func inFrench(n int) string {
	switch {
	case n < 20:
		return frenchUnits[n]
	case n == 80:
		return "quatrevingt"
	case n > 80:
		return "quatrevingt" + frenchUnits[n-80]
	}
	tens := min(n/10, 6)
	switch rest := n - 10*tens; rest {
	case 0:
		return frenchTens[tens-2]
	case 1, 11:
		return frenchTens[tens-2] + "et" + frenchUnits[rest]
	default:
		return frenchTens[tens-2] + frenchUnits[rest]
	}
}
