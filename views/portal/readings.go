package portal

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"vestibule/models/chart"
	"vestibule/views/ui"
)

// Reading is one value of a result, in the patient's words.
type Reading struct {
	Name   string   `json:"name,omitempty"`
	Value  string   `json:"value,omitempty"`
	Tags   []Tag    `json:"tags,omitempty"`
	Ranges []string `json:"ranges,omitempty"`
	Facts  []Fact   `json:"facts,omitempty"`
	Notes  []string `json:"notes,omitempty"`

	// measure is what a gauge is drawn from.
	measure  chart.Measure
	isNumber bool
}

func contextOf(measure chart.Measure) chart.Context {
	if measure.Context == nil {
		return chart.Context{}
	}
	return *measure.Context
}

// readingsOf words an item's own values. In doubt, nothing is derived from a range.
func readingsOf(ctx context.Context, item chart.Item, inDoubt bool) (readings []Reading) {
	for _, measure := range item.Measures {
		if item.DidNotHappen() && measure.HasValue() {
			continue
		}
		measure = measure.Rounded()
		more := contextOf(measure)
		reading := Reading{
			Value: valueOf(ctx, measure), Ranges: rangesOf(ctx, measure), Facts: wordFacts(ctx, more.Facts), Notes: more.Notes,
			Tags: append(flagTags(ctx, measure.Flags(), inDoubt), statusTags(ctx, more.Status, inDoubt)...), isNumber: measure.Value != "",
		}
		if measure.Code != item.Code || measure.Name != item.Title && measure.Name != "" {
			reading.Name = measureName(ctx, measure)
		}
		if absent := termOf(ctx, more.Absent); absent != "" && measure.HasValue() {
			reading.Notes = append([]string{absent}, reading.Notes...)
		}
		// A gauge says what a range would, so it is drawn only where the laboratory's flag agrees.
		unflagged := measure
		unflagged.Flag, unflagged.Context = "", nil
		if !inDoubt && measure.Verdict() == unflagged.Verdict() {
			reading.measure = measure
		}
		readings = append(readings, reading)
	}
	return readings
}

func measureName(ctx context.Context, measure chart.Measure) string {
	return nameOf(ctx, chart.Results, measure.Name, contextOf(measure).Bare)
}

// flagTags words flags. In doubt the laboratory's are quoted as its own, and ours are left out.
func flagTags(ctx context.Context, flags []chart.Flag, inDoubt bool) (tags []Tag) {
	for _, flag := range flags {
		tag := Tag{Text: termOf(ctx, flag.Term)}
		switch {
		case inDoubt && flag.Derived:
			continue
		case flag.Weight == chart.CriticalFlag:
			tag.Look = "critical"
		case inDoubt || flag.Quoted || flag.Term.Sent != "":
			tag.Text = ui.T(ctx, "portal.flagged", "Flag", tag.Text)
		case flag.Verdict != "":
			tag.Look = "verdict " + string(flag.Verdict)
			if flag.Verdict == chart.Within {
				tag.Text = ui.T(ctx, "portal.in_range")
			}
		case flag.Weight == chart.NotableFlag:
			tag.Look = string(ui.Caution)
		}
		tags = append(tags, tag)
	}
	return tags
}

// valueOf is a measure's value, or why it has none.
func valueOf(ctx context.Context, measure chart.Measure) string {
	more := contextOf(measure)
	switch {
	case measure.Value != "":
		comparator := strings.NewReplacer("<=", "≤", ">=", "≥").Replace(measure.Comparator)
		return strings.TrimSpace(comparator + " " + withUnit(ctx, measure.Rounded().Value, measure.Unit))
	case measure.Answer != nil && *measure.Answer:
		return ui.T(ctx, "portal.yes")
	case measure.Answer != nil:
		return ui.T(ctx, "portal.no")
	case !more.At.IsZero() || !more.Until.IsZero():
		return datesOf(ctx, chart.Fact{Term: more.Term, At: more.At, Until: more.Until})
	case measure.HasValue():
		return cmp.Or(measure.Text, termOf(ctx, more.Term))
	case !more.Absent.IsZero():
		return ui.T(ctx, "portal.no_value_why", "Why", termOf(ctx, more.Absent))
	}
	return ""
}

