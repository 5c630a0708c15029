package chart

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/chart/internal/element"
)

func (d *describing) timing(timing *element.Element, s *Schedule) {
	for _, event := range timing.All("event") {
		s.Events = append(s.Events, d.ending(event))
	}
	// What R4 has no element for, such as three weeks on and one off, comes as an extension.
	if extension := cmp.Or(timing.Get("extension"), timing.Get("repeat.extension")); extension != nil {
		d.doubt(element.NotShown, extension)
	}
	d.repeat(timing.Get("repeat"), s)
	d.timingCode(timing.Get("code"), s)
	if timing != nil && !s.reconcile() {
		d.doubt(unfollowable, timing)
	}
}

var (
	weekdays = []string{"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
	// timingEvents is FHIR's event-timing. Those that an offset may be counted from come last.
	timingEvents = strings.Fields(`MORN MORN.early MORN.late NOON AFT AFT.early AFT.late EVE EVE.early EVE.late NIGHT C CM CD CV
		PHS HS WAKE AC ACM ACD ACV PC PCM PCD PCV`)
)

func (d *describing) repeat(repeat *element.Element, s *Schedule) {
	between := func(name, unitName string) Span {
		least, most := Decimal(repeat.Get(name).Take()), Decimal(repeat.Get(name+"Max").Take())
		unit := TimeUnit(repeat.Get(unitName).Take())
		if least+most == "" {
			return Span{}
		}
		span := Span{least, cmp.Or(most, least), unit}
		if !span.isSensible() || unitName != "" && (unit == "" || least == "") {
			d.doubt(unfollowable, repeat)
		}
		return span
	}
	s.Frequency, s.Period = between("frequency", ""), between("period", "periodUnit")
	s.Count, s.Over = between("count", ""), between("duration", "durationUnit")
	s.Course = d.timed(cmp.Or(repeat.Get("boundsDuration"), repeat.Get("boundsRange")))
	for _, day := range weekdays {
		for _, sent := range repeat.All("dayOfWeek") {
			if strings.EqualFold(sent.Peek(), day) {
				s.Days = slices.Compact(append(s.Days, strings.ToLower(sent.Take())))
			}
		}
	}
	for _, sent := range repeat.All("timeOfDay") {
		for _, layout := range []string{time.TimeOnly, "15:04"} {
			if at, err := time.Parse(layout, sent.Peek()); err == nil {
				sent.Take()
				s.Times = append(s.Times, at.Format(time.TimeOnly))
			}
		}
	}
	allOffset := true
	for _, sent := range repeat.All("when") {
		if at := slices.Index(timingEvents, sent.Peek()); at >= 0 {
			s.When = append(s.When, sent.Take())
			allOffset = allOffset && at >= slices.Index(timingEvents, "PHS")
		}
	}
	if offset := repeat.Get("offset"); offset.Peek() == "0" {
		offset.Take()
	} else if len(s.When) > 0 && allOffset && !strings.HasPrefix(offset.Peek(), "-") {
		s.Offset = Decimal(offset.Take())
	}
}

// abbreviated is how often each abbreviation means, where it says.
var abbreviated = map[string]struct {
	times, every int
	unit         string
}{
	"qd": {1, 1, "d"}, "bid": {2, 1, "d"}, "tid": {3, 1, "d"}, "qid": {4, 1, "d"}, "qod": {1, 2, "d"}, "wk": {1, 1, "wk"}, "mo": {1, 1, "mo"},
	"q1h": {1, 1, "h"}, "q2h": {1, 2, "h"}, "q3h": {1, 3, "h"}, "q4h": {1, 4, "h"}, "q6h": {1, 6, "h"}, "q8h": {1, 8, "h"}, "q12h": {1, 12, "h"},
}

func exactly(number int, unit string) Span {
	value := Decimal(strconv.Itoa(number))
	return Span{value, value, unit}
}

// timingCode reads a timing such as "BID", which must agree with the figures if there are both.
func (d *describing) timingCode(code *element.Element, s *Schedule) {
	s.Timing = d.sayable(code, abbreviations.take(code))
	means, known := abbreviated[strings.TrimPrefix(s.Timing.Code, "timing.")]
	frequency, period := exactly(means.times, ""), exactly(means.every, means.unit)
	switch {
	case !known:
	case s.Period.IsZero() && s.Frequency.IsZero() && len(s.Days) == 0 && s.Count.IsZero() && s.Timing.Code == "timing.bid":
	case s.Period.IsZero() && (s.Frequency.IsZero() || s.Frequency.Is(means.times)):
		s.Timing, s.Frequency, s.Period = Term{}, frequency, period
	case s.interval() == Schedule{Frequency: frequency, Period: period}.interval():
		s.Timing = Term{}
	default:
		d.doubt(unfollowable, code)
	}
}

// interval is the time between doses.
func (s Schedule) interval() time.Duration {
	times, _ := cmp.Or(s.Frequency.High, "1").Float()
	return time.Duration(float64(s.Period.duration()) / max(times, 1))
}

// reconcile settles what a timing's parts mean together, and reports whether they can mean only one thing.
func (s *Schedule) reconcile() bool {
	daily, weekly := s.Period.Is(1) && s.Period.Unit == "d", s.Period.Is(1) && s.Period.Unit == "wk"
	perDay := len(s.Times) + len(s.When)
	if s.Frequency.IsZero() && !s.Period.IsZero() && perDay <= 1 && len(s.Days) <= 1 && !slices.ContainsFunc(s.When, isEveryMeal) {
		s.Frequency = exactly(1, "")
	}
	switch {
	case !s.Period.IsZero() && s.Over.duration() > s.Period.duration():
		return false // The sender may have meant the length of the course.
	case s.Count.Is(1) && (s.Frequency.IsZero() || s.Frequency.Is(1)):
		s.Frequency, s.Period = Span{}, Span{} // A single dose has no "every day".
		return perDay <= 1 && len(s.Days) <= 1
	case s.Count.Is(1):
		return false
	case s.Period.IsZero() && !s.Frequency.IsZero():
		// "3 times" is whole only beside the three times of day.
		whole := s.Frequency.Is(perDay) || s.Frequency.Is(1) && len(s.Days)+len(s.Events) > 0
		s.Frequency = Span{}
		return whole
	case s.Frequency.IsZero():
		return true
	case daily && len(s.Times) > 0 && !s.Frequency.Is(len(s.Times)), daily && s.Frequency.High.compare(exactly(perDay, "").High) < 0:
		return false
	case len(s.Days) == len(weekdays) && daily:
		s.Days = nil
	case len(s.Days) > 0 && weekly:
		return s.Frequency.Is(len(s.Days) * max(perDay, 1))
	case len(s.Days) > 0 && s.Period.Unit == "d" && !daily:
		return s.Frequency.Is(1) && len(s.Days) == 1 && (s.Period.Is(7) || s.Period.Is(14) || s.Period.Is(28))
	}
	return true
}

func isEveryMeal(event string) bool { return event == "C" || event == "AC" || event == "PC" }
