package document

import "strings"

// typeface is one of the old fonts that draw letters as something else. In Symbol, "mg" is "µg".
type typeface int

const (
	ordinary typeface = iota
	symbolFace
	dingbats
	unknownPictures
)

func typefaceNamed(name string) typeface {
	name, _, _ = strings.Cut(strings.ToLower(name), ",")
	switch name = strings.Trim(name, ` "';`); {
	case name == "symbol" || name == "symbolmt" || name == "symbol mt":
		return symbolFace
	case name == "wingdings":
		return dingbats
	case strings.Contains(name, "dings") || strings.Contains(name, "dingbats"):
		return unknownPictures
	}
	return ordinary
}

// The characters of each font that notes use, and what they show.
var (
	symbolGlyphs = glyphs(
		"abcdefghiklmnopqrstuwxyzABDEFGHIKLMNOPQRSTWXZ£³±°´¸¹»®¬\u00ad¯·¥¢²Ö¼¾-ÒÓÔ",
		"αβχδεφγηικλµνοπθρστυωξψζΑΒΔΕΦΓΗΙΚΛΜΝΟΠΘΡΣΤΩΞΖ≤≥±°×÷≠≈→←↑↓•∞′″√…—−®©™")
	dingbatGlyphs = glyphs("üûþýxo¨qp§lnØàèáâ", "✓✗☑☒☒☐☐☐☐▪●■➢→→↑↓")
)

func glyphs(typed, shown string) map[rune]rune {
	all, pictures := map[rune]rune{}, []rune(shown)
	for i, r := range []rune(typed) {
		all[r] = pictures[i]
	}
	return all
}

// Word processors move these fonts' characters to a private range.
const privateStart, privateEnd = 0xF020, 0xF0FF

func isPrivate(r rune) bool { return r >= privateStart && r <= privateEnd }

// writeIn writes text as its typeface would draw it.
func (b *builder) writeIn(face typeface, text string, style Style) {
	if face == ordinary && !strings.ContainsFunc(text, isPrivate) {
		b.write(text, style)
		return
	}
	for _, r := range text {
		if shown, known := face.draw(r); known {
			b.write(string(shown), style)
		} else {
			b.omit(Symbol, "")
		}
	}
}

func (t typeface) draw(r rune) (shown rune, known bool) {
	if t == ordinary {
		return r, !isPrivate(r)
	}
	if isPrivate(r) {
		r &= 0xFF
	}
	switch {
	case r > 0xFF, strings.ContainsRune(" \t\n\u00a0", r):
		return r, true
	case t == dingbats:
		shown, known = dingbatGlyphs[r]
	case t == symbolFace && strings.ContainsRune("0123456789!#%&()+,./:;<=>?[]_{|}", r):
		return r, true
	case t == symbolFace:
		shown, known = symbolGlyphs[r]
	}
	return shown, known
}
