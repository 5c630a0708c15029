package document

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/andybalholm/cascadia"
	"golang.org/x/net/html"
)

// look is the little of an element's style that changes what its text means.
type look struct {
	style       Style
	face        typeface
	keepsSpaces bool
	keepsLines  bool
	hidden      bool
	// display and numbering are not inherited.
	display   string
	numbering string
}

// maxRules bounds the work for each element. Only the rules that can change a look count.
const maxRules = 500

type rule struct {
	selector     cascadia.Sel
	declarations string
}

// stylesheet has its weakest rule first.
type stylesheet []rule

var (
	cssComment = regexp.MustCompile(`(?s)/\*.*?\*/|<!--|-->|@(?:import|charset)[^;]*;`)
	cssPrint   = regexp.MustCompile(`(?i)@media\s+print\s*\{(?:[^{}]*\{[^{}]*\})*\s*\}`)
	cssRule    = regexp.MustCompile(`([^{}]+)\{([^{}]*)\}`)
	cssMeaning = regexp.MustCompile(`(?i)line-through|underline|bold|italic|display|visibility|white-space|super|sub\b|symbol|dings|list-style`)
)

func stylesheetOf(root *html.Node) (sheet stylesheet, err error) {
	for node := range root.Descendants() {
		if node.Type != html.ElementNode || node.Data != "style" || attribute(node, "media") == "print" {
			continue
		}
		css := cssPrint.ReplaceAllString(cssComment.ReplaceAllString(wordsIn(node), ""), "")
		for _, match := range cssRule.FindAllStringSubmatch(css, maxPieces) {
			if !cssMeaning.MatchString(match[2]) {
				continue
			}
			selectors, _ := cascadia.ParseGroup(match[1]) // A browser also passes over a rule that it cannot read.
			for _, selector := range selectors {
				sheet = append(sheet, rule{selector, match[2]})
			}
			if len(sheet) > maxRules {
				return nil, errTooLarge
			}
		}
	}
	slices.SortStableFunc(sheet, func(a, b rule) int {
		first, second := a.selector.Specificity(), b.selector.Specificity()
		return slices.Compare(first[:], second[:])
	})
	return sheet, nil
}

var elementStyles = map[string]Style{
	"s": Struck, "strike": Struck, "del": Struck, "b": Bold, "strong": Bold, "mark": Bold, "dt": Bold, "caption": Bold,
	"i": Italic, "em": Italic, "u": Underlined, "ins": Underlined, "sup": Raised, "sub": Lowered,
}

func (s stylesheet) lookOf(node *html.Node, parent look) look {
	own := parent
	own.style |= elementStyles[node.Data]
	own.display, own.numbering = "", ""
	if node.Data == "pre" || node.Data == "textarea" || node.Data == "xmp" {
		own.keepsSpaces, own.keepsLines = true, true
	}
	if face := attribute(node, "face"); face != "" {
		own.face = typefaceNamed(face)
	}
	if hasAttribute(node, "hidden") {
		own.display = "none"
	}
	for _, rule := range s {
		if rule.selector.Match(node) {
			own.apply(rule.declarations)
		}
	}
	own.apply(attribute(node, "style"))
	own.hidden = own.hidden || own.display == "none"
	return own
}

var numberings = map[string]string{
	"decimal": "1", "lower-alpha": "a", "lower-latin": "a", "upper-alpha": "A", "upper-latin": "A", "lower-roman": "i", "upper-roman": "I",
}

func (l *look) apply(declarations string) {
	for declaration := range strings.SplitSeq(strings.ToLower(declarations), ";") {
		property, value, _ := strings.Cut(declaration, ":")
		value, _, _ = strings.Cut(value, "!")
		value = strings.TrimSpace(value)
		switch strings.TrimSpace(property) {
		case "text-decoration", "text-decoration-line":
			// A line that is drawn through an element crosses everything in it, so none is ever taken away.
			l.style |= Style(0).with(Struck, strings.Contains(value, "line-through")).with(Underlined, strings.Contains(value, "underline"))
		case "font-weight":
			weight, _ := strconv.Atoi(value)
			l.style = l.style.with(Bold, strings.HasPrefix(value, "bold") || weight >= 600)
		case "font-style":
			l.style = l.style.with(Italic, value != "normal")
		case "vertical-align":
			l.style |= Style(0).with(Raised, value == "super").with(Lowered, value == "sub")
		case "font-family":
			l.face = typefaceNamed(value)
		case "white-space":
			l.keepsLines = strings.HasPrefix(value, "pre") || value == "break-spaces"
			l.keepsSpaces = l.keepsLines && value != "pre-line"
		case "display":
			l.display = value
		case "visibility":
			l.hidden = value == "hidden" || value == "collapse"
		case "list-style", "list-style-type":
			l.numbering = cmp.Or(numberings[value], l.numbering)
		}
	}
}
