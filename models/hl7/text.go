package hl7

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"vestibule/models/charset"
)

// decode gives a message as UTF-8, going by the character set that MSH-18 declares.
func (s *syntax) decode(data []byte, declared string, legacy encoding.Encoding) (string, error) {
	name := strings.ToUpper(declared)
	isUnicode := strings.HasPrefix(name, "UNICODE") || name == "UTF-8" || name == "UTF8"
	if !isUnicode && name != "" && name != "ASCII" && name != "ISO IR6" {
		// This index reads ISO 8859-1 as Windows-1252, which is what systems that declare it send.
		found, _ := htmlindex.Get(strings.Replace(name, "8859/", "ISO-8859-", 1))
		page, singleByte := found.(*charmap.Charmap)
		if !singleByte {
			return "", fmt.Errorf("MSH-18: the character set %.40q is not read; send UNICODE UTF-8 or 8859/1", declared)
		}
		s.page = page
	}
	switch {
	case utf8.Valid(data):
		// Whatever it declares: engines convert the text and leave MSH-18, and accents in a code page are not valid UTF-8.
		return string(data), nil
	case isUnicode:
		return "", fmt.Errorf("MSH-18 declares %.40q, but the message is not valid UTF-8", declared)
	case s.page == nil:
		var err error
		if s.page, err = charset.Detect(bytes.NewReader(data), legacy); err != nil {
			return "", fmt.Errorf("the message is not in UTF-8 or Windows-1252, and MSH-18 declares %q; name its character set there", declared)
		}
	}
	return s.page.NewDecoder().String(string(data))
}

// unescape keeps an escape character that opens no sequence, since senders forget to escape it.
// A sequence that it cannot read becomes U+FFFD, for which a reader refuses the value.
func (s *syntax) unescape(raw string) string {
	var text strings.Builder
	var coded []byte // One character may take several sequences in a row.
	write := func(plain string) {
		text.WriteString(s.decodeBytes(coded) + plain)
		coded = nil
	}
	for {
		before, rest, _ := strings.Cut(raw, s.escape)
		code, after, closed := strings.Cut(rest, s.escape)
		if !closed {
			write(raw)
			return text.String()
		}
		if before != "" {
			write(before)
		}
		if data, err := hex.DecodeString(strings.TrimPrefix(code, "X")); err == nil && strings.HasPrefix(code, "X") {
			coded = append(coded, data...)
		} else {
			write(s.meaning(code))
		}
		raw = after
	}
}

func (s *syntax) meaning(code string) string {
	switch {
	case code == "F":
		return s.field
	case code == "S":
		return s.component
	case code == "R":
		return s.repetition
	case code == "E":
		return s.escape
	case code == "T":
		return s.subcomponent
	case code == "P":
		return "#"
	case code == "H", code == "N": // Highlighting starts or ends.
		return ""
	case strings.HasPrefix(code, "."): // A line break or other layout.
		return " "
	}
	return "\uFFFD"
}

func (s *syntax) decodeBytes(coded []byte) string {
	page := s.page
	if len(coded) == 0 || page == nil && utf8.Valid(coded) {
		return string(coded)
	} else if page == nil {
		page = charmap.Windows1252
	}
	text, _ := page.NewDecoder().String(string(coded)) // A code page has a character, or U+FFFD, for every byte.
	return text
}

func (s *syntax) escaped(text string) string {
	e := s.escape
	return strings.NewReplacer(e, e+"E"+e, s.field, e+"F"+e, s.component, e+"S"+e, s.repetition, e+"R"+e, s.subcomponent, e+"T"+e).Replace(text)
}

func withoutControls(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
