package portal

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"vestibule/models/chart"
	"vestibule/models/fold"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

// allDirections is a line for each step and each remark.
func allDirections(ctx context.Context, item chart.Item) string {
	var lines []string
	for _, dose := range item.Doses {
		line := directions(ctx, dose)
		switch {
		case dose.Then:
			line = ui.T(ctx, "portal.dose.then", "Words", inSentence(line))
		case dose.Also:
			line = ui.T(ctx, "portal.dose.also", "Words", inSentence(line))
		case dose.Text == "":
			line = capitalized(line)
		}
		lines = append(lines, line)
	}
	if item.Unsaid {
		lines = append(lines, ui.T(ctx, "portal.dose.unsaid"))
	}
	return strings.Join(lines, "\n")
}

// directions is the prescriber's words, which always lead, or else the whole schedule.
func directions(ctx context.Context, dose chart.Dose) string {
	schedule := scheduleOf(dose)
	if dose.Text == "" {
		return composed(ctx, schedule)
	}
	text := strings.TrimSuffix(dose.Text, ".")
	schedule.Limits = unsaidIn(dose.Text, schedule.Limits)
	switch rest := composed(ctx, schedule); rest {
	case "":
		return text
	case ui.T(ctx, "portal.dose.as_needed"):
		return text + ", " + rest
	default:
		return text + "\n" + ui.T(ctx, "portal.dose.also_recorded", "Words", rest)
	}
}

// scheduleOf makes a Schedule for a dose that was stored before there were any.
func scheduleOf(dose chart.Dose) chart.Schedule {
	if dose.Schedule != nil {
		return *dose.Schedule
	}
	exactly := func(number, unit string) chart.Span {
		return chart.Span{Low: chart.Decimal(number), High: chart.Decimal(number), Unit: unit}
	}
	schedule := chart.Schedule{Limits: chart.Limits{AsNeeded: dose.AsNeeded}}
	if dose.Text == "" {
		schedule.Amount = exactly(dose.Amount, dose.Unit)
	}
	if dose.Text == "" && dose.Times > 0 {
		schedule.Frequency, schedule.Period = exactly(strconv.Itoa(dose.Times), ""), exactly(strconv.Itoa(dose.Every), dose.Period)
	}
	return schedule
}

// unsaidIn drops "as needed" if a text says it, with its reason. A maximum bears repeating.
func unsaidIn(text string, limits chart.Limits) chart.Limits {
	saysSo := slices.ContainsFunc(fold.Words(text), func(word string) bool {
		return word == "needed" || word == "required" || word == "prn" || word == "besoin"
	})
	if saysSo && strings.Contains(fold.Key(text), fold.Key(limits.NeededFor.Text)) {
		limits.AsNeeded, limits.NeededFor = false, chart.Term{}
	}
	return limits
}

// composed says a schedule in the order of a pharmacy's label: how much, how, how often, for how long, and at most.
func composed(ctx context.Context, s chart.Schedule) string {
	say := func(id, name, value string) string {
		if value == "" {
			return ""
		}
		return ui.T(ctx, id, name, value)
	}
	amount := amountOf(ctx, s.Amount)
	if s.Amount.Unit == "" {
		amount = say("portal.dose.at_a_time", "Amount", amount)
	}
	route, method := inSentence(termOf(ctx, s.Route)), inSentence(termOf(ctx, s.Method))
	if s.Route.Code != "" {
		amount, route = joined(" ", amount, route), ""
	}
	need := say("portal.dose.as_needed_for", "Why", inSentence(termOf(ctx, s.NeededFor)))
	if s.AsNeeded && need == "" {
		need = ui.T(ctx, "portal.dose.as_needed")
	}
	// Some sources give the timing both in figures and in words.
	often, worded := howOften(ctx, s), " "+strings.ToLower(s.Timing.Text)+" "
	if strings.Contains(worded, " "+often+" ") {
		often = ""
	}
	if strings.Contains(worded, " "+need+" ") {
		need = ""
	}
	return joined(", ",
		amount, route, method, say("portal.dose.site", "Site", inSentence(termOf(ctx, s.Site))),
		say("portal.dose.rate", "Rate", ratioOf(ctx, s.Rate)), say("portal.dose.over", "Time", amountOf(ctx, s.Over)),
		often, inSentence(termOf(ctx, s.Timing)), timesOfDay(ctx, s), need, howLong(ctx, s),
		say("portal.dose.most_per_dose", "Amount", amountOf(ctx, s.MaxPerDose)),
		say("portal.dose.most", "Amount", ratioOf(ctx, s.MaxPerPeriod)),
		say("portal.dose.most_ever", "Amount", amountOf(ctx, s.MaxEver)),
	)
}

