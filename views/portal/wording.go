package portal

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/views/ui"
)

// Wording is an item in the patient's words. Pages are drawn from it, and add no words of their own about the item.
type Wording struct {
	Row
	// Heading is what the item is listed under.
	Heading string `json:"heading"`
	// Cautions say that there is more than is shown.
	Cautions []string `json:"cautions,omitempty"`
	// Critical says what to do about a critical result.
	Critical string    `json:"critical,omitempty"`
	Readings []Reading `json:"readings,omitempty"`
	Members  []Wording `json:"members,omitempty"`
	Facts    []Fact    `json:"facts,omitempty"`
	Notes    []string  `json:"notes,omitempty"`

	item chart.Item
	// pageTags are the Tags that no Reading repeats.
	pageTags []Tag
}

// Row is as much of an item as a list shows.
type Row struct {
	Title string `json:"title"`
	// Summary is the value, the directions or the reactions. Aside is the date and the like.
	Summary string `json:"summary,omitempty"`
	Tags    []Tag  `json:"tags,omitempty"`
	Aside   string `json:"aside,omitempty"`
}

// Tag is a flag or a status.
type Tag struct {
	Text string `json:"text"`
	// Look is the tag's class in the style sheet.
	Look string `json:"-"`
}

// Fact is one thing that is known of an item.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Word puts an item in the words that a patient would read at a given time.
func Word(lang people.Language, now time.Time, item chart.Item) Wording {
	return wordingOf(ui.WithPage(context.Background(), &ui.Page{Language: lang, Now: now}), item.AsOf(now))
}

// String is the wording as plain lines.
func (w Wording) String() string {
	lines := slices.Concat([]string{joined(" ", w.Title, bracketed(w.pageTags)), w.Critical}, w.Cautions)
	add := func(facts []Fact, notes []string) {
		for _, fact := range facts {
			lines = append(lines, fact.Label+": "+fact.Value)
		}
		lines = append(lines, notes...)
	}
	for _, reading := range w.Readings {
		lines = append(lines, joined(" ", joined(": ", reading.Name, reading.Value), bracketed(reading.Tags)))
		lines = append(lines, reading.Ranges...)
		add(reading.Facts, reading.Notes)
	}
	for _, member := range w.Members {
		lines = append(lines, member.String())
	}
	add(w.Facts, w.Notes)
	return strings.ReplaceAll(joined("\n", lines...), "\n", "\n  ")
}

func bracketed(tags []Tag) string {
	var all []string
	for _, tag := range tags {
		all = append(all, "["+tag.Text+"]")
	}
	return strings.Join(all, " ")
}

func wordingOf(ctx context.Context, item chart.Item) Wording { return wordingWithin(ctx, item, false) }

// wordingWithin words an item that may be a member of a report that is in doubt.
func wordingWithin(ctx context.Context, item chart.Item, inDoubt bool) Wording {
	inDoubt = inDoubt || item.IsPartial()
	w := Wording{
		Row: rowWithin(ctx, item, inDoubt), Heading: run{heading: item.Heading()}.title(ctx), item: item,
		Readings: readingsOf(ctx, item, inDoubt), Facts: factsOf(ctx, item), Notes: item.Notes,
	}
	w.pageTags = slices.Concat(flagTags(ctx, item.Flags, inDoubt), standingTags(ctx, item))
	if item.Status == chart.Active {
		w.pageTags = append([]Tag{{statusOf(ctx, chart.Active), string(ui.Good)}}, w.pageTags...)
	}
	if item.IsPartial() {
		w.Cautions = append(w.Cautions, ui.T(ctx, "portal.partial"))
	}
	if item.LacksMembers() {
		w.Cautions = append(w.Cautions, ui.T(ctx, "portal.lacks_members"))
	}
	if flags, _ := item.AllFlags(); slices.ContainsFunc(flags, func(flag chart.Flag) bool { return flag.Weight == chart.CriticalFlag }) {
		w.Critical = joined(" ", ui.T(ctx, "portal.critical_one"), ui.T(ctx, "portal.critical_call"), ui.T(ctx, "portal.critical_else"))
	}
	if item.Part == chart.Results && w.Summary == ui.T(ctx, "portal.no_value") {
		w.Readings = slices.Insert(w.Readings, 0, Reading{Value: w.Summary})
	}
	for _, member := range item.Results {
		w.Members = append(w.Members, wordingWithin(ctx, member, inDoubt))
	}
	return w
}

func rowOf(ctx context.Context, item chart.Item) Row { return rowWithin(ctx, item, item.IsPartial()) }

