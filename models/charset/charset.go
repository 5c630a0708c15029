// Package charset tells how a text file is encoded, or says that it cannot, and finds where its lines end.
package charset

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"vestibule/models/fault"
)

// ErrUnknown means the file is in a code page that cannot be told from its bytes.
var ErrUnknown = fault.Refusal("problem.import_encoding")

// Named finds an encoding by its IANA name. No name is no encoding.
func Named(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	found, err := ianaindex.IANA.Encoding(name)
	if err != nil || found == nil {
		return nil, fmt.Errorf("%q is not a known encoding; try windows-1252, macintosh or cp850", name)
	}
	return found, nil
}

// Detect reads r to its end, since one accent on the last line can decide. A file that is not
// Unicode is in legacy, or if that is nil in Windows-1252, as long as it reads well that way.
func Detect(r io.Reader, legacy encoding.Encoding) (encoding.Encoding, error) {
	in := bufio.NewReaderSize(r, 1<<16)
	head, _ := in.Peek(512) // A short file is fine, and any other error comes back below.
	if wide := marked(head); wide != nil {
		return wide, nil
	}
	if isBinary(head) {
		return nil, fault.Refusal("problem.import_binary")
	}
	var strays []byte // Bytes that are not UTF-8, with a space wherever others came between.
	multibyte, stray, adjacent := 0, 0, false
	for {
		char, size, err := in.ReadRune()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		invalid := char == utf8.RuneError && size == 1
		switch {
		case invalid && len(strays) < 1<<16:
			_ = in.UnreadRune()
			b, _ := in.ReadByte()
			if !adjacent {
				strays = append(strays, ' ')
			}
			strays, stray = append(strays, b), stray+1
		case size > 1:
			multibyte++
		}
		adjacent = invalid
	}
	switch {
	case stray == 0:
		return unicode.UTF8BOM, nil
	case legacy != nil:
		return legacy, nil
	case multibyte*20 > stray:
		// Mixed. Stray bytes become U+FFFD, by which readers reject only the damaged lines.
		return unicode.UTF8BOM, nil
	case readsAsWestern(strays):
		return charmap.Windows1252, nil
	}
	return nil, ErrUnknown
}

// isBinary allows zero bytes after the first line of what is otherwise text, since fixed-width exports pad with them.
func isBinary(head []byte) bool {
	before, _, found := bytes.Cut(head, []byte{0})
	isControl := func(r rune) bool { return r < ' ' && !strings.ContainsRune("\x00\t\r\n", r) }
	return found && (!bytes.ContainsAny(before, "\r\n") || bytes.ContainsFunc(head, isControl))
}

// marked recognizes a byte-order mark, or the zero bytes of UTF-16 without one.
func marked(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xEF\xBB\xBF"):
		return unicode.UTF8BOM
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), starts("\xFE\xFF"), zeros[1] > len(head)/4 && zeros[0] <= len(head)/32:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > len(head)/4 && zeros[1] <= len(head)/32:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// readsAsWestern reports whether the bytes make likelier names in Windows-1252 than in the code
// pages of old Macs and DOS. Other alphabets show themselves by whole words of such bytes.
func readsAsWestern(strays []byte) bool {
	score := func(page *charmap.Charmap) (likely int) {
		for _, b := range strays {
			if char := page.DecodeByte(b); strings.ContainsRune("éèçô", char) {
				likely += 2
			} else if strings.ContainsRune("àáâãäåæêëìíîïñòóõöøùúûüœßšÀÂÇÉÈÊËÎÔÖ’–«»°\u00a0", char) {
				likely++
			}
		}
		return likely
	}
	words := bytes.Count(strays, []byte(" "))
	western := score(charmap.Windows1252)
	return len(strays)-words <= 2*words && western > 0 && western >= score(charmap.Macintosh) && western >= score(charmap.CodePage850)
}
