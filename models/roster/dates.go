package roster

import (
	"regexp"
	"strconv"
	"strings"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

// DateOrder says which comes first in a date such as 03/04/1951.
type DateOrder string

// The orders. The zero DateOrder means that the file must show which it uses.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

var (
	timeOfDay = regexp.MustCompile(`(?i)(T|,? +(at +|à +)?)\d{1,2}(:| ?h ?)\d\d.*$`)
	// A spreadsheet's count of days. Below 2200 it could be a year instead.
	serialDate = regexp.MustCompile(`^(\d{5}|[3-9]\d{3}|2[2-9]\d\d)([.,]\d+)?$`)
	packedDate = regexp.MustCompile(`^((?:18|19|20)\d\d)(\d\d)(\d\d)(\d{4}|\d{6})?$`)
	// No real date reads both ways, since no month is 19 or 20.
	packedYearLast = regexp.MustCompile(`^(\d\d)(\d\d)((?:19|20)\d\d)$`)
	dateToken      = regexp.MustCompile(`(\d+)(?:(?:st|nd|rd|th|er)\b)?|([a-z]+)`)
	weekday        = regexp.MustCompile(`^(le )?((mon|tue|wed|thu|fri|sat|sun)[a-z]*|(lun|mar|mercre|jeu|vendre|same)di|dimanche)? `)
)

// readings is what a date means with the day first and with the month first.
// The two are equal when its spelling leaves no doubt, and one is zero when it cannot be.
type readings struct{ dayFirst, monthFirst calendar.Date }

func certain(date calendar.Date) readings { return readings{date, date} }

func readDate(written string, from1904 bool) (readings, error) {
	text := timeOfDay.ReplaceAllString(written, "")
	if parts := serialDate.FindStringSubmatch(text); parts != nil {
		days, _ := strconv.Atoi(parts[1])
		if from1904 {
			days += 1462
		}
		return certain(calendar.Date{Year: 1899, Month: 12, Day: 30}.AddDays(days)), nil
	}
	if parts := packedYearLast.FindStringSubmatch(text); parts != nil {
		text = strings.Join(parts[1:], "-")
	} else if parts := packedDate.FindStringSubmatch(text); parts != nil {
		text = strings.Join(parts[1:4], "-")
	}
	var numbers []string
	var names []string
	for _, token := range dateToken.FindAllStringSubmatch(weekday.ReplaceAllString(strings.Join(fold.Words(text), " "), ""), 8) {
		if token[1] != "" {
			numbers = append(numbers, token[1])
		} else if token[2] != "of" && token[2] != "le" {
			names = append(names, token[2])
		}
	}
	date := func(year, month, day string) calendar.Date {
		if date, ok := (calendar.Typed{Year: year, Month: month, Day: day}).Date(); ok {
			return date
		}
		return calendar.Date{}
	}
	var found readings
	named, numeric := len(names) == 1 && len(numbers) == 2, len(names) == 0 && len(numbers) == 3
	switch {
	case named && len(numbers[0]) == 4:
		found = certain(date(numbers[0], names[0], numbers[1]))
	case named && len(numbers[1]) == 4:
		found = certain(date(numbers[1], names[0], numbers[0]))
	case numeric && len(numbers[0]) == 4:
		found = certain(date(numbers[0], numbers[1], numbers[2]))
	case numeric && len(numbers[2]) == 4:
		found = readings{date(numbers[2], numbers[1], numbers[0]), date(numbers[2], numbers[0], numbers[1])}
	case named || numeric:
		return readings{}, fault.Refusal("problem.import_year_short").With(short(written))
	}
	if found == (readings{}) {
		return readings{}, fault.Refusal("problem.import_not_date").With(short(written))
	}
	return found, nil
}

func parseDate(written string, order DateOrder, from1904 bool) (calendar.Date, error) {
	found, err := readDate(written, from1904)
	date, otherwise := found.dayFirst, "problem.import_not_day_first"
	if order == MonthFirst {
		date, otherwise = found.monthFirst, "problem.import_not_month_first"
	}
	if err == nil && date.IsZero() {
		err = fault.Refusal(otherwise).With(short(written))
	}
	return date, err
}

// orderEvidence gathers what a file's dates show about their order.
type orderEvidence struct{ dayFirst, monthFirst, doubtful example }

type example struct {
	line int
	text string
}

func (e *orderEvidence) note(line int, written string) {
	found, err := readDate(written, false)
	kind := &e.doubtful
	switch {
	case err != nil || found.dayFirst == found.monthFirst:
		return
	case found.monthFirst.IsZero():
		kind = &e.dayFirst
	case found.dayFirst.IsZero():
		kind = &e.monthFirst
	}
	if kind.line == 0 {
		*kind = example{line, written}
	}
}

// order is the one that the dates show, or the line and reason for doubt.
func (e *orderEvidence) order() (order DateOrder, line int, err error) {
	switch {
	case e.dayFirst.line > 0 && e.monthFirst.line > 0:
		return "", e.monthFirst.line, ErrDatesDisagree.With(short(e.monthFirst.text) + ", " + short(e.dayFirst.text))
	case e.monthFirst.line > 0:
		return MonthFirst, 0, nil
	case e.dayFirst.line == 0 && e.doubtful.line > 0:
		return "", e.doubtful.line, ErrDateAmbiguous.With(short(e.doubtful.text))
	}
	return DayFirst, 0, nil
}
