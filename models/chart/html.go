package chart

import (
	"bytes"
	"strings"

	"golang.org/x/net/html"

	"vestibule/models/fold"
)

// textOfHTML keeps a note's words and line breaks, so that its markup never reaches a browser.
func textOfHTML(page []byte) []byte {
	var lines []string
	var line strings.Builder
	endLine := func() {
		if text := strings.Trim(fold.Tidy(line.String()), "| "); text != "" {
			lines = append(lines, text)
		}
		line.Reset()
	}
	hidden := false
	for tokens := html.NewTokenizer(bytes.NewReader(page)); tokens.Next() != html.ErrorToken; {
		token := tokens.Token()
		if token.Type == html.TextToken {
			if !hidden {
				line.WriteString(token.Data)
			}
			continue
		}
		switch token.Data {
		case "script", "style", "title":
			hidden = token.Type == html.StartTagToken
		case "td", "th":
			if token.Type == html.StartTagToken {
				line.WriteString(" | ")
			}
		case "sup":
			if token.Type == html.StartTagToken {
				line.WriteString("^") // Or 10⁹ would read as 109.
			}
		case "p", "div", "br", "li", "dt", "dd", "tr", "h1", "h2", "h3", "h4", "h5", "h6":
			endLine()
		}
	}
	endLine()
	return []byte(strings.Join(lines, "\n"))
}
