package portal

import (
	"context"
	"slices"
	"strconv"

	"vestibule/models/chart"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

// Drawings place things by percentages and have no viewBox, so their lettering
// stays the size of the page's text however narrow the screen is.

func percent(value float64) string { return strconv.FormatFloat(value, 'f', 1, 64) + "%" }

// scale maps values from low to high onto percentages from start to end.
type scale struct{ low, high, start, end float64 }

func (s scale) at(value float64) float64 {
	// Halving first keeps the largest decimals from overflowing.
	span := s.high/2 - s.low/2
	if span <= 0 {
		return (s.start + s.end) / 2
	}
	return s.start + (value/2-s.low/2)/span*(s.end-s.start)
}

// gauge is a value's place along its reference range, which runs from one percentage to another.
type gauge struct{ from, to, value float64 }

func gaugeOf(measure chart.Measure) (gauge, bool) {
	value, exact := measure.Exact()
	low, hasLow := measure.Low.Float()
	high, hasHigh := measure.High.Float()
	var drawn gauge
	var along scale
	switch {
	case !exact:
		return gauge{}, false
	case hasLow && hasHigh && low < high:
		drawn, along = gauge{from: 28, to: 72}, scale{low, high, 28, 72}
	case hasHigh && !hasLow && high > 0:
		drawn, along = gauge{from: 0, to: 60}, scale{0, high, 0, 60}
	case hasLow && !hasHigh && low > 0:
		drawn, along = gauge{from: 40, to: 100}, scale{0, low, 0, 40}
	default:
		return gauge{}, false
	}
	drawn.value = min(max(along.at(value), 4), 96)
	return drawn, true
}

// plot is a trend ready to draw. Its y runs down from the top.
type plot struct {
	dots []dot
	// The band is the latest reference range. Its height is 0 if there is none, or if it has changed.
	bandTop, bandHeight float64
	ticks               []tick
}

// when has the time of day if the plot is all of one day.
func (p plot) when(ctx context.Context, at chart.Moment) string {
	if p.dots[0].At.Date() == p.dots[len(p.dots)-1].At.Date() {
		return whenExactly(ctx, at)
	}
	return when(ctx, at)
}

// axis is the least that tells one end of the plot from the other.
func (p plot) axis(ctx context.Context, at chart.Moment) string {
	first, last := p.dots[0].At.Date(), p.dots[len(p.dots)-1].At.Date()
	switch {
	case first == last && at.Timed:
		return locales.Time(ui.PageOf(ctx).Language, at.Time)
	case first.Year != last.Year || first.Month != last.Month:
		at.Precision = min(at.Precision, chart.ToMonth)
	}
	return when(ctx, at)
}

type dot struct {
	x, y float64
	chart.Point
}

type tick struct {
	y     float64
	label chart.Decimal
}

// plotOf draws the latest page of a trend, which is as many dots as a phone can keep apart.
func plotOf(trend chart.Trend) plot {
	trend = trend[max(len(trend)-pageSize, 0):]
	first, last := trend[0], trend[len(trend)-1]
	var marks []chart.Decimal // In the order that they deserve a label.
	if !slices.ContainsFunc(trend, func(p chart.Point) bool {
		return string(p.Low+p.High)+p.RangeText != "" && (p.Low != last.Low || p.High != last.High)
	}) {
		marks = slices.DeleteFunc([]chart.Decimal{last.High, last.Low}, func(bound chart.Decimal) bool {
			_, ok := bound.Float()
			return !ok
		})
	}
	banded := len(marks) > 0
	size := func(value chart.Decimal) float64 {
		size, _ := value.Float()
		return size
	}
	least, most := first.Value, first.Value
	for _, point := range trend {
		if size(point.Value) < size(least) {
			least = point.Value
		} else if size(point.Value) > size(most) {
			most = point.Value
		}
	}
	marks = append(marks, most, least)
	down := scale{size(least), size(most), 90, 10}
	for _, mark := range marks {
		down.low, down.high = min(down.low, size(mark)), max(down.high, size(mark))
	}
	across := scale{float64(first.At.Time.Unix()), float64(last.At.Time.Unix()), 5, 95}

	var drawn plot
	for _, point := range trend {
		drawn.dots = append(drawn.dots, dot{across.at(float64(point.At.Time.Unix())), down.at(size(point.Value)), point})
	}
	const labelHeight = 12
	for _, mark := range marks {
		y := down.at(size(mark))
		if !slices.ContainsFunc(drawn.ticks, func(other tick) bool { return max(y-other.y, other.y-y) < labelHeight }) {
			drawn.ticks = append(drawn.ticks, tick{y, mark})
		}
	}
	if banded {
		bottom := 100.0
		if last.High != "" {
			drawn.bandTop = down.at(size(last.High))
		}
		if last.Low != "" {
			bottom = down.at(size(last.Low))
		}
		drawn.bandHeight = max(bottom-drawn.bandTop, 0)
	}
	return drawn
}