// rangesOf gives every range, with its kind and whom it is for.
func rangesOf(ctx context.Context, measure chart.Measure) (lines []string) {
	ranges := contextOf(measure).Ranges
	if measure.Context == nil && string(measure.Low+measure.High)+measure.RangeText != "" {
		span := chart.Span{Low: measure.Low, High: measure.High, Unit: measure.Unit}
		ranges = []chart.Range{{Span: span, Type: chart.Term{Code: "range.normal"}, Text: measure.RangeText}}
	}
	for _, each := range ranges {
		var whom []string
		for _, term := range each.AppliesTo {
			whom = append(whom, inSentence(termOf(ctx, term)))
		}
		if !each.Age.IsZero() {
			whom = append(whom, ui.T(ctx, "portal.range_age", "Age", amountOf(ctx, each.Age)))
		}
		label := cmp.Or(termOf(ctx, each.Type), ui.T(ctx, "portal.range"))
		lines = append(lines, ui.T(ctx, "portal.labelled", "Label", withAside(label, strings.Join(whom, ", ")), "Value", withAside(boundsOf(ctx, each), each.Text)))
	}
	return lines
}

func withAside(main, aside string) string {
	if main == "" || aside == "" {
		return main + aside
	}
	return main + " (" + aside + ")"
}

func boundsOf(ctx context.Context, r chart.Range) string {
	low, high := withUnit(ctx, r.Low, r.Unit), withUnit(ctx, r.High, r.Unit)
	from, upTo := ui.T(ctx, "portal.range_from", "Low", low), ui.T(ctx, "portal.range_up_to", "High", high)
	if r.LowExcluded {
		from = ui.T(ctx, "portal.range_above", "Low", low)
	}
	if r.HighExcluded {
		upTo = ui.T(ctx, "portal.range_below", "High", high)
	}
	switch {
	case r.IsZero():
		return ""
	case r.High == "":
		return from
	case r.Low == "":
		return upTo
	case r.LowExcluded || r.HighExcluded:
		return listOf(ctx, []string{from, upTo})
	}
	return ui.T(ctx, "portal.range_between", "Low", number(ctx, r.Low), "High", high)
}

// bloodPressure is "120/80 mmHg", the way that everyone knows it, if that is what the measures are.
func bloodPressure(ctx context.Context, measures []chart.Measure) string {
	top := slices.IndexFunc(measures, func(m chart.Measure) bool {
		return m.Code == "http://loinc.org|8480-6" && m.Value != "" && m.Comparator == ""
	})
	bottom := slices.IndexFunc(measures, func(m chart.Measure) bool {
		return m.Code == "http://loinc.org|8462-4" && m.Value != "" && m.Comparator == ""
	})
	if len(measures) != 2 || top < 0 || bottom < 0 || measures[top].Unit != measures[bottom].Unit {
		return ""
	}
	return number(ctx, measures[top].Rounded().Value) + "/" + valueOf(ctx, measures[bottom])
}

// inBrief is a result in a line or two.
func inBrief(ctx context.Context, item chart.Item) string {
	values := slices.DeleteFunc(slices.Clone(item.Measures), func(m chart.Measure) bool { return valueOf(ctx, m) == "" })
	switch {
	case item.DidNotHappen():
		return ""
	case len(values) == 0 && !item.HasResult() && len(item.Notes) == 0 && !item.IsPartial():
		return ui.T(ctx, "portal.no_value")
	case len(values) == 0:
		return ""
	case len(values) > 1 || len(item.Members) > 0 && values[0].Code != item.Code:
		return cmp.Or(bloodPressure(ctx, values), ui.N(ctx, "portal.values", len(values)+len(item.Results)))
	}
	only, more := values[0], contextOf(values[0])
	brief := valueOf(ctx, only)
	// A long report is read on its own page, where no line of it is cut off.
	const longest = 160
	if len(brief) > longest {
		return ui.T(ctx, "portal.long_value")
	}
	if only.Code != item.Code && only.Name != "" && only.Name != item.Title {
		brief = ui.T(ctx, "portal.labelled", "Label", only.Name, "Value", brief)
	}
	return withAside(brief, definingOf(ctx, more.Facts))
}
