package calendar

import (
	"strconv"
	"strings"
	"time"

	"vestibule/models/fold"
)

// Typed is a date as a person enters it in three fields.
type Typed struct{ Year, Month, Day string }

// Typed is the date as a person would enter it. The zero Date is left blank.
func (d Date) Typed() Typed {
	if d.IsZero() {
		return Typed{}
	}
	return Typed{strconv.Itoa(d.Year), strconv.Itoa(int(d.Month)), strconv.Itoa(d.Day)}
}

// IsBlank reports whether nothing was entered.
func (t Typed) IsBlank() bool { return strings.TrimSpace(t.Year+t.Month+t.Day) == "" }

// Date reads the fields. The year needs four digits; the month may be a number or a name.
func (t Typed) Date() (Date, bool) {
	year, month, day := number(t.Year), number(t.Month), number(t.Day)
	if named, ok := MonthNamed(t.Month); ok {
		month = int(named)
	}
	if year < 1000 {
		return Date{}, false
	}
	return NewDate(year, month, day)
}

func number(text string) int {
	// "1er" is how French writes the first of the month.
	n, _ := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(text), "er"))
	return n
}

var monthNames = [12][2]string{
	{"january", "janvier"}, {"february", "fevrier"}, {"march", "mars"}, {"april", "avril"},
	{"may", "mai"}, {"june", "juin"}, {"july", "juillet"}, {"august", "aout"},
	{"september", "septembre"}, {"october", "octobre"}, {"november", "novembre"}, {"december", "decembre"},
}

// MonthNamed reads an English or French month name, or an abbreviation that fits only one month.
func MonthNamed(name string) (time.Month, bool) {
	name = fold.Key(name)
	var month time.Month
	fits := 0
	for i, names := range monthNames {
		if strings.HasPrefix(names[0], name) || strings.HasPrefix(names[1], name) {
			month = time.Month(i + 1)
			fits++
		}
	}
	return month, fits == 1 && len(name) >= 3
}
