package roster

import (
	"cmp"
	"slices"

	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/roster/sheet"
)

// Reading is a person's word on how to read a roster.
type Reading struct {
	Encoding  string
	DateOrder DateOrder
	// Columns says what each of the Survey's columns holds. None may come twice.
	Columns []Column
}

// Roster is a table whose columns and date order are settled.
type Roster struct {
	table
	// DateOrder is the Reading's, or else the one that the file showed.
	DateOrder DateOrder
}

// Open goes through a roster once if it must to find the order of day and month.
func Open(file File, reading Reading) (Roster, error) {
	t, err := openTable(file, reading.Encoding)
	if err != nil {
		return Roster{}, err
	}
	t.places = map[Column]int{}
	for place, name := range reading.Columns {
		if name != "" {
			t.places[name] = place
		}
	}
	order, _, err := t.orderOr(reading.DateOrder)
	return Roster{t, order}, err
}

// Headings are the file's own.
func (r Roster) Headings() []string { return r.headings }

// Count is the number of rows, up to limit.
func (r Roster) Count(limit int) (rows int) {
	for range r.body {
		if rows++; rows == limit {
			break
		}
	}
	return rows
}

// Entry is a row, and either the update that it makes or why it makes none.
type Entry struct {
	sheet.Row
	Update  people.Update
	Refusal error
	// HasAnswers is true if the row sets or erases any of the answers to the phone check.
	HasAnswers bool
	// Short is true if the row is accepted, but stops before a column that is read.
	Short bool
}

// Entries yields the rows in order.
func (r Roster) Entries(yield func(Entry) bool) {
	seen := firstLines{}
	for row := range r.body {
		entry := Entry{Row: row}
		var said statement
		if said, entry.Refusal = r.statementOf(row, r.DateOrder); entry.Refusal == nil {
			entry.Update, entry.Refusal = said.update(people.FromRoster)
		}
		if entry.Refusal == nil {
			entry.Refusal = seen.note(said[mrn], row.Line)
		}
		entry.HasAnswers, entry.Short = said.hasAnswers(), entry.Refusal == nil && r.endsEarly(row)
		if !yield(entry) {
			return
		}
	}
}

// Who is a row's MRN and name as they were written, however wrong the rest of it is.
func (r Roster) Who(row sheet.Row) (number, name string) {
	cell := func(column Column) string {
		value, _ := r.cell(row, column)
		return short(value)
	}
	return cell(mrn), cmp.Or(fold.Tidy(cell(givenName)+" "+cell(familyName)), cell(fullName))
}

// AsText is a row as a CSV file must have it to mean the same: a workbook's formats may hide digits and centuries.
func (r Roster) AsText(row sheet.Row) []string {
	cells := slices.Clone(row.Cells)
	for name, place := range r.places {
		if place >= min(len(row.Cells), len(row.Stored)) {
			continue
		}
		value, _ := r.cell(row, name)
		if date, err := parseDate(value, r.DateOrder, r.from1904); err == nil && name.mayBeDate() {
			cells[place] = date.String()
		} else if scientific.MatchString(cells[place]) {
			cells[place] = value
		}
	}
	return cells
}
