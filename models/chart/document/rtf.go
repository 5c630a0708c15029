package document

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
)

// destination is what the text of an RTF group is for.
type destination int

const (
	toPage destination = iota
	toNowhere
	toFontTable
	toMarker      // The bullet or number of a list's item.
	toInstruction // What a field computes.
)

// rtfState is what a group inherits, and what comes back when it closes.
type rtfState struct {
	to              destination
	style           Style
	deleted, hidden bool
	font            int
	// fallback is how many characters follow a Unicode one, for readers that do not know it.
	fallback  int
	paragraph rtfParagraph
	// story is the body, or a header, footer or note.
	story *rtfStory
}

type rtfParagraph struct {
	inTable, tabStops bool
	listDepth         int
	headingLevel      int
}

// rtfStory is one flow of paragraphs and tables.
type rtfStory struct {
	body  *builder
	table rtfTable
}

func newStory(body *builder) *rtfStory {
	return &rtfStory{body: body, table: rtfTable{open: body.inner()}}
}

type rtfReader struct {
	rtfState
	outer []rtfState
	page  *builder
	// notes has the headers, footers and footnotes, which follow the body.
	notes     []*rtfStory
	footnotes int

	fonts                 rtfFonts
	codePage, defaultFont int
	// undecoded is the text since the last control word, since one character may take several escapes.
	undecoded []byte
	skip      int
	surrogate rune
	// optional is true after \*, which marks a group that may be passed over.
	optional            bool
	marker, instruction strings.Builder
}

func fromRTF(source string) (*Document, error) {
	r := &rtfReader{page: newBuilder(), fonts: rtfFonts{all: map[int]rtfFont{}}}
	body := newStory(r.page)
	r.story, r.fallback = body, 1
	source = source[strings.IndexByte(source, '{'):]
	for source != "" && r.page.err == nil {
		var token rtfToken
		token, source = scanRTF(source)
		r.take(token)
	}
	r.decode()
	r.endParagraph()
	for _, story := range append([]*rtfStory{body}, r.notes...) {
		story.endTable()
		if story != body {
			r.page.add(story.body.finish()...)
		}
	}
	if len(r.outer) > 0 {
		r.page.omit(CutShort, "")
	}
	return r.page.document()
}

func (r *rtfReader) take(token rtfToken) {
	if token.brace != 0 || token.word != "" {
		r.decode()
		r.skip = 0
	}
	switch {
	case token.brace == '{' && len(r.outer) == maxDepth:
		r.page.err = errTooDeep
	case token.brace == '{':
		r.outer = append(r.outer, r.rtfState)
	case token.brace == '}':
		r.closeGroup()
	case r.to == toNowhere:
	case token.word == "*":
		r.optional = true
	case token.word != "" && r.redirect(token.word):
	case r.to == toFontTable:
		r.fonts.define(token)
	case token.word != "":
		r.control(token)
	default:
		skipped := min(r.skip, len(token.text))
		r.skip -= skipped
		r.undecoded = append(r.undecoded, token.text[skipped:]...)
	}
}

func (r *rtfReader) closeGroup() {
	if len(r.outer) == 0 {
		return
	}
	last := len(r.outer) - 1
	if last == 0 || r.outer[last].story != r.story {
		r.endParagraph()
	}
	wasInstruction := r.to == toInstruction
	r.rtfState = r.outer[last]
	r.outer = r.outer[:last]
	if wasInstruction && r.to != toInstruction {
		r.field(r.instruction.String())
		r.instruction.Reset()
	}
}

var (
	// rtfSilent are settings, and second copies of content for older readers.
	rtfSilent = set("colortbl stylesheet info listtable listoverridetable revtbl filetbl pn pntxta pntxtb nonshppict nonesttables xe tc template")
	rtfNotes  = set("header headerl headerr headerf footer footerl footerr footerf")
	rtfOmits  = map[string]Omission{
		"pict": Image, "shppict": Image, "object": Object, "shp": Object, "shpgrp": Object, "do": Object, "mmath": Object, "annotation": HiddenText,
	}
)

