// Package document reads a record's attachments into a few types that a page can show safely.
//
//	bytes ─▶ true format ─┬─ text ──────────────────────┐
//	                      ├─ HTML ─────────────┬─ walk ─┼─▶ Document
//	                      ├─ CDA ─▶ narrative ─┘        │
//	                      ├─ RTF ───────────────────────┘
//	                      └─ anything else is only downloaded
//
// No markup, address or style of the source survives as such. Whatever has no place in these
// types leaves an Omission where it stood.
package document

import "errors"

// The limits on a document that is read. One that passes any of them is only downloaded.
const (
	maxSize   = 16 << 20 // Bytes in the file.
	maxText   = 2 << 20  // Bytes of words.
	maxPieces = 200_000  // Elements, lines, cells or runs of text.
	maxDepth  = 100      // Elements or groups inside one another.
	maxSpan   = 100      // Columns in a table.
)

var (
	errTooLarge = errors.New("it is too large to show on a page")
	errTooDeep  = errors.New("it is nested too deeply to show on a page")
)

// Document is the words of a file, with the layout that gives them their meaning.
type Document struct {
	Blocks []Block
	// Partial is true when some Span is an Omission.
	Partial bool
}

// Block is a Heading, a Paragraph, a List or a Table.
type Block interface{ isBlock() }

// Heading titles what follows it.
type Heading struct {
	// Level starts at 1, and is never more than one deeper than the heading before.
	Level int
	Spans []Span
}

// Paragraph is running text, in which line breaks and spaces count.
type Paragraph struct {
	Spans []Span
	// Aligned is true for columns made of spaces or tabs, which must not be wrapped.
	Aligned bool
	// tabStops is true when each tab moves to a column of its own, however long the text before it.
	tabStops bool
}

// List is bulleted or numbered.
type List struct {
	// Numbering is "1", "a", "A", "i" or "I", or empty for bullets.
	Numbering string
	Items     []Item
}

// Item is one entry of a List.
type Item struct {
	Number int
	Blocks []Block
}

// Table keeps its empty cells, since where a value stands is part of what it says.
type Table struct {
	Rows [][]Cell
}

// Cell covers at least one column and one row.
type Cell struct {
	Header        bool
	Columns, Rows int
	// Leads is true for a cell that is in the first column, and in no other.
	Leads  bool
	Blocks []Block
}

func (Heading) isBlock()   {}
func (Paragraph) isBlock() {}
func (List) isBlock()      {}
func (Table) isBlock()     {}

// Span is a run of text in one style or, with an Omission, the source's own description of what is left out.
type Span struct {
	Text     string
	Style    Style
	Omission Omission
}

// Style is a set of ways to mark text.
type Style uint8

// The styles.
const (
	Struck Style = 1 << iota
	Bold
	Italic
	Underlined
	Raised
	Lowered
)

// Has reports whether the set includes a style.
func (s Style) Has(style Style) bool { return s&style != 0 }

func (s Style) with(style Style, on bool) Style {
	if on {
		return s | style
	}
	return s &^ style
}

// Omission is a kind of thing that a page cannot show.
type Omission string

// The omissions.
const (
	Image      Omission = "image"
	Object     Omission = "object" // A drawing, a recording, a form or another file.
	Symbol     Omission = "symbol"
	Link       Omission = "link"
	HiddenText Omission = "hidden"
	CodedData  Omission = "coded" // A section that has entries for computers and no words.
	CutShort   Omission = "cut_short"
)
