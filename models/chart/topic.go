package chart

import (
	"cmp"
	"slices"
)

// Topic is the items about one thing, such as every prescription of one drug: the current ones
// first, then the newest. It is never empty. A visit or a document is a topic by itself.
type Topic []Item

// Lead is the item that stands for the topic.
func (t Topic) Lead() Item { return t[0] }

func topicsOf(part Part, all []Item) []Topic {
	items := slices.DeleteFunc(slices.Clone(all), func(item Item) bool { return item.Part != part })
	slices.SortStableFunc(items, func(a, b Item) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), b.At.Time.Compare(a.At.Time), cmp.Compare(a.Title, b.Title))
	})
	var topics []Topic
	places := map[string]int{}
	for _, item := range items {
		// Two prescriptions of one drug may both be live, and neither may hide the other.
		alone := part == Visits || part == Documents || part == Medications && item.IsCurrent()
		if place, ok := places[item.Code]; ok && !alone {
			topics[place] = append(topics[place], item)
			continue
		}
		places[item.Code] = len(topics)
		topics = append(topics, Topic{item})
	}
	return topics
}

func rank(item Item) int {
	switch {
	case item.IsCurrent() && item.Serious:
		return 0
	case item.IsCurrent():
		return 1
	case item.DidNotHappen():
		return 3 // What did not happen must not stand for what did.
	}
	return 2
}

// membersOf leaves out a member whose key two sources have used, rather than show the wrong result.
func membersOf(report Item, results []Item) (members []Item) {
	byKey := map[string][]Item{}
	for _, result := range results {
		for _, key := range result.Keys {
			byKey[key] = append(byKey[key], result)
		}
	}
	for _, key := range report.Members {
		if len(byKey[key]) == 1 {
			members = append(members, byKey[key][0])
		}
	}
	return members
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
	places := map[[2]string]int{}
	for _, item := range slices.Backward(t) {
		for _, measure := range item.Measures {
			if _, exact := measure.Exact(); !exact || item.At.IsZero() || item.Status == Cancelled {
				continue
			}
			key := [2]string{measure.Code, measure.Unit}
			if _, ok := places[key]; !ok {
				places[key], trends = len(trends), append(trends, nil)
			}
			trends[places[key]] = append(trends[places[key]], Point{item.At, measure})
		}
	}
	return slices.DeleteFunc(trends, func(trend Trend) bool { return trend[0].At.Time.Equal(trend[len(trend)-1].At.Time) })
}
