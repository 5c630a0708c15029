package calendar_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"vestibule/models/calendar"
)

func TestALeapDayBirthdayFallsOnTheFirstOfMarch(t *testing.T) {
	born := calendar.MustParse("2012-02-29")
	for day, want := range map[string]int{"2026-02-28": 13, "2026-03-01": 14, "2028-02-28": 15, "2028-02-29": 16} {
		if got := born.AgeOn(calendar.MustParse(day)); got != want {
			t.Errorf("on %s: age %d, want %d", day, got, want)
		}
	}
}

func TestAgeRisesOnEachBirthdayAndNotBefore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		born := calendar.MustParse("1900-01-01").AddDays(rapid.IntRange(0, 45000).Draw(t, "days"))
		age := rapid.IntRange(1, 110).Draw(t, "age")
		birthday := born.AddYears(age)
		if born.AgeOn(birthday) != age || born.AgeOn(birthday.AddDays(-1)) != age-1 {
			t.Fatalf("born %s is not first %d on %s", born, age, birthday)
		}
		if back, err := calendar.Parse(born.String()); err != nil || back != born {
			t.Fatalf("%s came back as %s, %v", born, back, err)
		}
	})
}

func TestTodayIsTheClinicsDayNotTheServers(t *testing.T) {
	toronto, _ := time.LoadLocation("America/Toronto")
	clock := calendar.Clock{Zone: toronto, Source: func() time.Time { return time.Date(2027, 1, 1, 3, 0, 0, 0, time.UTC) }}
	if got := clock.Today().String(); got != "2026-12-31" {
		t.Errorf("got %s", got)
	}
}

func TestTypedDates(t *testing.T) {
	for typed, want := range map[calendar.Typed]string{
		{"1951", "3", "27"}:       "1951-03-27",
		{" 1951 ", "03", "07"}:    "1951-03-07",
		{"1951", "Mars", "1er"}:   "1951-03-01",
		{"1951", "FÉVR.", "2"}:    "1951-02-02",
		{"1951", "sept", "30"}:    "1951-09-30",
		{"51", "3", "27"}:         "",
		{"1951", "27", "3"}:       "",
		{"1951", "2", "29"}:       "",
		{"1951", "jui", "1"}:      "", // Juin or juillet.
		{"1951", "", "1"}:         "",
		{"1951", "-3", "1"}:       "",
		{"99999999999", "1", "1"}: "",
	} {
		if got, ok := typed.Date(); got.String() != want || ok != (want != "") {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
