package sheet

import (
	"bytes"
	"io"
	"iter"
	"strconv"

	"github.com/xuri/excelize/v2"

	"vestibule/models/fault"
)

// MaxWorkbook is the most bytes in a workbook, which is held in memory.
const MaxWorkbook = 32 << 20

// Workbook is an .xlsx file.
type Workbook struct {
	file *excelize.File
	// From1904 is true when it counts dates from 1904, as old Macs did, and not from 1900.
	From1904 bool
}

// OpenWorkbook reads a workbook. It is never unpacked to disk, where patients' details could be left behind.
func OpenWorkbook(r io.Reader) (*Workbook, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxWorkbook+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxWorkbook {
		return nil, fault.Refusal("problem.import_workbook_large").With(strconv.Itoa(MaxWorkbook >> 20))
	}
	if err := weigh(data); err != nil {
		return nil, err
	}
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{
		UnzipSizeLimit: maxUnzipped, UnzipXMLSizeLimit: maxUnzipped, ShortDatePattern: "yyyy-mm-dd",
	})
	if err != nil {
		return nil, errNotWorkbook
	}
	properties, err := file.GetWorkbookProps()
	return &Workbook{file, properties.Date1904 != nil && *properties.Date1904}, err
}

// Sheets names the worksheets that are not hidden.
func (w *Workbook) Sheets() (names []string) {
	for _, name := range w.file.GetSheetList() {
		if visible, err := w.file.GetSheetVisible(name); err == nil && visible {
			names = append(names, name)
		}
	}
	return names
}

// Rows yields the rows of a worksheet.
func (w *Workbook) Rows(name string) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		// A number format may hold an MRN's leading zeros, or hide a date's century, so both forms are needed.
		var cursors [2]*excelize.Rows
		for i := range cursors {
			rows, err := w.file.Rows(name)
			if err != nil {
				yield(Row{Line: 1, Err: err})
				return
			}
			defer rows.Close()
			cursors[i] = rows
		}
		shown, stored := cursors[0], cursors[1]
		line := 1
		for ; shown.Next() && stored.Next(); line++ {
			row := Row{Line: line}
			if row.Cells, row.Err = shown.Columns(); row.Err == nil {
				row.Stored, row.Err = stored.Columns(excelize.Options{RawCellValue: true})
			}
			if !yield(row) {
				return
			}
		}
		if err := shown.Error(); err != nil {
			yield(Row{Line: line, Err: err})
		}
	}
}
