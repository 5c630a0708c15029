package roster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"vestibule/models/fault"
	"vestibule/models/roster/sheet"
)

// headingsWithin is how far down a table its headings may be.
const headingsWithin = 50

// table is a roster, whose rows can be gone through more than once.
type table struct {
	rows     iter.Seq[sheet.Row]
	from1904 bool
	layout
}

func (t table) withHeadings() table {
	for row := range t.rows {
		if found := layoutOf(row.Line, row.Cells); len(found.places) > len(t.places) {
			t.layout = found
		}
		if row.Line >= headingsWithin || len(t.places) >= 3 && t.has(mrn) {
			break
		}
	}
	return t
}

var errNoHeadings = fault.Refusal("problem.import_no_headings")

// tableIn finds the separator, or the worksheet, that shows the most known headings.
// If none shows two, it settles for the widest row near the top, for a person to map.
func tableIn(in input) (table, error) {
	var candidates []table
	if in.format == workbookFormat {
		book, err := in.workbook()
		if err != nil {
			return table{}, err
		}
		for _, name := range book.Sheets() {
			candidates = append(candidates, table{rows: book.Rows(name), from1904: book.From1904}.withHeadings())
		}
	} else {
		for _, separator := range []byte(",;\t|") {
			candidates = append(candidates, table{rows: in.rows(separator)}.withHeadings())
		}
	}
	slices.SortStableFunc(candidates, func(a, b table) int { return len(b.places) - len(a.places) })
	switch {
	case len(candidates) == 0 || len(candidates[0].places) < 2:
		return widest(candidates), nil
	case in.format == workbookFormat && len(candidates) > 1 && len(candidates[1].places) >= 2 && candidates[1].has(mrn):
		return table{}, fault.Refusal("problem.import_several_sheets")
	}
	return candidates[0], nil
}

// widest takes a row for the headings until one much wider shows it to be a title.
func widest(candidates []table) (chosen table) {
	most := 1
	for _, candidate := range candidates {
		for row := range candidate.rows {
			filled := len(slices.DeleteFunc(slices.Clone(row.Cells), func(cell string) bool { return !isFilled(cell) }))
			if 2*filled > 3*most {
				chosen, most = candidate, filled
				chosen.layout = layoutOf(row.Line, row.Cells)
			}
			if row.Line >= headingsWithin {
				break
			}
		}
	}
	return chosen
}

// check refuses a table whose headings do not speak for themselves.
func (t table) check() error {
	switch {
	case len(t.places) < 2:
		return errNoHeadings
	case !t.has(mrn):
		return fault.Refusal("problem.import_no_mrn_column")
	}
	return t.clash
}

// body yields the rows under the headings, without blank ones or the headings of later pages.
func (t table) body(yield func(sheet.Row) bool) {
	for row := range t.rows {
		blank := !slices.ContainsFunc(row.Cells, isFilled)
		if row.Line > t.line && (row.Err != nil || !blank && !slices.Equal(row.Cells, t.headings)) && !yield(row) {
			return
		}
	}
}

// endsEarly reports whether a row of text stops before a column that is read. Some programs leave off empty cells, so it is no error.
func (t table) endsEarly(row sheet.Row) bool {
	return row.Stored == nil && len(row.Cells) < len(t.headings) && len(row.Cells) <= slices.Max(slices.Collect(maps.Values(t.places)))
}

// orderOr is the given order, or without one the order that the dates show.
func (t table) orderOr(given DateOrder) (order DateOrder, line int, err error) {
	if given != "" {
		return given, 0, nil
	}
	var evidence orderEvidence
	for row := range t.body {
		for _, name := range []Column{birthDate, deceasedDate, deceased} {
			if written, _ := t.cell(row, name); written != "" {
				evidence.note(row.Line, written)
			}
		}
	}
	return evidence.order()
}

func (t table) statementOf(row sheet.Row, order DateOrder) (statement, error) {
	if row.Err != nil {
		return nil, row.Err
	}
	if extra := row.Cells[min(len(t.headings), len(row.Cells)):]; row.Stored == nil && slices.ContainsFunc(extra, isFilled) {
		return nil, fault.Refusal("problem.import_extra_cells").With(strconv.Itoa(len(row.Cells)))
	}
	said := make(statement, len(t.places))
	for name := range t.places {
		if value, ok := t.cell(row, name); ok {
			said[name] = value
		}
	}
	// A column headed "Deceased" holds a yes or no in some rosters, and a date in others.
	if _, known := yesOrNo(said[deceased]); !known && said[deceased] != "" && said[deceasedDate] == "" {
		said[deceasedDate] = said[deceased]
	}
	for _, name := range []Column{birthDate, deceasedDate} {
		if said[name] != "" {
			date, err := parseDate(said[name], order, t.from1904)
			if err != nil {
				return nil, Causes(err)[0].On(string(name))
			}
			said[name] = date.String()
		}
	}
	return said, nil
}

// firstLines remembers where each MRN was first seen. Digests keep a million of them small.
type firstLines map[[12]byte]uint32

func (f firstLines) note(mrn string, line int) error {
	digest := sha256.Sum256([]byte(strings.ToLower(mrn)))
	if first, seen := f[[12]byte(digest[:])]; seen {
		return fault.Refusal("problem.import_mrn_repeated").With(fmt.Sprint(first))
	}
	f[[12]byte(digest[:])] = uint32(line) //nolint:gosec // Only ever shown in a message.
	return nil
}

func (r *run) readRoster(ctx context.Context, in input) error {
	found, err := tableIn(in)
	if err = cmp.Or(err, found.check()); err != nil {
		r.reject(in.at(found.line), err)
		return nil
	}
	order, line, err := found.orderOr(r.DateOrder)
	if err != nil {
		r.reject(in.at(line), err)
		return nil
	}
	if unused := found.unused(); len(unused) > 0 {
		r.remark(in.at(found.line), fmt.Sprintf("columns not read: %.40q", unused))
	}
	var shortRows, firstShort int
	for entry := range (Roster{found, order}).Entries {
		if entry.Short {
			shortRows, firstShort = shortRows+1, cmp.Or(firstShort, entry.Line)
		}
		if err := r.addPatient(ctx, pendingPatient{at: in.at(entry.Line), update: entry.Update, refusal: entry.Refusal}); err != nil {
			return err
		}
	}
	if shortRows > 0 {
		r.remark(in.at(firstShort), fmt.Sprintf("rows with fewer cells than the headings: %d; check that none was cut short or lost a separator", shortRows))
	}
	if len(r.patients) == 0 {
		r.remark(in.at(found.line), "there are no rows under the headings")
	}
	return r.flushPatients(ctx)
}
