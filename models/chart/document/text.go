package document

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\f", "\n", "\v", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")

// fromText finds the light structure that clinical notes have. Everything else keeps its line breaks.
func fromText(text string) (*Document, error) {
	b := newBuilder()
	for line := range strings.Lines(lineEnds.Replace(text)) {
		line = strings.TrimRight(line, " \n")
		title := strings.TrimLeft(line, "#")
		switch {
		case !b.spend(0):
			return nil, b.err
		case strings.TrimSpace(line) == "":
			b.endParagraph()
		case gap.MatchString(line):
			b.write(line+"\n", 0)
		case title != line && headingText.MatchString(title):
			b.endParagraph()
			b.write(title[1:], 0)
			b.endHeading(len(line) - len(title))
		case bulletText.MatchString(line):
			item := b.inner()
			item.write(line[len("- "):], 0)
			b.addItem("", 0, Item{Blocks: item.finish()})
		default:
			b.write(line+"\n", 0)
		}
	}
	return b.document()
}

// Before a digit, "#" is a quantity and "-" may be a minus sign, so both stay as they were typed.
var (
	headingText = regexp.MustCompile(`^ \D`)
	bulletText  = regexp.MustCompile(`^- \D`)
)

// declaredCharset matches an XML declaration or an HTML meta element.
var declaredCharset = regexp.MustCompile(`(?i)<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w-]+)`)

// inUTF8 believes a byte-order mark first. Valid UTF-8 comes next, since engines convert text and leave its label.
func inUTF8(data []byte, charset string) string {
	head := string(data[:min(len(data), sniffed)])
	switch {
	case strings.HasPrefix(head, "\xFF\xFE"):
		charset = "utf-16le"
	case strings.HasPrefix(head, "\xFE\xFF"):
		charset = "utf-16be"
	case strings.HasPrefix(strings.ToLower(charset), "utf-16") && strings.Contains(head, "\x00"):
	case utf8.Valid(data):
		return strings.TrimPrefix(string(data), "\uFEFF")
	case charset == "":
		if declared := declaredCharset.FindStringSubmatch(head); declared != nil {
			charset = declared[1]
		}
	}
	page, err := htmlindex.Get(charset)
	if err != nil {
		page, _ = htmlindex.Get("windows-1252")
	}
	if decoded, err := page.NewDecoder().Bytes(data); err == nil {
		data = decoded
	}
	return strings.TrimPrefix(strings.ToValidUTF8(string(data), "\uFFFD"), "\uFEFF")
}
