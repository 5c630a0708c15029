package document

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// widestLine is a line printer's width. A longer line is prose, however it is spaced.
const widestLine = 132

var (
	// gap is what separates typed columns, or pushes a value under a later one.
	gap = regexp.MustCompile(`\t|\S {3,}\S|(?m)^ {8,}\S|\|.*\|`)
	// fixedGap is the same in HTML. Word processors also indent with it, so on a single line it means nothing.
	fixedGap = regexp.MustCompile(`[ \x{A0}]{3,}\S`)
	innerTab = regexp.MustCompile(`\S *\t`)
)

// inColumns finds the tables that were typed with tabs or spaces. Wrapped like prose,
// their values would stand under the wrong headings.
func (d *draft) inColumns(blocks []Block) (arranged []Block) {
	for len(blocks) > 0 {
		var typed []Paragraph
		for _, block := range blocks {
			paragraph, ok := block.(Paragraph)
			if !ok || !hasColumns(paragraph) {
				break
			}
			typed = append(typed, paragraph)
		}
		taken := max(len(typed), 1)
		if columns := d.columnsOf(typed); columns != nil {
			arranged = append(arranged, columns)
		} else {
			arranged = append(arranged, blocks[:taken]...)
		}
		blocks = blocks[taken:]
	}
	return arranged
}

func hasColumns(paragraph Paragraph) bool {
	text := textOf(paragraph.Spans)
	return gap.MatchString(text) || strings.Contains(text, "\n") && fixedGap.MatchString(text)
}

// columnsOf gives nil unless the paragraphs have several lines to keep in step.
func (d *draft) columnsOf(paragraphs []Paragraph) Block {
	var spans []Span
	tabStops := true
	for i, paragraph := range paragraphs {
		if i > 0 {
			spans = append(spans, Span{Text: "\n"})
		}
		spans = append(spans, paragraph.Spans...)
		tabStops = tabStops && paragraph.tabStops
	}
	text := textOf(spans)
	lines := strings.Split(text, "\n")
	tabs := strings.Count(lines[0], "\t")
	uneven := slices.ContainsFunc(lines, func(line string) bool { return strings.Count(line, "\t") != tabs })
	switch {
	case len(lines) < 2:
		return nil
	case innerTab.MatchString(text) && (tabStops || !uneven):
		return d.tabbedTable(spans)
	case slices.ContainsFunc(lines, func(line string) bool { return utf8.RuneCountInString(line) > widestLine }):
		return nil
	}
	return Paragraph{Spans: spans, Aligned: true}
}

func (d *draft) tabbedTable(spans []Span) Table {
	var rows [][]Cell
	for _, line := range d.split(spans, "\n") {
		var row []Cell
		for _, words := range d.split(line, "\t") {
			cell := Cell{Columns: 1, Rows: 1}
			if len(words) > 0 {
				cell.Blocks = []Block{Paragraph{Spans: words}}
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return d.table(rows)
}

func (d *draft) split(spans []Span, separator string) [][]Span {
	parts := [][]Span{nil}
	for _, span := range spans {
		for rest, more := span.Text, true; more && d.err == nil; {
			span.Text, rest, more = strings.Cut(rest, separator)
			if span.Text != "" || span.Omission != "" {
				parts[len(parts)-1] = append(parts[len(parts)-1], span)
			}
			if more && d.spend(0) {
				parts = append(parts, nil)
			}
		}
	}
	return parts
}

func textOf(spans []Span) string {
	var text strings.Builder
	for _, span := range spans {
		text.WriteString(span.Text)
	}
	return text.String()
}

// table refuses rows whose grid would pass the limits, since a few spans can cover a great many places.
func (d *draft) table(rows [][]Cell) Table {
	for y, row := range rows {
		for _, cell := range row {
			d.pieces += cell.Columns*min(cell.Rows, len(rows)-y) - 1
		}
	}
	table := Table{Rows: rows}
	if !d.spend(0) {
		return table
	}
	for _, row := range table.grid() {
		if len(row) > maxSpan {
			d.err = errTooLarge
		}
		if len(row) > 0 && row[0] != nil {
			row[0].Leads = row[0].Columns == 1
		}
	}
	return table
}

// Width is the number of columns.
func (t Table) Width() (width int) {
	for _, row := range t.grid() {
		width = max(width, len(row))
	}
	return width
}

// grid has, at each place, the cell that covers it. A place that none covers is nil.
func (t Table) grid() [][]*Cell {
	grid := make([][]*Cell, len(t.Rows))
	for y, row := range t.Rows {
		x := 0
		for i := range row {
			cell := &row[i]
			for x < len(grid[y]) && grid[y][x] != nil {
				x++
			}
			for below := y; below < min(y+cell.Rows, len(grid)); below++ {
				grid[below] = cover(grid[below], x, cell)
			}
			x += cell.Columns
			if x > maxSpan {
				return grid
			}
		}
	}
	return grid
}

func cover(row []*Cell, from int, cell *Cell) []*Cell {
	for len(row) < from+cell.Columns {
		row = append(row, nil)
	}
	for x := from; x < from+cell.Columns; x++ {
		row[x] = cell
	}
	return row
}
