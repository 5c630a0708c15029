package portal

import (
	"context"
	"slices"
	"strings"

	"vestibule/models/chart"
	"vestibule/views/ui"
)

// factsOf lists what is known of an item.
func factsOf(ctx context.Context, item chart.Item) (facts []Fact) {
	add := func(label, value string) {
		if value != "" {
			facts = append(facts, Fact{ui.T(ctx, label), value})
		}
	}
	how, by := "portal.directions_on_file", "portal.by"
	if item.IsCurrent() {
		how = "portal.directions"
	}
	add(how, allDirections(ctx, item))
	add("portal.reaction", strings.Join(item.Reactions, ", "))
	add("portal.reason", strings.Join(item.Reasons, ", "))
	switch item.Part {
	case chart.Medications:
		at := "portal.noted"
		if !item.Unprescribed {
			at, by = "portal.prescribed", "portal.prescriber"
		}
		add(at, when(ctx, item.At))
		if item.Starts.Date() != item.At.Date() {
			add("portal.starts", when(ctx, item.Starts))
		}
		add("portal.ends", when(ctx, item.Until))
	case chart.Allergies, chart.Conditions:
		add("portal.began", when(ctx, item.At))
		add("portal.ended", when(ctx, item.Until))
	case chart.Visits:
		by = "portal.seen_by"
		add("portal.date", dateOf(ctx, item))
		if item.Until.Date() != item.At.Date() && !item.At.IsZero() {
			add("portal.ended", whenExactly(ctx, item.Until))
		}
	case chart.Results:
		add("portal.date", during(ctx, item.At, item.Until))
	default:
		if item.Until.IsZero() || item.Until.Date() == item.At.Date() {
			add("portal.date", dateOf(ctx, item))
		} else {
			add("portal.covers", dateOf(ctx, item))
		}
	}
	add(by, item.By)
	add("portal.place", item.Place)
	return append(facts, wordFacts(ctx, item.Facts)...)
}

// wordFacts puts the facts that share a label together.
func wordFacts(ctx context.Context, facts []chart.Fact) (worded []Fact) {
	for _, fact := range facts {
		label, value := ui.T(ctx, "portal.fact."+fact.Label), amountOf(ctx, fact.Amount)
		switch {
		case !fact.At.IsZero() || !fact.Until.IsZero():
			value = capitalized(datesOf(ctx, fact))
		case fact.Term.Text != "":
			value = termOf(ctx, fact.Term)
		case value == "":
			value = capitalized(termOf(ctx, fact.Term))
		}
		if at := slices.IndexFunc(worded, func(other Fact) bool { return other.Label == label }); at >= 0 {
			worded[at].Value += "\n" + value
		} else {
			worded = append(worded, Fact{label, value})
		}
	}
	return worded
}

// openPeriod marks dates of which the first alone is a beginning, and not a day.
var openPeriod = chart.Term{Code: "period"}

func datesOf(ctx context.Context, fact chart.Fact) string {
	if fact.Term == openPeriod && fact.Until.IsZero() {
		return ui.T(ctx, "portal.since", "Date", whenExactly(ctx, fact.At))
	}
	return during(ctx, fact.At, fact.Until)
}
