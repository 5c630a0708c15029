// Package safecsv writes CSV for people to open in a spreadsheet, where no cell may run as a formula.
package safecsv

import (
	"encoding/csv"
	"io"
	"strings"
	"unicode"
)

// ContentType is the media type of what a Writer writes.
const ContentType = "text/csv; charset=utf-8"

// byteOrderMark is how Excel knows that the file is UTF-8.
const byteOrderMark = "\ufeff"

// Writer writes rows as RFC 4180 has them. Call Flush at the end.
type Writer struct {
	rows *csv.Writer
	err  error
}

// NewWriter starts a file on w.
func NewWriter(w io.Writer) *Writer {
	_, err := io.WriteString(w, byteOrderMark)
	rows := csv.NewWriter(w)
	rows.UseCRLF = true
	return &Writer{rows, err}
}

// Row writes one row. Its error, if it has one, comes from Flush.
func (w *Writer) Row(cells ...string) {
	safe := make([]string, len(cells))
	for i, cell := range cells {
		safe[i] = Cell(cell)
	}
	if w.err == nil {
		w.err = w.rows.Write(safe)
	}
}

// Flush writes what is buffered, and returns the first error since NewWriter.
func (w *Writer) Flush() error {
	if w.err != nil {
		return w.err
	}
	w.rows.Flush()
	return w.rows.Error()
}

// Cell puts an apostrophe before whatever a spreadsheet could take for a formula. That includes
// what follows a semicolon, tab or line break: in French, Excel divides cells at the semicolon.
func Cell(text string) string {
	var safe strings.Builder
	starting := true
	for _, r := range text {
		switch {
		case starting && strings.ContainsRune("=+-@＝＋－＠", r):
			safe.WriteByte('\'')
			starting = false
		case strings.ContainsRune(";\t\r\n", r):
			starting = true
		case r != '"' && unicode.IsGraphic(r) && !unicode.IsSpace(r):
			starting = false
		}
		safe.WriteRune(r)
	}
	return safe.String()
}
