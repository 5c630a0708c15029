package roster

import (
	"cmp"
	"slices"

	"vestibule/models/fault"
	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/roster/charset"
	"vestibule/models/roster/sheet"
)

// MaxColumns is the most columns that a person is asked about.
const MaxColumns = 200

// Survey is how a roster looks, for a person to confirm or correct.
type Survey struct {
	// Line is where the headings are.
	Line    int
	Columns []Surveyed
}

// Surveyed is one column of a file.
type Surveyed struct {
	Heading string
	// Holds is empty for a column that is not read.
	Holds    Column
	Examples []string
}

func openTable(file File, encodingName string) (table, error) {
	legacy, err := charset.Named(encodingName)
	if err != nil {
		return table{}, err
	}
	in, err := identify(file, legacy)
	switch {
	case err != nil:
		return table{}, err
	case in.format == fhirFormat || in.format == hl7Format:
		return table{}, fault.Refusal("problem.import_not_roster")
	}
	return tableIn(in)
}

// SurveyOf finds a roster's headings and what each seems to mean, even if none is known.
func SurveyOf(file File, encoding string) (Survey, error) {
	t, err := openTable(file, encoding)
	switch {
	case err != nil:
		return Survey{}, err
	case t.line == 0:
		return Survey{}, errNoHeadings
	case len(t.headings) > MaxColumns:
		return Survey{}, fault.Refusal("problem.import_too_wide")
	}
	survey := Survey{Line: t.line, Columns: make([]Surveyed, len(t.headings))}
	for i, heading := range t.headings {
		survey.Columns[i].Heading = short(clean(heading))
	}
	for name, place := range t.places {
		survey.Columns[place].Holds = name
	}
	rows := 0
	for row := range t.body {
		for i, cell := range row.Cells[:min(len(row.Cells), len(t.headings))] {
			column, example := &survey.Columns[i], short(clean(cell))
			if example != "" && len(column.Examples) < 2 && !slices.Contains(column.Examples, example) {
				column.Examples = append(column.Examples, example)
			}
		}
		if rows++; rows == headingsWithin {
			break
		}
	}
	if rows == 0 {
		return Survey{}, fault.Refusal("problem.import_no_rows")
	}
	return survey, nil
}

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

// Causes lists what is wrong with a row or a file, for a page.
func Causes(refusal error) []fault.Problem {
	if problems := fault.Problems(reworded(refusal)); len(problems) > 0 {
		return problems
	}
	return []fault.Problem{fault.Refusal("problem.import_unreadable")}
}