func rowWithin(ctx context.Context, item chart.Item, inDoubt bool) Row {
	row := Row{Title: withAside(nameOf(ctx, item.Part, item.Title, item.Bare), definingOf(ctx, item.Facts)), Aside: dateOf(ctx, item)}
	row.Tags = slices.Concat(flagTags(ctx, item.WorstFlags(), inDoubt), standingTags(ctx, item), memberStatusTags(ctx, item))
	switch item.Part {
	case chart.Medications:
		row.Aside = labelled(ctx, "portal.prescribed_on", row.Aside)
		if item.Unprescribed {
			row.Aside = labelled(ctx, "portal.noted_on", dateOf(ctx, item))
		}
		mayBeTaken := []chart.Status{chart.Active, chart.Unclear, chart.Unknown, chart.Expired, chart.ProbablyFinished}
		if slices.Contains(mayBeTaken, cmp.Or(item.Stated, item.Status)) {
			row.Summary = allDirections(ctx, item)
		}
		if item.IsCurrent() {
			row.Aside = ""
		}
	case chart.Allergies:
		row.Summary, row.Aside = strings.Join(item.Reactions, ", "), labelled(ctx, "portal.noted_on", row.Aside)
		if item.Status != chart.NoneKnown && item.Status != chart.NotAsked {
			row.Aside = ""
		}
	case chart.Conditions:
		row.Aside = labelled(ctx, "portal.began_on", row.Aside)
	case chart.Results:
		row.Summary = inBrief(ctx, item)
	default:
		row.Aside = joined("\n", row.Aside, item.By)
	}
	return row
}

// nameOf is never a bare code.
func nameOf(ctx context.Context, part chart.Part, name string, bare chart.Term) string {
	switch {
	case name != "":
		return name
	case bare.Code != "":
		return termOf(ctx, bare)
	}
	return withAside(ui.T(ctx, "portal.unnamed."+string(part)), termOf(ctx, bare))
}

// definingOf is what must go wherever a name does.
func definingOf(ctx context.Context, facts []chart.Fact) string {
	var all []string
	for _, fact := range facts {
		words := inSentence(termOf(ctx, fact.Term))
		if fact.Defining && fact.Label == "focus" {
			words = ui.T(ctx, "portal.labelled", "Label", inSentence(ui.T(ctx, "portal.fact.focus")), "Value", termOf(ctx, fact.Term))
		}
		if fact.Defining {
			all = append(all, words)
		}
	}
	return strings.Join(all, ", ")
}

// dateOf has the time of day where it matters: for a result, and a visit.
func dateOf(ctx context.Context, item chart.Item) string {
	switch item.Part {
	case chart.Results:
		return whenExactly(ctx, item.At)
	case chart.Visits:
		return whenExactly(ctx, cmp.Or(item.At, item.Until))
	case chart.Documents:
		return during(ctx, item.At.Day(), item.Until.Day())
	default:
		return when(ctx, item.At)
	}
}

func labelled(ctx context.Context, id, date string) string {
	if date == "" {
		return ""
	}
	return ui.T(ctx, id, "Date", date)
}

func statusOf(ctx context.Context, status chart.Status) string {
	return ui.T(ctx, "portal.status."+string(status))
}

// statusTags words a status that is worth a tag. In doubt it is only quoted.
func statusTags(ctx context.Context, status chart.Status, inDoubt bool) []Tag {
	switch {
	case status == "" || status == chart.Active || status == chart.Unclear:
		return nil
	case inDoubt:
		return []Tag{{Text: ui.T(ctx, "portal.stated", "Status", statusOf(ctx, status))}}
	case status == chart.DoNotTake:
		return []Tag{{statusOf(ctx, status), string(ui.Bad)}}
	}
	return []Tag{{Text: statusOf(ctx, status)}}
}

// standingTags is where an item stands, other than its flags.
func standingTags(ctx context.Context, item chart.Item) (tags []Tag) {
	if item.Serious {
		tags = append(tags, Tag{ui.T(ctx, "portal.serious"), string(ui.Bad)})
	}
	tags = append(tags, statusTags(ctx, cmp.Or(item.Stated, item.Status), item.IsPartial())...)
	if item.IsCurrent() && item.Starts.Day().Time.After(ui.PageOf(ctx).Now) {
		tags = append(tags, Tag{labelled(ctx, "portal.starts_on", when(ctx, item.Starts)), string(ui.Caution)})
	}
	if item.Setting != "" {
		tags = append(tags, Tag{Text: ui.T(ctx, "portal.setting."+item.Setting)})
	}
	return tags
}

// memberStatusTags keeps a row from passing off a contained result that is not final as one that is.
func memberStatusTags(ctx context.Context, item chart.Item) []Tag {
	unsettled := func(measure chart.Measure) bool { return contextOf(measure).Status == chart.Preliminary }
	if cmp.Or(item.Stated, item.Status) != chart.Preliminary && slices.ContainsFunc(item.Measures, unsettled) {
		return statusTags(ctx, chart.Preliminary, item.IsPartial())
	}
	return nil
}

// saysMore reports whether a row must say that there is more to the item, or to one of its members.
func saysMore(item chart.Item) bool {
	return item.IsPartial() || slices.ContainsFunc(item.Results, saysMore)
}

// emptiness is the ID of what an empty part says. An empty list of allergies is not "no allergies".
func emptiness(part chart.Part) string {
	if part == chart.Allergies {
		return "portal.empty_allergies"
	}
	return "portal.empty"
}
