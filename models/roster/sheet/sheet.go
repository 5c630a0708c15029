// Package sheet streams the rows of delimited text and of Excel workbooks.
package sheet

import (
	"bufio"
	"errors"
	"io"
	"iter"
	"strconv"
	"strings"

	"vestibule/models/charset"
	"vestibule/models/fault"
)

// The limits on delimited text, which may have any number of rows.
const (
	MaxLine     = 1 << 20 // Bytes in one line.
	maxRowLines = 50      // Lines that the quoted cells of one row may span.
)

var errOpenQuote = fault.Refusal("problem.import_open_quote")

// Row is one row of a table, or the reason that it could not be read.
type Row struct {
	// Line is where the row starts, from 1.
	Line int
	// Cells are as a person sees them.
	Cells []string
	// Stored has a workbook's values without their number formats. It is nil for text.
	Stored []string
	Err    error
}

// Delimited yields the rows of text. It differs from encoding/csv in that lines may end in a bare
// carriage return, and that an unclosed quotation mark spoils one row and not all that follow.
func Delimited(text io.Reader, separator byte) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		lines := bufio.NewScanner(text)
		lines.Buffer(nil, MaxLine)
		lines.Split(charset.ScanLines)
		var ahead []string
		have := func(n int) bool {
			for len(ahead) < n && lines.Scan() {
				ahead = append(ahead, lines.Text())
			}
			return len(ahead) >= n
		}
		number := 1
		for have(1) {
			used := 1
			cells, state := split(ahead[0], separator)
			for state == open && used < maxRowLines && have(used+1) {
				used++
				cells, state = split(strings.Join(ahead[:used], "\n"), separator)
			}
			row := Row{Line: number, Cells: cells}
			if state == open || state == untidy && used > 1 {
				row, used = Row{Line: number, Err: errOpenQuote}, 1
			}
			if !yield(row) {
				return
			}
			ahead, number = ahead[used:], number+used
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Row{Line: number, Err: fault.Refusal("problem.import_line_long").With(strconv.Itoa(MaxLine >> 20))})
		} else if err != nil {
			yield(Row{Line: number, Err: err})
		}
	}
}

type quoting int

const (
	tidy   quoting = iota
	untidy         // Text follows a closing quotation mark, as in: "Bud" Smith.
	open           // The last cell's quotation mark is not closed yet.
)

func split(row string, separator byte) (cells []string, state quoting) {
	for more := true; more; {
		var cell string
		if inside, quoted := strings.CutPrefix(strings.TrimLeft(row, " "), `"`); quoted {
			end := closingQuote(inside)
			if end < 0 {
				return nil, open
			}
			var after string
			after, row, more = strings.Cut(inside[end+1:], string(separator))
			cell = strings.ReplaceAll(inside[:end], `""`, `"`)
			if strings.TrimSpace(after) != "" {
				cell, state = `"`+cell+`"`+after, untidy
			}
		} else {
			cell, row, more = strings.Cut(row, string(separator))
		}
		cells = append(cells, cell)
	}
	return cells, state
}

func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i+1:], `"`) {
				return i
			}
			i++
		}
	}
	return -1
}
