package locales

import (
	"fmt"
	"strconv"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/people"
)

var frenchMonths = [...]string{
	"janvier", "février", "mars", "avril", "mai", "juin", "juillet", "août", "septembre", "octobre", "novembre", "décembre",
}

// Month is a month's name.
func Month(lang people.Language, month time.Month) string {
	if lang == people.French {
		return frenchMonths[month-1]
	}
	return month.String()
}

// Date spells the month out, so that nobody wonders which number is the day. An unknown date is "".
func Date(lang people.Language, date calendar.Date) string {
	switch {
	case date.IsZero():
		return ""
	case lang != people.French:
		return fmt.Sprintf("%s\u00a0%d, %d", date.Month, date.Day, date.Year)
	}
	day := strconv.Itoa(date.Day)
	if date.Day == 1 {
		day = "1er"
	}
	return fmt.Sprintf("%s\u00a0%s %d", day, Month(lang, date.Month), date.Year)
}

// Time is the time of day in t's own zone.
func Time(lang people.Language, t time.Time) string {
	switch {
	case lang == people.French:
		return fmt.Sprintf("%d\u00a0h\u00a0%02d", t.Hour(), t.Minute())
	case t.Hour() < 12:
		return t.Format("3:04") + "\u00a0a.m."
	}
	return t.Format("3:04") + "\u00a0p.m."
}

// Moment is the date and time in t's own zone.
func Moment(lang people.Language, t time.Time) string {
	return Text(lang, "ui.moment", "Date", Date(lang, calendar.DateOf(t)), "Time", Time(lang, t))
}

// Number is a count with its thousands set apart.
func Number(lang people.Language, count int) string {
	separator := ","
	if lang == people.French {
		separator = "\u00a0"
	}
	digits := strconv.Itoa(count)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + separator + digits[i:]
	}
	return digits
}
