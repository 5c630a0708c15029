package document

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

// rtfFont matters for how its bytes are read.
type rtfFont struct {
	name string
	// codePage is 0 when the document's own applies.
	codePage int
	pictures bool
}

// rtfFonts is a document's font table, by number.
type rtfFonts struct {
	all map[int]rtfFont
	// defining is the font that the table is at.
	defining int
}

// charsetPages gives Windows' code page for each of RTF's character sets.
var charsetPages = map[int]int{
	77: 10000, 128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254, 163: 1258,
	177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250, 254: 437, 255: 850,
}

const (
	picturesCharset = 2
	maxFonts        = 1000
	longestFontName = 100
)

func (f *rtfFonts) define(token rtfToken) {
	if token.word == "f" {
		f.defining = token.number
	}
	font, known := f.all[f.defining]
	switch {
	case !known && len(f.all) >= maxFonts:
		return
	case token.word == "fcharset":
		font.codePage = charsetPages[token.number]
		font.pictures = token.number == picturesCharset
	case token.word == "cpg":
		font.codePage = token.number
	case len(font.name) < longestFontName:
		font.name += token.text
	}
	f.all[f.defining] = font
}

func (f rtfFont) face() typeface {
	name, _, _ := strings.Cut(f.name, ";")
	face := typefaceNamed(name)
	if face == ordinary && f.pictures {
		return unknownPictures
	}
	return face
}

var codePageNames = map[int]string{932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5", 10000: "macintosh", 65001: "utf-8"}

func codePage(number int) encoding.Encoding {
	switch number {
	case 437:
		return charmap.CodePage437
	case 850:
		return charmap.CodePage850
	case 863:
		return charmap.CodePage863
	}
	name, known := codePageNames[number]
	if !known {
		name = "windows-" + strconv.Itoa(number)
	}
	if page, err := htmlindex.Get(name); err == nil {
		return page
	}
	return charmap.Windows1252
}

// decode reads UTF-8 as such in a Western document, since programs that fill in templates write it there.
func (f rtfFont) decode(data []byte, documentPage int) string {
	page := codePage(documentPage)
	switch {
	case f.face() != ordinary:
		page = charmap.ISO8859_1
	case f.codePage != 0:
		page = codePage(f.codePage)
	case page == charmap.Windows1252 && utf8.Valid(data):
		return string(data)
	}
	text, _ := page.NewDecoder().Bytes(data) // A byte that means nothing becomes U+FFFD.
	return string(text)
}
