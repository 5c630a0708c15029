package chart

import "slices"

// Topic is the items about one thing, such as every prescription of one drug: the current ones
// first, then the newest. It is never empty. A visit or a document is a topic by itself.
type Topic []Item

// Lead is the item that stands for the topic.
func (t Topic) Lead() Item { return t[0] }

// maxPanelDepth is how deep panels are followed into one another.
const maxPanelDepth = 4

// withMembers gives each item its Results, from among the others.
func withMembers(items []Item) []Item {
	byKey := map[string][]int{}
	for i, item := range items {
		for _, key := range item.Keys {
			byKey[key] = append(byKey[key], i)
		}
	}
	var filled func(i, depth int, seen map[int]bool) Item
	filled = func(i, depth int, seen map[int]bool) Item {
		item := items[i]
		item.Results = nil
		for _, key := range item.Members {
			// A key that two sources have used is left out, rather than show the wrong result.
			if found := byKey[key]; len(found) == 1 && !seen[found[0]] && depth < maxPanelDepth {
				seen[found[0]] = true
				item.Results = append(item.Results, filled(found[0], depth+1, seen))
			}
		}
		return item
	}
	all := slices.Clone(items)
	for i, item := range items {
		if len(item.Members) > 0 {
			all[i] = filled(i, 0, map[int]bool{i: true})
		}
	}
	return all
}

// LacksMembers reports whether the item points at results that are not among its Results.
func (i Item) LacksMembers() bool {
	return slices.ContainsFunc(i.Members, func(key string) bool { return !i.reaches(key) })
}

func (i Item) reaches(key string) bool {
	return slices.ContainsFunc(i.Results, func(member Item) bool { return slices.Contains(member.Keys, key) || member.reaches(key) })
}

// Point is a value at a moment.
type Point struct {
	At Moment
	Measure
}

// Trend is the exact values of one measure in one unit, oldest first. It has at least two.
type Trend []Point

// Trends finds what was measured repeatedly in a topic.
func (t Topic) Trends() []Trend {
	var trends []Trend
	places := map[string]int{}
	for _, item := range slices.Backward(t) {
		if item.At.IsZero() || item.DidNotHappen() || item.IsPartial() {
			continue
		}
		times := map[string]int{}
		for _, measure := range item.Measures {
			times[measure.series()]++
		}
		for _, measure := range item.Measures {
			series := measure.series()
			// Two values that nothing tells apart cannot both be the next point.
			if _, exact := measure.Exact(); !exact || times[series] > 1 {
				continue
			}
			if _, ok := places[series]; !ok {
				places[series] = len(trends)
				trends = append(trends, nil)
			}
			trends[places[series]] = append(trends[places[series]], Point{item.At, measure})
		}
	}
	return slices.DeleteFunc(trends, func(trend Trend) bool { return trend[0].At.Time.Equal(trend[len(trend)-1].At.Time) })
}

// series is the same for measures that may share a chart.
func (m Measure) series() string {
	return subjectOf(m.Code, m.Name, m.context().Facts) + "\n" + m.Unit
}