// ratioOf is "4 tablets a day" or "8 tablets in 24 hours".
func ratioOf(ctx context.Context, ratio chart.Ratio) string {
	amount := amountOf(ctx, ratio.Amount)
	switch {
	case ratio.Per.IsZero():
		return amount
	case ratio.Per.Is(1):
		return amount + " " + ui.T(ctx, "portal.dose.per."+ratio.Per.Unit)
	}
	return ui.T(ctx, "portal.dose.each", "Amount", amount, "Time", amountOf(ctx, ratio.Per))
}

// howOften never says "a day" of a drug that is for some days only.
func howOften(ctx context.Context, s chart.Schedule) string {
	const week = 7
	often := frequencyOf(ctx, s)
	if len(s.Days) == 0 {
		return often
	}
	if len(s.Days) == week {
		return joined(", ", often, ui.T(ctx, "portal.dose.every_day"))
	}
	var names []string
	for _, day := range s.Days {
		names = append(names, ui.T(ctx, "portal.dose.day."+day))
	}
	days := ui.T(ctx, "portal.dose.on_days", "Days", listOf(ctx, names))
	daily := s.Period.Is(1) && s.Period.Unit == "d"
	switch {
	case daily && s.Frequency.Is(1) && len(s.Days) == 1:
		return ui.T(ctx, "portal.dose.weekly") + ", " + days
	case daily && s.Frequency.IsZero():
		return days
	case daily:
		return days + ", " + ui.T(ctx, "portal.dose.those_days", "Times", timesOf(ctx, s.Frequency))
	}
	return joined(", ", often, days)
}

func timesOf(ctx context.Context, frequency chart.Span) string {
	if frequency.Is(1) {
		return ui.N(ctx, "portal.dose.times", 1)
	}
	return ui.T(ctx, "portal.dose.times", "Count", figuresOf(ctx, frequency))
}

func frequencyOf(ctx context.Context, s chart.Schedule) string {
	switch {
	case s.Period.IsZero():
		return ""
	case s.Period.Is(1) && !s.Frequency.IsZero():
		return timesOf(ctx, s.Frequency) + " " + ui.T(ctx, "portal.dose.per."+s.Period.Unit)
	case s.Period.Is(1) && s.Period.Unit == "d":
		return ui.T(ctx, "portal.dose.every_day")
	case s.Period.Is(1) && s.Period.Unit == "wk":
		return ui.T(ctx, "portal.dose.every_week")
	}
	every := ui.T(ctx, "portal.dose.every."+s.Period.Unit, "Count", figuresOf(ctx, s.Period))
	if s.Frequency.IsZero() || s.Frequency.Is(1) {
		return every
	}
	return timesOf(ctx, s.Frequency) + " " + every
}

func timesOfDay(ctx context.Context, s chart.Schedule) string {
	var clock, events, dates []string
	for _, text := range s.Times {
		at, _ := time.Parse(time.TimeOnly, text)
		clock = append(clock, locales.Time(ui.PageOf(ctx).Language, at))
	}
	// An offset runs back from bedtime, and on from waking.
	relative := map[string]string{"HS": "portal.dose.before_bed", "WAKE": "portal.dose.after_waking"}
	for _, event := range s.When {
		id, offset := "portal.dose.when."+event, amountOf(ctx, chart.Span{Low: s.Offset, High: s.Offset, Unit: "min"})
		if offset != "" {
			id = cmp.Or(relative[event], id)
		}
		events = append(events, joined(" ", offset, ui.T(ctx, id)))
	}
	if len(clock) > 0 {
		events = append(events, ui.T(ctx, "portal.dose.at", "Times", listOf(ctx, clock)))
	}
	for _, event := range s.Events {
		dates = append(dates, whenExactly(ctx, event))
	}
	if len(dates) == 0 {
		return listOf(ctx, events)
	}
	return joined(", ", listOf(ctx, events), ui.T(ctx, "portal.dose.on_dates", "Dates", listOf(ctx, dates)))
}

func howLong(ctx context.Context, s chart.Schedule) string {
	var count, course, dates string
	switch {
	case s.Count.Is(1):
		count = ui.T(ctx, "portal.dose.once")
	case !s.Count.IsZero():
		count = ui.T(ctx, "portal.dose.count", "Count", figuresOf(ctx, s.Count))
	}
	if !s.Course.IsZero() {
		course = ui.T(ctx, "portal.dose.course", "Time", amountOf(ctx, s.Course))
	}
	if !s.From.IsZero() || !s.Until.IsZero() {
		dates = datesOf(ctx, chart.Fact{Term: openPeriod, At: s.From.Day(), Until: s.Until.Day()})
	}
	return joined(", ", count, course, dates)
}
