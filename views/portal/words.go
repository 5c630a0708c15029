package portal

import (
	"context"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

func partName(ctx context.Context, part chart.Part) string {
	return ui.T(ctx, "portal.part."+string(part))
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

// whenExactly has the time of day too, if that is known.
func whenExactly(ctx context.Context, at chart.Moment) string {
	if at.Timed {
		return locales.Moment(ui.PageOf(ctx).Language, at.Time)
	}
	return when(ctx, at)
}

// during is a date, or the two ends of a period.
func during(ctx context.Context, at, until chart.Moment) string {
	from, to := whenExactly(ctx, at), whenExactly(ctx, until)
	switch {
	case to == "" || to == from:
		return from
	case from == "":
		return ui.T(ctx, "portal.until", "Date", to)
	}
	return ui.T(ctx, "portal.period", "From", from, "To", to)
}

func termOf(ctx context.Context, term chart.Term) string {
	switch {
	case term.Code != "" && term.Text != "":
		return ui.T(ctx, "portal.term."+term.Code) + " (" + term.Text + ")"
	case term.Code != "":
		return ui.T(ctx, "portal.term."+term.Code)
	case term.Sent != "":
		return ui.T(ctx, "portal.code", "Code", term.Sent)
	}
	return term.Text
}

// amountOf writes an amount with no trailing zeros, and a unit that is counted in words that agree with it.
func amountOf(ctx context.Context, span chart.Span) string {
	figures := figuresOf(ctx, span)
	form, unitOfTime := chart.DoseForm(span.Unit), chart.TimeUnit(span.Unit)
	switch {
	case span.IsZero():
		return ""
	case form != "":
		return counted(ctx, "portal.term.form."+form, span)
	case unitOfTime != "":
		return counted(ctx, "portal.term.time."+unitOfTime, span)
	case span.Unit == "":
		return figures
	}
	return figures + "\u00a0" + span.Unit
}

// figuresOf is "2", "1 to 2", "up to 2" or "at least 1".
func figuresOf(ctx context.Context, span chart.Span) string {
	low, high := number(ctx, span.Low.Trimmed()), number(ctx, span.High.Trimmed())
	switch {
	case low == high:
		return low
	case low == "":
		return ui.T(ctx, "portal.at_most", "High", high)
	case high == "":
		return ui.T(ctx, "portal.at_least", "Low", low)
	}
	return ui.T(ctx, "portal.from_to", "Low", low, "High", high)
}

// counted fills in a message that has a singular. French has it below 2, and English up to 1.
func counted(ctx context.Context, id string, span chart.Span) string {
	size, known := span.High.Float()
	if !known {
		size, _ = span.Low.Float()
	}
	count := 2
	if size <= 1 || size < 2 && ui.PageOf(ctx).Language == people.French {
		count = 1
	}
	return ui.N(ctx, id, count, "Count", figuresOf(ctx, span))
}

// listOf is "a, b and c".
func listOf(ctx context.Context, all []string) string {
	if len(all) < 2 {
		return strings.Join(all, "")
	}
	return ui.T(ctx, "portal.and", "Most", strings.Join(all[:len(all)-1], ", "), "Last", all[len(all)-1])
}

// joined leaves out what is empty.
func joined(separator string, parts ...string) string {
	var said []string
	for _, part := range parts {
		if part != "" {
			said = append(said, part)
		}
	}
	return strings.Join(said, separator)
}

// inSentence lowers the capital that words begin with, unless it is an abbreviation's or one of several.
func inSentence(words string) string {
	first, size := utf8.DecodeRuneInString(words)
	if second, _ := utf8.DecodeRuneInString(words[size:]); !unicode.IsLower(second) || isTitle(words) {
		return words
	}
	return string(unicode.ToLower(first)) + words[size:]
}

func isTitle(words string) bool {
	all := strings.Fields(words)
	return len(all) > 1 && all[1] != strings.ToLower(all[1])
}

func capitalized(words string) string {
	first, size := utf8.DecodeRuneInString(words)
	if words == "" {
		return ""
	}
	return string(unicode.ToUpper(first)) + words[size:]
}

func fileSize(ctx context.Context, bytes int) string {
	if bytes < 1e6 {
		return ui.T(ctx, "portal.kilobytes", "Size", strconv.Itoa((bytes+999)/1000))
	}
	return ui.T(ctx, "portal.megabytes", "Size", number(ctx, chart.Decimal(strconv.FormatFloat(float64(bytes)/1e6, 'f', 1, 64))))
}
