package oversight

import (
	"strconv"

	"vestibule/models/calendar"
	"vestibule/models/oversight"
)

// weekly is a stacked bar for each week. Bars are SVG, because the content security policy allows no inline style.
type weekly struct {
	// series are the message IDs of the parts of each bar.
	series []string
	starts []calendar.Date
	counts [][]int
}

func byWeek[Name ~string](f oversight.Figures, family string, names []Name, counts func(oversight.Week) []int) (w weekly) {
	for _, name := range names {
		w.series = append(w.series, family+string(name))
	}
	for _, week := range f.Weeks {
		w.starts, w.counts = append(w.starts, week.Start), append(w.counts, counts(week))
	}
	return w
}

func sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

func (w weekly) longest() (longest int) {
	for _, counts := range w.counts {
		longest = max(longest, sum(counts))
	}
	return longest
}

func (w weekly) total(series int) (total int) {
	for _, counts := range w.counts {
		total += counts[series]
	}
	return total
}

// share is part of whole as an SVG length.
func share(part, whole int) string {
	return strconv.FormatFloat(100*float64(part)/float64(max(whole, 1)), 'f', 2, 64) + "%"
}
