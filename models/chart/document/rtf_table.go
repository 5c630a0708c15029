package document

import "slices"

// rtfCell is a cell's place on the page, in twentieths of a point, and what it holds.
type rtfCell struct {
	right                 int
	joinsLeft, joinsAbove bool
	blocks                []Block
}

type rtfRow struct {
	left   int
	header bool
	cells  []rtfCell
}

// rtfTable gathers rows. RTF has no spans: each row gives the edges of its own cells.
type rtfTable struct {
	rows []rtfRow
	// layout is the latest row's, and holds for those after it. next is the cell that it is at.
	layout rtfRow
	next   rtfCell
	// filled has the finished cells of the row under way, and open is the one being written.
	filled [][]Block
	open   *builder
}

func (t *rtfTable) define(token rtfToken) {
	switch token.word {
	case "trowd":
		t.layout, t.next = rtfRow{}, rtfCell{}
	case "trleft":
		t.layout.left = token.number
	case "trhdr":
		t.layout.header = true
	case "clmrg":
		t.next.joinsLeft = true
	case "clvmrg":
		t.next.joinsAbove = true
	case "cellx":
		t.next.right = token.number
		if len(t.layout.cells) <= maxSpan {
			t.layout.cells = append(t.layout.cells, t.next)
		}
		t.next = rtfCell{}
	}
}

func (t *rtfTable) endCell() {
	if t.open.spend(0) {
		t.filled = append(t.filled, t.open.finish())
	}
	t.open = t.open.inner()
}

// usualWidth is given to a cell that has none.
const usualWidth = 1440

func (t *rtfTable) endRow() {
	if stray := t.open.finish(); stray != nil {
		t.filled = append(t.filled, stray)
	}
	t.open = t.open.inner()
	row := rtfRow{left: t.layout.left, header: t.layout.header}
	edge := row.left
	for i, blocks := range t.filled {
		var cell rtfCell
		if i < len(t.layout.cells) {
			cell = t.layout.cells[i]
		}
		if cell.right <= edge {
			cell.right = edge + usualWidth
		}
		edge = cell.right
		cell.blocks = blocks
		if last := len(row.cells) - 1; cell.joinsLeft && last >= 0 {
			row.cells[last].right = cell.right
			row.cells[last].blocks = append(row.cells[last].blocks, blocks...)
		} else {
			row.cells = append(row.cells, cell)
		}
	}
	t.filled = nil
	if row.cells != nil {
		t.rows = append(t.rows, row)
	}
}

// sameEdge is how far apart two rows' edges may be and still mean one column's: about a letter's width.
const sameEdge = 120

// edges lists where the columns of all the rows begin and end.
func (t *rtfTable) edges() (edges []int) {
	var all []int
	for _, row := range t.rows {
		all = append(all, row.left)
		for _, cell := range row.cells {
			all = append(all, cell.right)
		}
	}
	slices.Sort(all)
	for _, edge := range all {
		if edges == nil || edge-edges[len(edges)-1] > sameEdge {
			edges = append(edges, edge)
		}
	}
	return edges
}

// take gives the rows so far, with the spans that their edges imply.
func (t *rtfTable) take() (rows [][]Cell) {
	edges := t.edges()
	columnAt := func(edge int) int {
		after, _ := slices.BinarySearch(edges, edge+1)
		return after - 1
	}
	above := map[int]*Cell{}
	for _, row := range t.rows {
		cells := make([]Cell, 0, len(row.cells)+1) // It never grows, so pointers into it hold.
		column := columnAt(row.left)
		if column > 0 {
			cells = append(cells, Cell{Columns: column, Rows: 1})
		}
		starts := map[int]*Cell{}
		for _, cell := range row.cells {
			width := max(columnAt(cell.right)-column, 1)
			if upper := above[column]; cell.joinsAbove && upper != nil && upper.Columns == width {
				upper.Rows++
				upper.Blocks = append(upper.Blocks, cell.blocks...)
				starts[column] = upper
			} else {
				cells = append(cells, Cell{Header: row.header && cell.blocks != nil, Columns: width, Rows: 1, Blocks: cell.blocks})
				starts[column] = &cells[len(cells)-1]
			}
			column += width
		}
		above = starts
		rows = append(rows, cells)
	}
	t.rows = nil
	return rows
}
