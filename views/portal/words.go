package portal

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

func partName(ctx context.Context, part chart.Part) string {
	return ui.T(ctx, "portal.part."+string(part))
}

func titleOf(ctx context.Context, item chart.Item) string {
	switch {
	case item.Title != "":
		return item.Title
	case item.Part == chart.Visits:
		return ui.T(ctx, "portal.untitled_visit")
	}
	return ui.T(ctx, "portal.untitled_document")
}

func (r run) title(ctx context.Context) string {
	if _, err := strconv.Atoi(r.heading); err == nil {
		return r.heading
	}
	return ui.T(ctx, "portal.heading."+r.heading)
}

// when says no more of a date than is known.
func when(ctx context.Context, at chart.Moment) string {
	switch at.Precision {
	case chart.ToYear:
		return strconv.Itoa(at.Time.Year())
	case chart.ToMonth:
		return locales.Month(ui.PageOf(ctx).Language, at.Time.Month()) + " " + strconv.Itoa(at.Time.Year())
	case chart.ToDay:
		return ui.Date(ctx, at.Date())
	}
	return ""
}

// number writes a decimal with the language's mark and all its digits.
func number(ctx context.Context, value chart.Decimal) string {
	if ui.PageOf(ctx).Language == people.French {
		return strings.Replace(string(value), ".", ",", 1)
	}
	return string(value)
}

func withUnit(ctx context.Context, value chart.Decimal, unit string) string {
	if unit == "" || unit == "%" && ui.PageOf(ctx).Language != people.French {
		return number(ctx, value) + unit
	}
	return number(ctx, value) + "\u00a0" + unit
}

func valueOf(ctx context.Context, measure chart.Measure) string {
	switch {
	case measure.Value != "":
		return strings.TrimSpace(measure.Comparator + " " + withUnit(ctx, measure.Value, measure.Unit))
	case measure.Answer == nil:
		return measure.Text
	case *measure.Answer:
		return ui.T(ctx, "portal.yes")
	}
	return ui.T(ctx, "portal.no")
}

func rangeOf(ctx context.Context, measure chart.Measure) string {
	low, high := withUnit(ctx, measure.Low, measure.Unit), withUnit(ctx, measure.High, measure.Unit)
	switch {
	case measure.Low != "" && measure.High != "":
		return ui.T(ctx, "portal.range_between", "Low", number(ctx, measure.Low), "High", high)
	case measure.Low != "":
		return ui.T(ctx, "portal.range_from", "Low", low)
	case measure.High != "":
		return ui.T(ctx, "portal.range_up_to", "High", high)
	case measure.RangeText != "":
		return ui.T(ctx, "portal.range_text", "Text", measure.RangeText)
	}
	return ""
}

// bloodPressure is "120/80 mmHg", the way that everyone knows it, if that is what the measures are.
func bloodPressure(ctx context.Context, measures []chart.Measure) string {
	top := slices.IndexFunc(measures, func(m chart.Measure) bool { return m.Code == "http://loinc.org|8480-6" && m.Value != "" })
	bottom := slices.IndexFunc(measures, func(m chart.Measure) bool { return m.Code == "http://loinc.org|8462-4" && m.Value != "" })
	if len(measures) != 2 || top < 0 || bottom < 0 {
		return ""
	}
	return number(ctx, measures[top].Value) + "/" + valueOf(ctx, measures[bottom])
}

// inBrief is a result on one line.
func inBrief(ctx context.Context, item chart.Item) string {
	switch len(item.Measures) {
	case 0:
		return ""
	case 1:
		return valueOf(ctx, item.Measures[0])
	}
	return cmp.Or(bloodPressure(ctx, item.Measures), ui.N(ctx, "portal.values", len(item.Measures)))
}

func directions(ctx context.Context, dose chart.Dose) string {
	// In a dose, "1.0" is too easily read as ten.
	if amount, ok := chart.Decimal(dose.Amount).Float(); ok {
		dose.Amount = strconv.FormatFloat(amount, 'f', -1, 64)
	}
	var parts []string
	switch {
	case dose.Text != "":
		parts = append(parts, strings.TrimSuffix(dose.Text, "."))
	case dose.Unit != "" && dose.Amount != "":
		parts = append(parts, withUnit(ctx, chart.Decimal(dose.Amount), dose.Unit))
	case dose.Amount != "":
		parts = append(parts, ui.T(ctx, "portal.dose_amount", "Amount", number(ctx, chart.Decimal(dose.Amount))))
	}
	if dose.Text == "" && dose.Times > 0 {
		parts = append(parts, ui.N(ctx, "portal.times", dose.Times)+" "+ui.N(ctx, "portal.every."+dose.Period, dose.Every))
	}
	if said := strings.ToLower(dose.Text); dose.AsNeeded && !strings.Contains(said, "needed") && !strings.Contains(said, "besoin") {
		parts = append(parts, ui.T(ctx, "portal.as_needed"))
	}
	return strings.Join(parts, ", ")
}

// gist is the line or two under an item's title in a list.
func gist(ctx context.Context, item chart.Item) (main, aside string) {
	date := when(ctx, item.At)
	switch item.Part {
	case chart.Medications:
		if item.IsCurrent() {
			return allDirections(ctx, item), ""
		}
		return "", labelled(ctx, "portal.prescribed_on", date)
	case chart.Allergies:
		return strings.Join(item.Reactions, ", "), ""
	case chart.Conditions:
		return "", labelled(ctx, "portal.began_on", date)
	case chart.Results:
		return inBrief(ctx, item), date
	default:
		return "", strings.TrimSpace(date + "\n" + item.By)
	}
}

func labelled(ctx context.Context, id, date string) string {
	if date == "" {
		return ""
	}
	return ui.T(ctx, id, "Date", date)
}

func allDirections(ctx context.Context, item chart.Item) string {
	steps := make([]string, len(item.Doses))
	for i, dose := range item.Doses {
		steps[i] = directions(ctx, dose)
	}
	return strings.Join(steps, " · ")
}

type fact struct{ label, value string }

// factsOf lists what is known of an item, each with the ID of its label.
func factsOf(ctx context.Context, item chart.Item) []fact {
	at, until, by := "portal.date", "portal.ended", "portal.by"
	switch item.Part {
	case chart.Medications:
		at, by = "portal.prescribed", "portal.prescriber"
	case chart.Allergies, chart.Conditions:
		at = "portal.began"
	case chart.Visits:
		by = "portal.seen_by"
	default:
	}
	ended := when(ctx, item.Until)
	if item.Part == chart.Visits && ended == when(ctx, item.At) {
		ended = ""
	}
	return slices.DeleteFunc([]fact{
		{"portal.directions", allDirections(ctx, item)}, {"portal.reaction", strings.Join(item.Reactions, ", ")},
		{"portal.reason", strings.Join(item.Reasons, ", ")},
		{at, when(ctx, item.At)}, {until, ended}, {by, item.By}, {"portal.place", item.Place},
	}, func(f fact) bool { return f.value == "" })
}

func fileSize(ctx context.Context, bytes int) string {
	if bytes < 1e6 {
		return ui.T(ctx, "portal.kilobytes", "Size", strconv.Itoa((bytes+999)/1000))
	}
	return ui.T(ctx, "portal.megabytes", "Size", number(ctx, chart.Decimal(strconv.FormatFloat(float64(bytes)/1e6, 'f', 1, 64))))
}
