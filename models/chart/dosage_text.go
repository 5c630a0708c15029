package chart

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"vestibule/models/chart/internal/element"
)

// How a text shows that it gives the amount, and the timing. Those that it gives are not said again.
var (
	amountWords = regexp.MustCompile(`\d|\b(one|two|three|four|five|six|half|un|une|deux|trois|quatre|demi)\b`)
	timingWords = regexp.MustCompile(`\b(once|twice|times|every|each|\w*days?|daily|week\w*|month\w*|hour\w*|hrs?|morning|noon|evening|night\w*|` +
		`bedtime|meals|breakfast|lunch|dinner|supper|now|am|pm|[bqt]id|hs|q(d|od|hs|am|pm|\d\w*))\b|` +
		`\b(fois|chaque|jours?|semaines?|mois|heures?|matin|midi|soir|coucher|repas|die|\w+dis?|dimanches?)\b`)
	dayWords = regexp.MustCompile(`\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(days?)?\b|\b(lun|mar|mercre|jeu|vendre|same)di|dimanche|\bmwf\b`)
	// countedTime is a number that is no amount, as in "every 4 to 6 hours".
	countedTime = regexp.MustCompile(`\b(q\d\w*|(\w+ (to|a|or) |\d+ )?\w+ (times|hours?|hrs?|h|days?|weeks?|months?|fois|heures?|jours?|semaines?|mois))\b`)
	// oftenWords and seldomWords tell a timing from once a day, which is what "in the morning" alone is taken for.
	oftenWords = regexp.MustCompile(`\b(twice|times|hour\w*|hrs?|\d* ?h|[bqt]id|q\d\w*|\dx|fois|heures?)\b|` +
		`\b(morning|noon|breakfast|lunch|am|matin|midi) (and|et)\b`)
	seldomWords = regexp.MustCompile(`week|month|year|annual|semaine|hebdo|mensuel|annuel|` +
		`\b(other|alternate|qod|q\d+\w*|q?wks?|mois|ans?)\b|\b(every|les|aux) \w+ (days|hours|jours|heures)\b`)
	singleWords = regexp.MustCompile(`\b(once|one time|single|now|stat|x ?1|unique|seule)\b`)
	repeatWords = regexp.MustCompile(`\b(daily|weekly|monthly|every|each|(a|per) (day|week|month)|chaque|par (jour|semaine|mois))\b`)
)

var courseWords = regexp.MustCompile(`\b(for|x|pendant|durant) ?\w+ (to \w+ )?(days?|weeks?|months?|jours?|semaines?|mois)\b`)

// unsaidCourse is how long to go on, if the words of a text do not say.
func (d *describing) unsaidCourse(repeat *element.Element, words string) Span {
	if courseWords.MatchString(words) {
		return Span{}
	}
	return d.timed(cmp.Or(repeat.Get("boundsDuration"), repeat.Get("boundsRange")))
}

// saysTiming reports whether the words of a text give the days, and the kind of frequency, that a timing has.
func saysTiming(words string, timing *element.Element) bool {
	words = courseWords.ReplaceAllString(words, "") // "For 10 days" is not how often.
	repeat := timing.Get("repeat")
	interval := intervalOf(timing)
	const day = 24 * time.Hour
	switch {
	case repeat.Get("count").Peek() == "1" && repeat.Get("countMax") == nil:
		return singleWords.MatchString(words) && !repeatWords.MatchString(words)
	case repeat.Get("dayOfWeek") != nil && !dayWords.MatchString(words):
		return false
	case interval > 7*day:
		return seldomWords.MatchString(words)
	case interval > day:
		return seldomWords.MatchString(words) || dayWords.MatchString(words)
	case interval > 0 && interval < day:
		return oftenWords.MatchString(words)
	}
	return timingWords.MatchString(words) || dayWords.MatchString(words)
}

// intervalOf is the time between doses, or 0 if a timing does not say. It leaves the timing unread.
func intervalOf(timing *element.Element) time.Duration {
	repeat := timing.Get("repeat")
	if period := Decimal(repeat.Get("period").Peek()); period != "" {
		times := Decimal(repeat.Get("frequency").Peek())
		return Schedule{Frequency: Span{Low: times, High: times}, Period: Span{period, period, TimeUnit(repeat.Get("periodUnit").Peek())}}.interval()
	}
	means, known := abbreviated[strings.ToLower(peekConcept(timing.Get("code")).Code())]
	if !known {
		return 0
	}
	return Schedule{Frequency: exactly(means.times, ""), Period: exactly(means.every, means.unit)}.interval()
}

// renderedDirections is the whole of the directions, which R5 added and R4 sources send as an extension.
func renderedDirections(resource *element.Element) string {
	return keepLines(cmp.Or(resource.Extension(".renderedDosageInstruction"), resource.Extension("rendered-dosage-instruction")))
}
