package document

import (
	"slices"

	"golang.org/x/net/html"
)

// grid reads a table. Its caption, and any text that strayed outside its cells, come before it.
func (w walker) grid(node *html.Node) {
	var head, body, foot, loose [][]Cell
	for child := range node.ChildNodes() {
		switch {
		case child.Type != html.ElementNode:
			w.visit(child)
		case child.Data == "thead":
			head = append(head, w.into(child).rowGroup(child, true)...)
		case child.Data == "tfoot":
			foot = append(foot, w.into(child).rowGroup(child, false)...)
		case child.Data == "tbody" || w.into(child).look.display == "table-row-group":
			body = append(body, w.into(child).rowGroup(child, false)...)
		case w.isRow(child):
			loose = append(loose, w.into(child).row(child, false))
		default:
			w.visit(child)
		}
	}
	rows := slices.Concat(head, body, endSpans(loose), foot)
	switch {
	case len(rows) == 1 && len(rows[0]) == 1: // A frame around the page, which would only narrow it.
		w.add(rows[0][0].Blocks...)
	case len(rows) > 0:
		w.add(w.table(rows))
	}
}

func (w walker) isRow(node *html.Node) bool {
	return node.Type == html.ElementNode && (node.Data == "tr" || w.into(node).look.display == "table-row")
}

func (w walker) rowGroup(group *html.Node, heads bool) (rows [][]Cell) {
	for child := range group.ChildNodes() {
		if w.isRow(child) {
			rows = append(rows, w.into(child).row(child, heads))
		} else {
			w.visit(child)
		}
	}
	return endSpans(rows)
}

// endSpans stops each cell at the last row of its group. A span of 0 rows reaches that far.
func endSpans(rows [][]Cell) [][]Cell {
	for y, row := range rows {
		for x, cell := range row {
			if left := len(rows) - y; cell.Rows == 0 || cell.Rows > left {
				row[x].Rows = left
			}
		}
	}
	return rows
}

func (w walker) row(node *html.Node, heads bool) (cells []Cell) {
	w.spend(0)
	for child := range node.ChildNodes() {
		if child.Type != html.ElementNode || silentElements[child.Data] {
			w.visit(child)
			continue
		}
		content := w.into(child).apart()
		if !w.spend(0) {
			break
		}
		content.children(child)
		cell := Cell{Columns: min(max(numberIn(child, "colspan", 1), 1), maxSpan), Rows: numberIn(child, "rowspan", 1), Blocks: content.finish()}
		cell.Header = (heads || child.Data == "th") && cell.Blocks != nil
		if cell.Rows < 0 {
			cell.Rows = 1
		}
		// A cell that is not displayed takes no column, so those after it move up as they did for the author.
		if content.look.display == "none" {
			w.add(cell.Blocks...)
		} else {
			cells = append(cells, cell)
		}
	}
	return cells
}
