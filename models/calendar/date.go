// Package calendar holds calendar dates, which never shift with a time zone,
// and the clock that every rule reads.
package calendar

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"time"
)

// Date is a day in the calendar. The zero Date means "not known" and is stored as NULL.
type Date struct {
	Year  int
	Month time.Month
	Day   int
}

// NewDate reports false for a day that does not exist, such as 30 February.
func NewDate(year, month, day int) (Date, bool) {
	date := Date{year, time.Month(month), day}
	if year < 1 || year > 9999 || DateOf(date.In(time.UTC)) != date {
		return Date{}, false
	}
	return date, true
}

// DateOf is the day that t falls on in t's own zone.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date{year, month, day}
}

// Parse reads an ISO date, such as 1951-03-27.
func Parse(text string) (Date, error) {
	t, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return Date{}, fmt.Errorf("%q is not a date of the form YYYY-MM-DD", text)
	}
	return DateOf(t), nil
}

// MustParse is Parse for dates written in code.
func MustParse(text string) Date {
	date, err := Parse(text)
	if err != nil {
		panic(err)
	}
	return date
}

// IsZero reports whether the date is not known.
func (d Date) IsZero() bool { return d == Date{} }

// In is the midnight that starts the day in zone.
func (d Date) In(zone *time.Location) time.Time {
	return time.Date(d.Year, d.Month, d.Day, 0, 0, 0, 0, zone)
}

// Compare orders dates from earliest to latest.
func (d Date) Compare(other Date) int {
	return cmp.Or(cmp.Compare(d.Year, other.Year), cmp.Compare(d.Month, other.Month), cmp.Compare(d.Day, other.Day))
}

// Before reports whether d is earlier than other.
func (d Date) Before(other Date) bool { return d.Compare(other) < 0 }

// After reports whether d is later than other.
func (d Date) After(other Date) bool { return d.Compare(other) > 0 }

// AddDays moves forward, or back when days is negative.
func (d Date) AddDays(days int) Date { return DateOf(d.In(time.UTC).AddDate(0, 0, days)) }

// AddYears is the anniversary of d. That of 29 February falls on 1 March in a common year (P3).
func (d Date) AddYears(years int) Date { return DateOf(d.In(time.UTC).AddDate(years, 0, 0)) }

// AgeOn is the age in whole years, on day, of someone born on d.
func (d Date) AgeOn(day Date) int {
	age := day.Year - d.Year
	if day.Before(d.AddYears(age)) {
		age--
	}
	return age
}

// String is the ISO form, or "" for the zero Date.
func (d Date) String() string {
	if d.IsZero() {
		return ""
	}
	return fmt.Sprintf("%04d-%02d-%02d", d.Year, d.Month, d.Day)
}

// MarshalText writes the ISO form.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads the ISO form, or nothing as the zero Date.
func (d *Date) UnmarshalText(text []byte) (err error) {
	*d = Date{}
	if len(text) > 0 {
		*d, err = Parse(string(text))
	}
	return err
}

// Value sends the date as text, so that no driver applies a time zone to it.
func (d Date) Value() (driver.Value, error) {
	if d.IsZero() {
		return nil, nil
	}
	return d.String(), nil
}

// Scan reads a date column.
func (d *Date) Scan(column any) error {
	switch value := column.(type) {
	case nil:
		*d = Date{}
	case time.Time:
		*d = DateOf(value)
	case string:
		return d.UnmarshalText([]byte(value))
	default:
		return fmt.Errorf("cannot read a date from %T", column)
	}
	return nil
}
