package portal

import (
	"encoding/json"
	"testing"
	"time"

	"pgregory.net/rapid"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/views/ui"
)

func TestDrawingsStayInTheirFrame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		decimal := rapid.Map(rapid.Float64(), func(value float64) chart.Decimal {
			text, _ := json.Marshal(value)
			return chart.Decimal(text)
		})
		bound := rapid.OneOf(decimal, rapid.Just[chart.Decimal](""))
		low, high := bound.Draw(t, "low"), bound.Draw(t, "high")
		var trend chart.Trend
		var places []float64
		for i, value := range rapid.SliceOfN(decimal, 2, 30).Draw(t, "values") {
			measure := chart.Measure{Value: value, Low: low, High: high}
			trend = append(trend, chart.Point{At: chart.Moment{Time: time.Unix(int64(i*i), 0)}, Measure: measure})
			drawn, _ := gaugeOf(measure)
			places = append(places, drawn.value)
		}
		drawn := plotOf(trend)
		for _, dot := range drawn.dots {
			places = append(places, dot.x, dot.y)
		}
		for _, place := range append(places, drawn.bandTop, drawn.bandTop+drawn.bandHeight) {
			if inside := place >= 0 && place <= 100.01; !inside {
				t.Fatalf("%v is outside, in %+v", place, drawn)
			}
		}
	})
}

func TestBandIsDrawnOnlyForOneRange(t *testing.T) {
	trend := chart.Trend{{Measure: chart.Measure{Value: "8", Low: "4", High: "6"}}, {Measure: chart.Measure{Value: "5", Low: "4", High: "6"}}}
	if drawn := plotOf(trend); drawn.bandTop != 50 || drawn.bandHeight != 40 || drawn.dots[0].y != 10 || drawn.dots[1].y != 70 {
		t.Errorf("drew %+v", drawn)
	}
	if trend[0].High = "9"; plotOf(trend).bandHeight != 0 {
		t.Error("drew one band for two ranges")
	}
}

func TestDirectionsInBothLanguages(t *testing.T) {
	for dose, want := range map[chart.Dose][2]string{
		{Amount: "0.50", Times: 1, Every: 1, Period: "d"}:    {"0.5 at a time, once a day", "0,5 à la fois, 1 fois par jour"},
		{Times: 2, Every: 3, Period: "wk", AsNeeded: true}:   {"2 times every 3 weeks, as needed", "2 fois toutes les 3 semaines, au besoin"},
		{Text: "Take as needed.", AsNeeded: true}:            {"Take as needed", "Take as needed"},
		{Text: "With food", Times: 1, Every: 1, Period: "d"}: {"With food", "With food"},
	} {
		for i, lang := range []people.Language{people.English, people.French} {
			if got := directions(ui.WithPage(t.Context(), &ui.Page{Language: lang}), dose); got != want[i] {
				t.Errorf("got %q, want %q", got, want[i])
			}
		}
	}
}
