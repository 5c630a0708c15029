package roster

import (
	"slices"

	"vestibule/models/charset"
	"vestibule/models/fault"
)

// maxColumns is the most columns that a person is asked about.
const maxColumns = 200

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
	case len(t.headings) > maxColumns:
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
