package document

import (
	"slices"
	"strings"
	"unicode"
)

// draft is what all the builders of one document share: its budget, and what has been found out about it.
type draft struct {
	pieces, text int
	partial      bool
	// headings has the source's levels of the headings that are open.
	headings []int
	// err is the first limit that was passed. Nothing is added after it.
	err error
}

func (d *draft) spend(text int) bool {
	d.pieces++
	d.text += text
	if d.err == nil && (d.pieces > maxPieces || d.text > maxText) {
		d.err = errTooLarge
	}
	return d.err == nil
}

// level closes the gaps in a source's levels, which would mislead a screen reader.
func (d *draft) level(stated int) int {
	d.headings = slices.DeleteFunc(d.headings, func(open int) bool { return open >= stated })
	d.headings = append(d.headings, stated)
	return len(d.headings)
}

// builder gathers the blocks of a document, a cell or a list's item.
type builder struct {
	*draft
	blocks []Block
	spans  []Span
	// run is the text in the latest style, which is not yet one of the spans.
	run      []byte
	runStyle Style
}

func newBuilder() *builder { return &builder{draft: &draft{}} }

func (b *builder) inner() *builder { return &builder{draft: b.draft} }

func (b *builder) write(text string, style Style) {
	text = strings.Map(printable, text)
	if text == "" || b.err != nil {
		return
	}
	if style != b.runStyle {
		b.endRun()
	}
	b.run = append(b.run, text...)
	b.runStyle = style
	if len(b.run) > maxText {
		b.endRun()
	}
}

// printable drops control characters, and the overrides that would show "15" as "51".
func printable(r rune) rune {
	if r != '\n' && r != '\t' && unicode.IsControl(r) || r == '\u202D' || r == '\u202E' || r == '\uFEFF' {
		return -1
	}
	return r
}

func (b *builder) endRun() {
	if len(b.run) > 0 && b.spend(len(b.run)) {
		b.spans = append(b.spans, Span{Text: string(b.run), Style: b.runStyle})
	}
	b.run = b.run[:0]
}

// afterSpace reports whether another space would add nothing.
func (b *builder) afterSpace() bool {
	if len(b.run) == 0 {
		return len(b.spans) == 0
	}
	last := b.run[len(b.run)-1]
	return last == ' ' || last == '\n'
}

func (b *builder) omit(what Omission, description string) {
	b.endRun()
	b.partial = true
	description = strings.Map(printable, strings.Join(strings.Fields(description), " "))
	if b.spend(len(description)) {
		b.spans = append(b.spans, Span{Text: description, Omission: what})
	}
}

// take gives the text written since the last block, without blank lines before it or space after it.
func (b *builder) take() []Span {
	b.endRun()
	spans := b.spans
	b.spans = nil
	for len(spans) > 0 && spans[len(spans)-1].Omission == "" {
		last := &spans[len(spans)-1]
		last.Text = strings.TrimRight(last.Text, " \n\u00a0")
		if last.Text != "" {
			break
		}
		spans = spans[:len(spans)-1]
	}
	if !slices.ContainsFunc(spans, func(s Span) bool { return s.Omission != "" || strings.TrimSpace(s.Text) != "" }) {
		return nil
	}
	spans[0].Text = strings.TrimLeft(spans[0].Text, "\n")
	return spans
}

func (b *builder) endParagraph() {
	if spans := b.take(); spans != nil {
		b.blocks = append(b.blocks, Paragraph{Spans: spans})
	}
}

func (b *builder) endHeading(level int) {
	if spans := b.take(); spans != nil {
		b.blocks = append(b.blocks, Heading{Level: b.level(level), Spans: spans})
	}
}

func (b *builder) add(blocks ...Block) {
	b.endParagraph()
	b.blocks = append(b.blocks, blocks...)
}

// addItem continues the list that came last, or starts one.
func (b *builder) addItem(numbering string, depth int, item Item) {
	b.endParagraph()
	b.blocks = withItem(b.blocks, numbering, depth, item)
}

func withItem(blocks []Block, numbering string, depth int, item Item) []Block {
	var list List
	last := len(blocks) - 1
	if last >= 0 {
		list, _ = blocks[last].(List)
	}
	switch {
	case list.Items != nil && depth > 0:
		parent := &list.Items[len(list.Items)-1]
		parent.Blocks = withItem(parent.Blocks, numbering, depth-1, item)
	case list.Items != nil && list.Numbering == numbering:
		list.Items = append(list.Items, item)
		blocks[last] = list
	default:
		blocks = append(blocks, List{Numbering: numbering, Items: []Item{item}})
	}
	return blocks
}

func (b *builder) finish() []Block {
	b.endParagraph()
	return b.inColumns(b.blocks)
}

func (b *builder) document() (*Document, error) {
	blocks := b.finish()
	if b.err != nil {
		return nil, b.err
	}
	return &Document{Blocks: blocks, Partial: b.partial}, nil
}
