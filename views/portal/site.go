// Package portal shows a health record: an overview, a list for each part, and a page for each item.
package portal

import (
	"slices"
	"strconv"

	"github.com/a-h/templ"

	"vestibule/models/chart"
	"vestibule/views/ui"
)

// Site is where a record's pages are.
type Site struct {
	// Base starts every link.
	Base string
	// Banner, if there is one, tops every page.
	Banner templ.Component
}

func (s Site) part(part chart.Part) string { return s.Base + "/" + string(part) }

func (s Site) item(item chart.Item) string { return s.part(item.Part) + "/" + item.ID.String() }

func (s Site) file(item chart.Item, file int) string {
	return s.item(item) + "/files/" + strconv.Itoa(file)
}

func (s Site) frame(frame ui.Frame) ui.Frame {
	frame.Banner, frame.Styles = s.Banner, []string{"portal.css", "document.css"}
	return frame
}

const pageSize = 20

// paging is a place in a long list. Pages count from 1.
type paging struct {
	path        string
	page, pages int
}

func (p paging) to(page int) string { return p.path + "?page=" + strconv.Itoa(page) }

// pageOf takes a page that is out of range to mean the nearest one.
func pageOf[T any](all []T, path string, page int) ([]T, paging) {
	pages := max((len(all)+pageSize-1)/pageSize, 1)
	page = min(max(page, 1), pages)
	return all[(page-1)*pageSize : min(page*pageSize, len(all))], paging{path, page, pages}
}

// run is the topics under one heading.
type run struct {
	heading string
	topics  []chart.Topic
	// start is how many topics come before.
	start int
}

func runsOf(topics []chart.Topic) (runs []run) {
	for i, topic := range topics {
		if heading := topic.Lead().Heading(); len(runs) == 0 || runs[len(runs)-1].heading != heading {
			runs = append(runs, run{heading: heading, start: i})
		}
		runs[len(runs)-1].topics = append(runs[len(runs)-1].topics, topic)
	}
	return runs
}

// criticalIn is the topics that lead a section because they are critical.
func criticalIn(section chart.Section) []chart.Topic {
	end := slices.IndexFunc(section.Topics, func(topic chart.Topic) bool { return !topic.Lead().IsCritical() })
	if end < 0 {
		return section.Topics
	}
	return section.Topics[:end]
}

func ranked(section chart.Section, from, to chart.Rank) []chart.Topic {
	return slices.DeleteFunc(slices.Clone(section.Topics), func(topic chart.Topic) bool {
		rank := topic.Lead().Filing().Rank
		return rank < from || rank > to
	})
}

// highlights is what the overview shows of a section.
func highlights(section chart.Section) []chart.Topic {
	if !section.Part.HasCurrent() {
		return section.Topics[:min(len(section.Topics), len(criticalIn(section))+3)]
	}
	current := ranked(section, chart.RankSerious, chart.RankStatement)
	return current[:min(len(current), 5)]
}

// currentBeyond counts the topics that may be current, and that the overview has no room for.
func currentBeyond(section chart.Section) int {
	if !section.Part.HasCurrent() {
		return 0
	}
	return max(len(ranked(section, chart.RankSerious, chart.RankUnclear))-len(highlights(section)), 0)
}

func hasApart(section chart.Section) bool {
	return len(ranked(section, chart.RankApart, chart.RankApart)) > 0
}

// countOf is "(3)". "None known" is not one allergy.
func countOf(section chart.Section) string {
	count := len(section.Topics) - len(ranked(section, chart.RankStatement, chart.RankStatement))
	if count == 0 {
		return ""
	}
	return "(" + strconv.Itoa(count) + ")"
}