// redirect reports whether a word says what its group is for.
func (r *rtfReader) redirect(word string) bool {
	optional := r.optional
	r.optional = false
	switch {
	case word == "fonttbl":
		r.to = toFontTable
	case word == "listtext" || word == "pntext":
		r.to = toMarker
		r.marker.Reset()
	case word == "fldinst":
		r.to = toInstruction
	case rtfOmits[word] != "":
		if r.to == toPage {
			r.out().omit(rtfOmits[word], "")
		}
		r.to = toNowhere
	case word == "footnote":
		r.footnotes++
		r.startNote()
	case rtfNotes[word]:
		r.startNote()
	case word == "nesttableprops":
		r.out().write("\n", 0)
		r.to = toNowhere
	case optional || rtfSilent[word]:
		r.to = toNowhere
	default:
		return false
	}
	return true
}

func (r *rtfReader) startNote() {
	if r.page.spend(0) {
		r.story = newStory(r.page.inner())
		r.paragraph = rtfParagraph{}
		r.notes = append(r.notes, r.story)
	}
}

var (
	rtfCharacters = map[string]string{
		"line": "\n", "tab": "\t", "~": "\u00a0", "_": "‑", "emdash": "—", "endash": "–", "bullet": "•", "emspace": " ", "enspace": " ",
		"qmspace": " ", "lquote": "‘", "rquote": "’", "ldblquote": "“", "rdblquote": "”", "nestcell": " | ", "nestrow": "\n",
	}
	rtfStyles = map[string]Style{
		"b": Bold, "i": Italic, "ul": Underlined, "uldb": Underlined, "strike": Struck, "striked": Struck,
		"super": Raised, "up": Raised, "sub": Lowered, "dn": Lowered,
	}
	rtfCodePages = map[string]int{"mac": 10000, "pc": 437, "pca": 850}
)

func (r *rtfReader) control(token rtfToken) {
	on := token.number != 0
	switch word := token.word; {
	case rtfCharacters[word] != "":
		r.text(rtfCharacters[word], ordinary)
	case rtfStyles[word] != 0:
		r.style = r.style.with(rtfStyles[word], on)
	case word == "ulnone":
		r.style &^= Underlined
	case word == "nosupersub":
		r.style &^= Raised | Lowered
	case word == "deleted":
		r.deleted = on
	case word == "v":
		r.hidden = on
	case word == "plain":
		r.style, r.deleted, r.hidden, r.font = 0, false, false, r.defaultFont
	case word == "f":
		r.font = token.number
	case word == "deff":
		r.font, r.defaultFont = token.number, token.number
	case word == "ansicpg":
		r.codePage = token.number
	case rtfCodePages[word] != 0:
		r.codePage = rtfCodePages[word]
	case word == "uc":
		r.fallback = max(token.number, 0)
	case word == "u":
		r.unicode(rune(token.number & 0xFFFF))
	case word == "chftn":
		r.footnoteMark()
	case r.to == toPage:
		r.layOut(token)
	}
}

func (r *rtfReader) layOut(token rtfToken) {
	const deepestList = 8
	switch token.word {
	case "par", "sect", "page":
		r.endParagraph()
	case "pard":
		r.paragraph = rtfParagraph{}
	case "intbl":
		r.paragraph.inTable = true
	case "tx":
		r.paragraph.tabStops = true
	case "ilvl":
		r.paragraph.listDepth = min(token.number, deepestList)
	case "outlinelevel":
		if token.number >= 0 && token.number <= deepestList {
			r.paragraph.headingLevel = token.number + 1
		}
	case "cell":
		r.story.claimForCell()
		r.endParagraphIn(r.story.table.open)
		r.story.table.endCell()
	case "row":
		r.story.table.endRow()
	default:
		r.story.table.define(token)
	}
}

// footnoteMark numbers a note: in the body it comes before the note, and in the note after its start.
func (r *rtfReader) footnoteMark() {
	number := r.footnotes
	if r.story.body == r.page {
		number++
	}
	r.text("["+strconv.Itoa(number)+"]", ordinary)
}

