package feed

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"

	"vestibule/models/chart"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/views/portal"
)

// ItemPreview gathers an import's items, to word them as the portal would. None can be worded before
// the last has come, since a label or a result may be in any file. The zero ItemPreview is ready for use.
type ItemPreview struct {
	sorter chart.Sorter
	items  []chart.Item
	lines  []PreviewedItem
	// records has, for each patient, the place in items where each identity came last.
	records map[uuid.UUID]map[string]int
}

// PreviewedItem is one item, as a patient would read it.
type PreviewedItem struct {
	File string     `json:"file"`
	Line int        `json:"line"`
	MRN  string     `json:"patient_mrn"`
	Part chart.Part `json:"part"`
	// VisibleTo has "patient" and "delegate", as the source's labels allow.
	VisibleTo []string        `json:"visible_to"`
	Withdrawn bool            `json:"entered_in_error,omitempty"`
	Reads     portal.Wording  `json:"item"`
	Files     []PreviewedFile `json:"files,omitempty"`
	// SaySo has the causes for which the page says that there is more.
	SaySo []string `json:"say_so,omitempty"`
}

// PreviewedFile is an attachment. It has no Format if it is not available, and no Text if it is only downloaded.
type PreviewedFile struct {
	Title  string       `json:"title,omitempty"`
	Format chart.Format `json:"format,omitempty"`
	Text   string       `json:"text,omitempty"`
}

// Add takes the next item.
func (p *ItemPreview) Add(item roster.Item) {
	line := PreviewedItem{File: item.File, Line: item.Line, MRN: item.MRN, Part: item.Part, Withdrawn: item.EnteredInError}
	for _, cause := range item.Causes {
		line.SaySo = append(line.SaySo, cause.String())
	}
	for i, content := range item.Contents {
		file := PreviewedFile{Title: item.Files[i].Title, Text: content.Document.PlainText()}
		if len(content.Data) > 0 {
			file.Format = content.Format
		}
		line.Files = append(line.Files, file)
		if cause := shortfall(content); cause != "" && !slices.Contains(line.SaySo, cause) {
			line.SaySo = append(line.SaySo, cause)
		}
	}
	if p.records == nil {
		p.records = map[uuid.UUID]map[string]int{}
	}
	if p.records[item.PatientID] == nil {
		p.records[item.PatientID] = map[string]int{}
	}
	p.records[item.PatientID][item.Identity] = len(p.items)
	p.sorter.Add(item.Incoming)
	p.items = append(p.items, item.Item)
	p.lines = append(p.lines, line)
}

// shortfall is why a page has less than all of a file, or "".
func shortfall(content chart.Content) string {
	switch {
	case content.Unread != nil:
		return "attachment not shown, as " + content.Unread.Error()
	case len(content.Data) == 0:
		return "attachment not in the import"
	case content.Document != nil && content.Document.Partial:
		return "attachment with an image or other content that is not shown"
	}
	return ""
}

// Items yields them in the order that they came.
func (p *ItemPreview) Items(lang people.Language, now time.Time) iter.Seq[PreviewedItem] {
	return func(yield func(PreviewedItem) bool) {
		p.assemble()
		audiences := p.sorter.Audiences()
		for i, line := range p.lines {
			line.Reads = portal.Word(lang, now, p.items[i])
			line.VisibleTo = readersOf(audiences[i], line.Withdrawn)
			if !yield(line) {
				return
			}
		}
	}
}

// assemble gives each report its results, from within its own record. It comes after the last Add.
func (p *ItemPreview) assemble() {
	for _, latest := range p.records {
		places := slices.DeleteFunc(slices.Sorted(maps.Values(latest)), func(i int) bool { return p.lines[i].Withdrawn })
		record := make([]chart.Item, len(places))
		for n, i := range places {
			record[n] = p.items[i]
		}
		for n, item := range chart.WithResults(record) {
			p.items[places[n]] = item
			if line := &p.lines[places[n]]; item.LacksMembers() {
				line.SaySo = append(line.SaySo, "result not in the import")
			}
		}
	}
	p.records = nil
}

func readersOf(audience chart.Audience, withdrawn bool) []string {
	switch {
	case withdrawn || audience == chart.Nobody:
		return []string{}
	case audience == chart.Everyone:
		return []string{"patient", "delegate"}
	}
	return []string{"patient"}
}

// SaySo counts the items whose page says that there is more, in all and by cause.
func (p *ItemPreview) SaySo() (items int, causes map[string]int) {
	p.assemble()
	causes = map[string]int{}
	for _, line := range p.lines {
		items += min(len(line.SaySo), 1)
		for _, cause := range line.SaySo {
			causes[forTerminal(cause)]++
		}
	}
	return items, causes
}

func (i PreviewedItem) String() string {
	readers := strings.Join(i.VisibleTo, " and ")
	switch {
	case i.Withdrawn:
		readers = "nobody, as it was entered in error"
	case readers == "":
		readers = "nobody"
	}
	lines := []string{strings.TrimSpace(i.Reads.String())}
	for _, file := range i.Files {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("File: %s %s\n%s", strings.ToUpper(string(file.Format)), file.Title, file.Text)))
	}
	for _, cause := range i.SaySo {
		lines = append(lines, "Says so: "+cause)
	}
	body := strings.ReplaceAll(strings.Join(lines, "\n"), "\n", "\n  ")
	return forTerminal(fmt.Sprintf("%s: line %d: MRN %s, %s, visible to %s\n  %s", i.File, i.Line, i.MRN, i.Part, readers, body))
}

// forTerminal drops what a terminal would take for a command.
func forTerminal(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, text)
}
