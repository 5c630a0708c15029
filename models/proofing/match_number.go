package proofing

import (
	"regexp"
	"strconv"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/people"
)

var (
	cardWords = vocabulary(strings.Fields(`my its it is the and with health card number version code vc ohip ramq
		mon cest le et de carte sante numero`))
	// zeros matches a run of figures in which the letter O stands for zero.
	zeros = regexp.MustCompile(`^[\do]+$`)
)

// sameHealthNumber ignores the version code, which changes with each card.
func sameHealthNumber(typed, stored string) bool {
	words := cardWords.without(fold.Words(typed))
	asTyped, _ := people.SplitHealthNumber(strings.Join(words, ""))
	for i, word := range words {
		if zeros.MatchString(word) {
			words[i] = strings.ReplaceAll(word, "o", "0")
		}
	}
	withZeros, _ := people.SplitHealthNumber(strings.Join(words, ""))
	return asTyped == stored || withZeros == stored
}

// postalCodePattern finds a postal code however it is spaced. Letters and figures alternate in one,
// so taking O for 0 or l for 1 never turns it into another.
func postalCodePattern(code string) *regexp.Regexp {
	var places []string
	for _, r := range fold.Key(code) {
		switch r {
		case '0', 'o':
			places = append(places, "[0o]")
		case '1', 'i', 'l':
			places = append(places, "[1il]")
		default:
			places = append(places, string(r))
		}
	}
	return regexp.MustCompile(`(?i)\b` + strings.Join(places, `[\s.-]*`) + `\b`)
}

var (
	ordinal     = regexp.MustCompile(`^(\d+)(st|nd|rd|th|e|er|re|ere|eme|ieme)$`)
	numberWords = synonyms(`1 one first premier premiere
		2 two second deux deuxieme
		3 three third trois troisieme
		4 four fourth quatre quatrieme
		5 five fifth cinq cinquieme
		6 six sixth sixieme
		7 seven seventh sept septieme
		8 eight eighth huit huitieme
		9 nine ninth neuf neuvieme
		10 ten tenth dix dixieme
		11 eleven eleventh onze onzieme
		12 twelve twelfth douze douzieme
		13 thirteen thirteenth treize treizieme
		14 fourteen fourteenth quatorze quatorzieme
		15 fifteen fifteenth quinze quinzieme
		16 sixteen sixteenth seize seizieme
		17 seventeen seventeenth
		18 eighteen eighteenth
		19 nineteen nineteenth
		20 twenty twentieth vingt vingtieme
		30 thirty thirtieth trente trentieme
		40 forty fortieth quarante quarantieme
		50 fifty fiftieth cinquante cinquantieme`)
	tens = vocabulary(strings.Fields("twenty thirty forty fifty dix vingt trente quarante cinquante"))
)

// inFigures writes "first", "1st" and "twenty-first" as plain numbers.
func inFigures(words []string) (written []string) {
	for i, word := range words {
		number, err := strconv.Atoi(numberWords[word])
		switch {
		case err != nil || numberWords[word] == word:
			written = append(written, ordinal.ReplaceAllString(word, "$1"))
		case number < 10 && i > 0 && tens.has(words[i-1]):
			last := len(written) - 1
			written[last] = written[last][:1] + numberWords[word]
		default:
			written = append(written, numberWords[word])
		}
	}
	return written
}
