package document

import (
	"strconv"
	"strings"
)

// rtfToken is a brace, a control word or symbol, or bytes of text in the current code page.
type rtfToken struct {
	brace byte
	word  string
	// number is 1 for a word that has none, which is how most switches are turned on.
	number int
	text   string
}

// scanRTF takes the first token from source, which is not empty. Line breaks in the file give the zero token.
func scanRTF(source string) (token rtfToken, rest string) {
	switch source[0] {
	case '{', '}':
		return rtfToken{brace: source[0]}, source[1:]
	case '\r', '\n':
		return rtfToken{}, source[1:]
	case '\\':
		return scanControl(source[1:])
	}
	end := strings.IndexAny(source, "{}\\\r\n")
	if end < 0 {
		end = len(source)
	}
	return rtfToken{text: source[:end]}, source[end:]
}

func scanControl(source string) (token rtfToken, rest string) {
	rest = strings.TrimLeftFunc(source, func(r rune) bool { return r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' })
	if len(rest) == len(source) {
		return scanSymbol(source)
	}
	token = rtfToken{word: source[:len(source)-len(rest)], number: 1}
	unsigned := strings.TrimPrefix(rest, "-")
	if after := strings.TrimLeft(unsigned, "0123456789"); len(after) < len(unsigned) {
		number, _ := strconv.ParseInt(rest[:len(rest)-len(after)], 10, 32) // Too many digits give the nearest number that fits.
		token.number = int(number)
		rest = after
	}
	rest = strings.TrimPrefix(rest, " ")
	if token.word == "bin" {
		rest = rest[min(max(token.number, 0), len(rest)):]
	}
	return token, rest
}

func scanSymbol(source string) (token rtfToken, rest string) {
	if source == "" {
		return rtfToken{}, ""
	}
	switch source[0] {
	case '\\', '{', '}':
		return rtfToken{text: source[:1]}, source[1:]
	case '\r', '\n':
		return rtfToken{word: "par"}, source[1:]
	case '\'':
		end := min(len(source), len("'e9"))
		if code, err := strconv.ParseUint(source[1:end], 16, 8); err == nil {
			return rtfToken{text: string([]byte{byte(code)})}, source[end:]
		}
	}
	return rtfToken{word: source[:1], number: 1}, source[1:]
}
