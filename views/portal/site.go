// Package portal shows a health record: an overview, a list for each part, and a page for each item.
package portal

import (
	"cmp"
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
	// Acting is true on a delegate's pages.
	Acting bool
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

const pageSize = chart.PageSize

func pageAt(path string, page int) string { return path + "?page=" + strconv.Itoa(page) }

// fronts cuts each of a record's sections down to what its home page needs.
func fronts(overview chart.Overview) chart.Overview {
	overview.Sections = slices.Clone(overview.Sections)
	for i, section := range overview.Sections {
		overview.Sections[i] = section.OnPage(1)
	}
	return overview
}

// run is the topics under one heading.
type run struct {
	heading string
	topics  []chart.Topic
}

func runsOf(topics []chart.Topic) (runs []run) {
	for _, topic := range topics {
		if heading := topic.Lead().Heading(); len(runs) == 0 || runs[len(runs)-1].heading != heading {
			runs = append(runs, run{heading: heading})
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

// highlights is what the overview shows of a section.
func highlights(section chart.Section) []chart.Topic {
	if !section.Part.HasCurrent() {
		return section.Topics[:min(len(section.Topics), len(criticalIn(section))+3)]
	}
	// "None known" is shown only by itself: under an allergy it would contradict it.
	shown := cmp.Or(section.Outline.UpTo(chart.RankUnclear), section.Outline.UpTo(chart.RankStatement))
	return section.Topics[:min(len(section.Topics), shown, 5)]
}

// currentBeyond counts the topics that may be current, and that the overview has no room for.
func currentBeyond(section chart.Section) int {
	if !section.Part.HasCurrent() {
		return 0
	}
	return max(section.Outline.UpTo(chart.RankUnclear)-len(highlights(section)), 0)
}

func hasApart(section chart.Section) bool {
	return section.Outline.Ranks[chart.RankApart] > 0
}

// countOf is "(3)". "None known" is not one allergy.
func countOf(section chart.Section) string {
	count := section.Outline.Rows - section.Outline.Ranks[chart.RankStatement]
	if count == 0 {
		return ""
	}
	return "(" + strconv.Itoa(count) + ")"
}
