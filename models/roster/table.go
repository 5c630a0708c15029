package roster

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fold"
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

// tableIn finds the separator, or the worksheet, that shows the most known headings.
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
	candidates = slices.DeleteFunc(candidates, func(t table) bool { return len(t.places) < 2 })
	slices.SortStableFunc(candidates, func(a, b table) int { return len(b.places) - len(a.places) })
	switch {
	case len(candidates) == 0:
		return table{}, fmt.Errorf("neither FHIR JSON nor a roster: none of the first %d lines has headings "+
			"such as mrn, family_name and birth_date", headingsWithin)
	case in.format == workbookFormat && len(candidates) > 1 && candidates[1].has(mrn):
		return table{}, errors.New("several worksheets list patients; save each as a file of its own")
	case !candidates[0].has(mrn):
		return candidates[0], errors.New(`no column holds the MRN; head it "mrn", "Chart number" or "No de dossier"`)
	}
	return candidates[0], candidates[0].clash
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

func isFilled(cell string) bool { return clean(cell) != "" }

var (
	invisible   = strings.NewReplacer("\uFEFF", "", "\u200B", "", "\u200E", "", "\u200F", "")
	keptAsText  = regexp.MustCompile(`^="(.*)"$|^'([\d+].*)$`)
	wholeNumber = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
	placeholder = regexp.MustCompile(`(?i)^(-+|—|\?|#?n/a|na|s/o|s\.o\.|null|\\N|nan|none|unknown|aucune?|inconnue?|0000-00-00)$`)
)

func clean(cell string) string { return fold.Tidy(invisible.Replace(cell)) }

// cell is a column's value without what spreadsheets add. It reports false if the row has no such cell.
func (t table) cell(row sheet.Row, name column) (string, bool) {
	place, ok := t.places[name]
	if !ok || place >= len(row.Cells) {
		return "", ok && row.Stored != nil // A workbook does not store the empty cells that end a row.
	}
	value := clean(row.Cells[place])
	isDate := name == birthDate || name == deceasedDate || name == deceased
	if place < len(row.Stored) && (isDate || scientific.MatchString(value)) {
		value = clean(row.Stored[place])
	}
	if parts := keptAsText.FindStringSubmatch(value); parts != nil {
		value = parts[1] + parts[2]
	}
	switch name {
	case givenName, middleName, familyName, fullName, versionCode:
		// Na, Nan and Null are names, and NA is a version code.
		if value == "NULL" && name != familyName || strings.EqualFold(value, "n/a") || value == `\N` {
			value = ""
		}
		return value, true
	case mrn, healthNumber, phone:
		value = wholeNumber.ReplaceAllString(value, "$1")
	default:
	}
	if placeholder.MatchString(value) {
		value = ""
	}
	return value, true
}

func (t table) inferOrder() (order DateOrder, line int, err error) {
	var evidence orderEvidence
	for row := range t.body {
		for _, name := range []column{birthDate, deceasedDate, deceased} {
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
		return nil, fmt.Errorf("the row has %d cells and the headings %d; a cell that holds the separator needs quotation marks",
			len(row.Cells), len(t.headings))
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
	for _, name := range []column{birthDate, deceasedDate} {
		if said[name] != "" {
			date, err := parseDate(said[name], order, t.from1904)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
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
		return fmt.Errorf("the MRN is repeated: line %d has it too", first)
	}
	f[[12]byte(digest[:])] = uint32(line) //nolint:gosec // Only ever shown in a message.
	return nil
}

func (r *run) readRoster(ctx context.Context, in input) error {
	roster, err := tableIn(in)
	if err != nil {
		r.reject(in.at(roster.line), err)
		return nil
	}
	order := r.DateOrder
	if order == "" {
		var line int
		if order, line, err = roster.inferOrder(); err != nil {
			r.reject(in.at(line), err)
			return nil
		}
	}
	if unused := roster.unused(); len(unused) > 0 {
		r.remark(in.at(roster.line), fmt.Sprintf("columns not read: %.40q", unused))
	}
	seen := firstLines{}
	for row := range roster.body {
		patient := pendingPatient{at: in.at(row.Line)}
		var said statement
		if said, patient.refusal = roster.statementOf(row, order); patient.refusal == nil {
			patient.update, patient.refusal = said.update()
		}
		if patient.refusal == nil {
			patient.refusal = seen.note(said[mrn], row.Line)
		}
		if err := r.addPatient(ctx, patient); err != nil {
			return err
		}
	}
	if len(r.patients) == 0 {
		r.remark(in.at(roster.line), "there are no rows under the headings")
	}
	return r.flushPatients(ctx)
}
