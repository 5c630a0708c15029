package videocheck

import (
	"strconv"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/fault"
	"vestibule/models/fold"
)

const furthestDays = 90

// When is the time of a visit, as a clerk enters it.
type When struct {
	Now  bool
	Date calendar.Typed
	// Time is on the clinic's clock, as "14:30".
	Time string
}

func (w When) moment(clock calendar.Clock) (time.Time, error) {
	now := clock.Now()
	if w.Now {
		return now, nil
	}
	date, ok := w.Date.Date()
	if !ok {
		return now, fault.Field("date", "problem.video_date_invalid")
	}
	wall := date.String() + " " + fold.Tidy(w.Time)
	moment, err := time.ParseInLocation("2006-01-02 15:04", wall, clock.Zone)
	asTyped, _ := time.Parse("2006-01-02 15:04", wall)
	switch {
	case err != nil || moment.Hour() != asTyped.Hour(): // The second is the hour that spring skips.
		return now, fault.Field("time", "problem.video_time_invalid")
	case !moment.After(now):
		return now, fault.Field("time", "problem.video_time_past")
	case date.After(clock.Today().AddDays(furthestDays)):
		return now, fault.Field("date", "problem.video_date_far").With(strconv.Itoa(furthestDays))
	}
	return moment, nil
}
