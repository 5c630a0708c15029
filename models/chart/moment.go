package chart

import (
	"strings"
	"time"

	"vestibule/models/calendar"
)

// Precision is how much of a date is known.
type Precision int

// The precisions.
const (
	ToYear Precision = iota + 1
	ToMonth
	ToDay
)

// Moment is when something happened, as exactly as its source knew. The zero Moment is not known.
type Moment struct {
	// Time has the offset of the clinic's zone, so that its date is the one on the clinic's wall.
	Time      time.Time `json:"time"`
	Precision Precision `json:"precision"`
	// Timed is true when the time of day is known too.
	Timed bool `json:"timed,omitempty"`
}

// IsZero reports whether the moment is not known.
func (m Moment) IsZero() bool { return m.Precision == 0 }

// Date is the day, or the first day of the month or year.
func (m Moment) Date() calendar.Date { return calendar.DateOf(m.Time) }

// end is the moment itself or, for a month or a year, when that is over.
func (m Moment) end() time.Time {
	switch m.Precision {
	case ToYear:
		return m.Time.AddDate(1, 0, 0)
	case ToMonth:
		return m.Time.AddDate(0, 1, 0)
	default:
		return m.Time
	}
}

// over is the first instant that is surely after the moment.
func (m Moment) over() time.Time {
	if m.Precision == ToDay && !m.Timed {
		return m.Time.AddDate(0, 0, 1)
	}
	return m.end()
}

// Day is the moment without its time of day.
func (m Moment) Day() Moment {
	year, month, day := m.Time.Date()
	return Moment{Time: time.Date(year, month, day, 0, 0, 0, 0, m.Time.Location()), Precision: m.Precision}
}

var momentForms = []struct {
	layout    string
	precision Precision
}{
	{time.RFC3339, ToDay}, {time.DateOnly, ToDay}, {"2006-01-02T15:04:05", ToDay}, {"2006-01-02T15:04Z07:00", ToDay},
	{"2006-01-02T15:04:05Z0700", ToDay}, {"2006-01", ToMonth}, {"2006", ToYear},
}

// parseMoment reads a FHIR date, dateTime or instant. Where a source can only mean a day, as for
// a vaccine, dayOnly takes midnight UTC to be that calendar date.
func parseMoment(text string, zone *time.Location, dayOnly bool) (Moment, bool) {
	for _, form := range momentForms {
		at, err := time.ParseInLocation(form.layout, strings.Replace(text, " ", "T", 1), zone)
		// Zones before 1900 are offset by seconds, which JSON cannot carry; such years are mistakes anyway.
		if err != nil || at.Year() < 1900 || at.Year() >= 9000 {
			continue
		}
		if _, offset := at.Zone(); dayOnly && offset == 0 && isMidnight(at) {
			at = time.Date(at.Year(), at.Month(), at.Day(), 0, 0, 0, 0, zone)
		}
		// Midnight by the clinic's clock is what systems write when they have no time.
		at = at.In(zone)
		return Moment{Time: at, Precision: form.precision, Timed: !isMidnight(at)}, true
	}
	return Moment{}, false
}

func isMidnight(at time.Time) bool {
	hour, minute, second := at.Clock()
	return hour+minute+second+at.Nanosecond() == 0
}
