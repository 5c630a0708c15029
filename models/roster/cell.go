package roster

import (
	"regexp"
	"strings"

	"vestibule/models/fold"
	"vestibule/models/roster/sheet"
)

func isFilled(cell string) bool { return clean(cell) != "" }

var (
	invisible   = strings.NewReplacer("\uFEFF", "", "\u200B", "", "\u200E", "", "\u200F", "", "\x1b", "\uFFFD")
	keptAsText  = regexp.MustCompile(`^'?="(.*)"$|^'([\d+-].*)$`)
	wholeNumber = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
	placeholder = regexp.MustCompile(`(?i)^(-+|—|\?|#?n/a|na|s/o|s\.o\.|null|\\N|nan|none|unknown|aucune?|inconnue?|0000-00-00)$`)
)

// clean drops what cannot be seen. A terminal's escape code would leave its tail behind, so it counts as damage.
func clean(cell string) string { return fold.Tidy(invisible.Replace(cell)) }

// cell is a column's value without what spreadsheets add. It reports false if the row has no such cell.
func (t table) cell(row sheet.Row, name Column) (string, bool) {
	place, ok := t.places[name]
	if !ok || place >= len(row.Cells) {
		return "", ok && row.Stored != nil // A workbook does not store the empty cells that end a row.
	}
	value := clean(row.Cells[place])
	if place < len(row.Stored) && (name.mayBeDate() || scientific.MatchString(value)) {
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
