// Package feed is the pages for what comes in from a hospital's systems: roster imports, the
// changes that need a person, and the rules for showing results. It also words an import's problems.
package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"vestibule/models/charset"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/roster"
	"vestibule/models/roster/upload"
	"vestibule/models/safecsv"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

// Cause is why something was not imported, in English and with the standard column names, for an operator.
func Cause(err error) string {
	problems := fault.Problems(err)
	if len(problems) == 0 {
		return err.Error()
	}
	causes := make([]string, len(problems))
	for i, problem := range problems {
		causes[i] = recased(locales.Text(people.English, problem.Message, "Value", problem.Value), unicode.ToLower)
		if problem.Field != "" {
			causes[i] = problem.Field + ": " + causes[i]
		}
	}
	return strings.Join(causes, "; ")
}

// Line is a problem as the import command prints it, with the option that would settle it.
func Line(problem roster.Problem) string {
	text := problem.File
	if problem.Line > 0 {
		text += fmt.Sprintf(": line %d", problem.Line)
	}
	if problem.Remark {
		text += ": note"
	}
	text += ": " + Cause(problem.Cause)
	switch {
	case errors.Is(problem.Cause, roster.ErrDateAmbiguous), errors.Is(problem.Cause, roster.ErrDatesDisagree):
		text += "; nothing was imported from this file; run again with --date-order dmy or --date-order mdy"
	case errors.Is(problem.Cause, charset.ErrUnknown):
		text += ", or name its encoding with --encoding (such as macintosh or cp850)"
	}
	return text
}

func recased(text string, to func(rune) rune) string {
	first, size := utf8.DecodeRuneInString(text)
	if second, _ := utf8.DecodeRuneInString(text[size:]); size == 0 || unicode.IsUpper(second) {
		return text
	}
	return string(to(first)) + text[size:]
}

func columnName(lang people.Language, column string) string {
	return locales.Text(lang, "column."+column)
}

// causeIn is one of a row's problems, for a clerk.
func causeIn(lang people.Language, problem fault.Problem) string {
	text := locales.Text(lang, problem.Message, "Value", problem.Value)
	if !slices.Contains(roster.Columns(), roster.Column(problem.Field)) {
		return text
	}
	return locales.Text(lang, "upload.in_column", "Column", columnName(lang, problem.Field), "Problem", recased(text, unicode.ToLower))
}

// Rejects writes rejected rows as they came, with their line and problem, so that the file can be mended and imported.
func Rejects(w io.Writer, lang people.Language, headings []string, rows []upload.Row) error {
	out := safecsv.NewWriter(w)
	out.Row(append([]string{locales.Text(lang, "upload.line"), locales.Text(lang, "upload.problem")}, headings...)...)
	for _, row := range rows {
		causes := make([]string, len(row.Causes))
		for i, cause := range row.Causes {
			causes[i] = causeIn(lang, cause)
		}
		out.Row(append([]string{strconv.Itoa(row.Line), strings.Join(causes, ". ")}, row.Cells...)...)
	}
	return out.Flush()
}

func lang(ctx context.Context) people.Language { return ui.PageOf(ctx).Language }

func frame(title, back string) ui.Frame {
	return ui.Frame{Title: title, Back: back, Wide: true, Styles: []string{"feed.css"}}
}
