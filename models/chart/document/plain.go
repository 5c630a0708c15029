package document

import (
	"cmp"
	"strconv"
	"strings"
)

// PlainText is the document without markup. A table has one row to a line and the same bars in
// each. What plain text cannot mark is said in both languages, since a file outlives the page.
func (d *Document) PlainText() string {
	if d == nil {
		return ""
	}
	return plainBlocks(d.Blocks)
}

func plainBlocks(blocks []Block) string {
	var lines []string
	for _, block := range blocks {
		switch block := block.(type) {
		case Heading:
			lines = append(lines, plainSpans(block.Spans))
		case Paragraph:
			lines = append(lines, plainSpans(block.Spans))
		case List:
			for _, item := range block.Items {
				lines = append(lines, block.marker(item)+" "+strings.ReplaceAll(plainBlocks(item.Blocks), "\n", "\n  "))
			}
		case Table:
			lines = append(lines, plainRows(block)...)
		}
	}
	return strings.Join(lines, "\n")
}

// marker is what a browser puts before an item, for numbers that have a letter or a Roman numeral.
func (l List) marker(item Item) string {
	const lastRoman = 39
	marker := strconv.Itoa(item.Number)
	switch numbering := strings.ToLower(l.Numbering); {
	case numbering == "":
		return "-"
	case numbering == "a" && item.Number >= 1 && item.Number <= 26:
		marker = string(rune('a' + item.Number - 1))
	case numbering == "i" && item.Number >= 1 && item.Number <= lastRoman:
		marker = strings.Repeat("x", item.Number/10) + strings.Split(",i,ii,iii,iv,v,vi,vii,viii,ix", ",")[item.Number%10]
	}
	if l.Numbering == "A" || l.Numbering == "I" {
		marker = strings.ToUpper(marker)
	}
	return marker + "."
}

// plainRows writes a cell that spans once. An arrow in each other place that it covers points back at it.
func plainRows(table Table) (lines []string) {
	written := map[*Cell]bool{}
	for _, row := range table.grid() {
		texts := make([]string, len(row))
		for x, cell := range row {
			switch {
			case cell == nil:
			case !written[cell]:
				texts[x] = strings.ReplaceAll(plainBlocks(cell.Blocks), "\n", "; ")
				written[cell] = true
			case x > 0 && row[x-1] == cell:
				texts[x] = "←"
			default:
				texts[x] = "↑"
			}
		}
		lines = append(lines, strings.Join(texts, " | "))
	}
	return lines
}

func plainSpans(spans []Span) string {
	var text strings.Builder
	for _, span := range spans {
		words := span.Text
		if span.Style.Has(Raised) {
			words = "^" + words // Or 10⁹ would read as 109.
		}
		switch {
		case span.Omission != "":
			words = "[not shown / non affiché: " + cmp.Or(span.Text, "…") + "]"
		case span.Style.Has(Struck) && strings.TrimSpace(words) != "":
			words = "[struck out / biffé: " + words + "]"
		}
		text.WriteString(words)
	}
	return text.String()
}
