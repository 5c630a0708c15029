package chart

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"vestibule/models/calendar"
)

// Part is a section of the record. Access is decided part by part.
type Part string

// The parts of a record.
const (
	Results       Part = "results"
	Medications   Part = "medications"
	Allergies     Part = "allergies"
	Conditions    Part = "conditions"
	Immunizations Part = "immunizations"
	Visits        Part = "visits"
	Documents     Part = "documents"
)

// Parts lists every part, in the order that they are shown.
func Parts() []Part {
	return []Part{Results, Medications, Allergies, Conditions, Immunizations, Visits, Documents}
}

// HasCurrent reports whether the part's items are either current or past, rather than just dated.
func (p Part) HasCurrent() bool { return p == Medications || p == Allergies || p == Conditions }

// Status is where an item stands, in the few words that a patient needs. Most results,
// immunizations, visits and documents have none.
type Status string

// The statuses.
const (
	Active      Status = "active"
	Unconfirmed Status = "unconfirmed"
	Unknown     Status = "unknown"
	Paused      Status = "paused"
	Planned     Status = "planned"
	UnderWay    Status = "under_way"
	Inactive    Status = "inactive"
	Remission   Status = "remission"
	Resolved    Status = "resolved"
	RuledOut    Status = "ruled_out"
	Stopped     Status = "stopped"
	Finished    Status = "finished"
	Cancelled   Status = "cancelled"
	DoNotTake   Status = "do_not_take"
	NotGiven    Status = "not_given"
	Preliminary Status = "preliminary"
	Corrected   Status = "corrected"
	Replaced    Status = "replaced"
)

// Item is one entry in a record. Fields that its source left out are empty.
type Item struct {
	ID    uuid.UUID `json:"-"`
	Part  Part      `json:"-"`
	Title string    `json:"title,omitempty"`
	// Code is the same for items about the same thing, such as repeats of one test.
	Code   string `json:"code,omitempty"`
	Status Status `json:"status,omitempty"`
	At     Moment `json:"at,omitzero"`
	Until  Moment `json:"until,omitzero"`
	By     string `json:"by,omitempty"`
	Place  string `json:"place,omitempty"`
	// Setting is "emergency", "hospital", "home" or "virtual" for a visit outside the usual office.
	Setting   string    `json:"setting,omitempty"`
	Reasons   []string  `json:"reasons,omitempty"`
	Notes     []string  `json:"notes,omitempty"`
	Reactions []string  `json:"reactions,omitempty"`
	Serious   bool      `json:"serious,omitempty"`
	Doses     []Dose    `json:"doses,omitempty"`
	Measures  []Measure `json:"measures,omitempty"`
	Files     []File    `json:"files,omitempty"`
	// Keys is how the source's other resources point at this one, and Members is the results a report points at.
	Keys    []string `json:"keys,omitempty"`
	Members []string `json:"members,omitempty"`
	// Categories, Codes and Reported are what a Rule looks at, in a result or a document.
	Categories []string  `json:"categories,omitempty"`
	Codes      []string  `json:"codes,omitempty"`
	Reported   time.Time `json:"reported,omitzero"`
}

// IsCurrent reports whether the item still applies, or is still to come. In doubt it does.
func (i Item) IsCurrent() bool {
	return slices.Contains([]Status{Active, Unconfirmed, Unknown, Paused, Planned, UnderWay}, i.Status)
}

// DidNotHappen reports whether the item is a vaccine that was not given or a test that was cancelled.
func (i Item) DidNotHappen() bool {
	return i.Status == NotGiven || i.Part == Results && i.Status == Cancelled
}

// Verdict sums up a result's measures. It is Within only if every one of them is.
func (i Item) Verdict() Verdict {
	seen := map[Verdict]bool{}
	for _, measure := range i.Measures {
		seen[measure.Verdict()] = true
	}
	switch {
	case seen[Abnormal] || seen[Above] && seen[Below]:
		return Abnormal
	case seen[Above]:
		return Above
	case seen[Below]:
		return Below
	case seen[Within] && !seen[""]:
		return Within
	}
	return ""
}

// Dose is how to take a medication: the prescriber's words, or failing those its schedule.
type Dose struct {
	Text   string `json:"text,omitempty"`
	Amount string `json:"amount,omitempty"`
	Unit   string `json:"unit,omitempty"`
	// Times in Every Period, which is "h", "d", "wk" or "mo".
	Times    int    `json:"times,omitempty"`
	Every    int    `json:"every,omitempty"`
	Period   string `json:"period,omitempty"`
	AsNeeded bool   `json:"as_needed,omitempty"`
}

// File describes an attachment.
type File struct {
	Title string `json:"title,omitempty"`
	// Size is 0 when the source sent only a link to the file.
	Size   int    `json:"size,omitempty"`
	Format Format `json:"format,omitempty"`
}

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

// parseMoment reads a FHIR date, dateTime or instant.
func parseMoment(text string, zone *time.Location) (Moment, error) {
	if text == "" {
		return Moment{}, nil
	}
	for _, form := range []struct {
		layout    string
		precision Precision
	}{
		{time.RFC3339, ToDay}, {time.DateOnly, ToDay}, {"2006-01-02T15:04:05", ToDay},
		{"2006-01-02T15:04Z07:00", ToDay}, {"2006-01", ToMonth}, {"2006", ToYear},
	} {
		// Zones before 1900 are offset by seconds, which JSON cannot carry; such years are mistakes anyway.
		if at, err := time.ParseInLocation(form.layout, strings.Replace(text, " ", "T", 1), zone); err == nil && at.Year() >= 1900 && at.Year() < 9999 {
			return Moment{at.In(zone), form.precision}, nil
		}
	}
	return Moment{}, fmt.Errorf("%.40q is not a FHIR date from 1900 or later", text)
}