func (r *rtfReader) unicode(unit rune) {
	r.skip = r.fallback
	switch {
	case r.surrogate != 0:
		unit = utf16.DecodeRune(r.surrogate, unit)
		r.surrogate = 0
	case utf16.IsSurrogate(unit):
		r.surrogate = unit
		return
	}
	face := ordinary
	if isPrivate(unit) {
		face = r.fonts.all[r.font].face()
	}
	r.text(string(unit), face)
}

func (r *rtfReader) decode() {
	if len(r.undecoded) > 0 {
		font := r.fonts.all[r.font]
		r.text(font.decode(r.undecoded, r.codePage), font.face())
		r.undecoded = r.undecoded[:0]
	}
}

func (r *rtfReader) text(text string, face typeface) {
	switch {
	case r.to == toInstruction:
		r.instruction.WriteString(text)
	case r.to == toMarker && face != ordinary:
		r.marker.WriteString("•")
	case r.to == toMarker:
		r.marker.WriteString(text)
	case !r.hidden:
		r.out().writeIn(face, text, r.style.with(Struck, r.deleted || r.style.Has(Struck)))
	case strings.TrimSpace(text) != "" && !r.out().justOmitted(HiddenText):
		r.out().omit(HiddenText, "")
	}
}

var symbolField = regexp.MustCompile(`^SYMBOL (\d{1,3}) .*?f "([^"]+)"`)

// field stands in for those fields that leave no result in the file.
func (r *rtfReader) field(instruction string) {
	instruction = strings.TrimSpace(instruction)
	if symbol := symbolField.FindStringSubmatch(instruction); symbol != nil {
		code, _ := strconv.ParseInt(symbol[1], 10, 32)
		r.text(string(rune(code)), typefaceNamed(symbol[2]))
		return
	}
	switch name, _, _ := strings.Cut(instruction, " "); name {
	case "FORMCHECKBOX", "FORMDROPDOWN", "EQ":
		r.out().omit(Object, "")
	case "SYMBOL":
		r.out().omit(Symbol, "")
	case "INCLUDEPICTURE":
		r.out().omit(Image, "")
	}
}

// out is where text goes now.
func (r *rtfReader) out() *builder {
	if r.paragraph.inTable || r.story.table.filled != nil {
		return r.story.table.open
	}
	return r.story.body
}

func (r *rtfReader) endParagraph() {
	out := r.out()
	if out == r.story.body {
		r.story.endTable()
	}
	r.endParagraphIn(out)
}

var (
	numberedMarker = regexp.MustCompile(`^(\d{1,9})[.)]?$`)
	rtfBullets     = set("• · o § - – *")
)

func (r *rtfReader) endParagraphIn(out *builder) {
	marker := strings.TrimSpace(r.marker.String())
	r.marker.Reset()
	spans := out.take()
	if spans == nil {
		return
	}
	item := Item{Blocks: []Block{Paragraph{Spans: spans}}}
	numbered := numberedMarker.FindStringSubmatch(marker)
	switch {
	case marker == "" && r.paragraph.headingLevel > 0:
		out.add(Heading{Level: out.level(r.paragraph.headingLevel), Spans: spans})
	case marker == "":
		out.add(Paragraph{Spans: spans, tabStops: r.paragraph.tabStops})
	case numbered != nil:
		item.Number, _ = strconv.Atoi(numbered[1])
		out.addItem("1", r.paragraph.listDepth, item)
	case rtfBullets[marker]:
		out.addItem("", r.paragraph.listDepth, item)
	default:
		out.spend(len(marker))
		out.add(Paragraph{Spans: append([]Span{{Text: marker + " "}}, spans...)})
	}
}

// claimForCell moves the text under way into the open cell. Some programs never say that a paragraph is in a table.
func (s *rtfStory) claimForCell() {
	open := s.table.open
	open.endRun()
	open.spans = append(s.body.take(), open.spans...)
}

// endTable puts the rows so far before the paragraph under way.
func (s *rtfStory) endTable() {
	s.table.endRow()
	if rows := s.table.take(); rows != nil {
		s.body.blocks = append(s.body.blocks, s.body.table(rows))
	}
}
