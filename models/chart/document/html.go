package document

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

func set(names string) map[string]bool {
	all := map[string]bool{}
	for name := range strings.FieldsSeq(names) {
		all[name] = true
	}
	return all
}

var (
	voidElements = set("area base br col embed hr img input link meta param source track wbr")
	// The parser opens a formatting element again in each later paragraph, until it is closed.
	formattingElements = set("a b big code em font i nobr s small strike strong tt u")
	silentElements     = set("head script style template title datalist")
	objectElements     = set("applet audio canvas embed frame iframe math object video")
	blockElements      = set("address article aside blockquote caption center dd details div dl dt fieldset figcaption figure footer form " +
		"header hr legend li main nav p pre section summary td th tr xmp")
)

func fromHTML(page string) (*Document, error) {
	page, err := checkedHTML(page)
	if err != nil {
		return nil, err
	}
	root, err := html.ParseWithOptions(strings.NewReader(page), html.ParseOptionEnableScripting(false))
	if err != nil {
		return nil, errTooDeep // Text in memory can fail in no other way.
	}
	return fromTree(root)
}

// checkedHTML counts the elements before any is built. It also closes XHTML's <td/> and <s/>, which HTML would leave open.
func checkedHTML(page string) (string, error) {
	var checked strings.Builder
	open, unclosed, pieces := map[string]int{}, 0, 0
	tokens := html.NewTokenizer(strings.NewReader(page))
	for kind := tokens.Next(); kind != html.ErrorToken; kind = tokens.Next() {
		checked.Write(tokens.Raw())
		tag, _ := tokens.TagName()
		name := string(tag)
		switch {
		case kind == html.SelfClosingTagToken && !voidElements[name]:
			tokens.NextIsNotRawText()
			checked.WriteString("</" + name + ">")
		case kind == html.StartTagToken && formattingElements[name]:
			open[name]++
			unclosed++
		case kind == html.EndTagToken && open[name] > 0:
			open[name]--
			unclosed--
		}
		if kind != html.EndTagToken {
			pieces += 1 + unclosed
		}
		if pieces > 2*maxPieces { // Each element may have a run of text after it.
			return "", errTooLarge
		}
	}
	return checked.String(), nil
}

func fromTree(root *html.Node) (*Document, error) {
	sheet, err := stylesheetOf(root)
	if err != nil {
		return nil, err
	}
	w := walker{builder: newBuilder(), sheet: sheet}
	w.children(root)
	return w.document()
}

// walker is a place in a tree of HTML: where its text goes, and how that looks.
type walker struct {
	*builder
	sheet stylesheet
	look  look
	depth int
}

// into gives the walker for what is inside an element.
func (w walker) into(node *html.Node) walker {
	w.look = w.sheet.lookOf(node, w.look)
	w.depth++
	if w.depth > maxDepth {
		w.err = cmp.Or(w.err, errTooDeep)
	}
	return w
}

// apart gives a walker whose blocks are its own.
func (w walker) apart() walker {
	w.builder = w.inner()
	return w
}

func (w walker) children(parent *html.Node) {
	for node := range parent.ChildNodes() {
		w.visit(node)
	}
}

func (w walker) visit(node *html.Node) {
	switch {
	case w.err != nil:
	case node.Type == html.TextNode:
		w.words(node.Data)
	case node.Type == html.ElementNode && !silentElements[node.Data]:
		w.into(node).element(node)
	}
}

var (
	spaces       = regexp.MustCompile(`[ \t\r\n\f]+`)
	spacesInLine = regexp.MustCompile(`[ \t]+`)
)

func (w walker) words(text string) {
	switch {
	case w.look.hidden:
		if strings.TrimSpace(text) != "" && !w.justOmitted(HiddenText) {
			w.omit(HiddenText, "")
		}
		return
	case !w.look.keepsLines:
		text = spaces.ReplaceAllString(text, " ")
	case !w.look.keepsSpaces:
		text = spacesInLine.ReplaceAllString(text, " ")
	}
	if !w.look.keepsSpaces && w.afterSpace() {
		text = strings.TrimPrefix(text, " ")
	}
	w.writeIn(w.look.face, text, w.look.style)
}

func (b *builder) justOmitted(what Omission) bool {
	return len(b.run) == 0 && len(b.spans) > 0 && b.spans[len(b.spans)-1].Omission == what
}

func (w walker) element(node *html.Node) {
	switch name := node.Data; {
	case w.look.hidden:
		w.children(node)
	case name == "br":
		w.write("\n", w.look.style)
	case name == "img" || name == "svg":
		w.omit(Image, cmp.Or(attribute(node, "alt"), attribute(node, "title")))
	case objectElements[name]:
		w.omit(Object, attribute(node, "title"))
	case name == omissionElement:
		w.omit(Omission(node.Namespace), wordsIn(node))
	case name == "input":
		w.input(node)
	case name == "select":
		w.choice(node)
	case name == "a":
		w.children(node)
		w.address(attribute(node, "href"), wordsIn(node))
	case name == "ul" || name == "ol":
		w.list(node)
	case name == "table" || w.look.display == "table":
		w.grid(node)
	case len(name) == 2 && name[0] == 'h' && name[1] >= '1' && name[1] <= '6':
		w.endParagraph()
		w.children(node)
		w.endHeading(int(name[1] - '0'))
	case blockElements[name] || w.look.display == "block":
		w.endParagraph()
		w.children(node)
		w.endParagraph()
	case w.look.display == "inline-block" || w.look.display == "table-cell":
		w.words(" ") // Or two boxes that hold 1 and 2 would read as 12.
		w.children(node)
		w.words(" ")
	default:
		w.children(node)
	}
}

// input shows how a form was filled in. A label beside an empty box would otherwise read as a finding.
func (w walker) input(node *html.Node) {
	switch kind := strings.ToLower(attribute(node, "type")); {
	case (kind == "checkbox" || kind == "radio") && hasAttribute(node, "checked"):
		w.words(" ☑ ")
	case kind == "checkbox" || kind == "radio":
		w.words(" ☐ ")
	case kind == "image":
		w.omit(Image, attribute(node, "alt"))
	case !slices.Contains([]string{"hidden", "password", "submit", "reset", "button"}, kind):
		w.words(" " + attribute(node, "value") + " ")
	}
}

func (w walker) choice(node *html.Node) {
	chosen := false
	for option := range node.Descendants() {
		if option.Data == "option" && hasAttribute(option, "selected") {
			w.words(" " + wordsIn(option) + " ")
			chosen = true
		}
	}
	if !chosen {
		w.omit(Object, "")
	}
}

// address writes where a link led, as text that can be typed but not followed.
func (b *builder) address(target, label string) {
	const longest = 120
	scheme, place, _ := strings.Cut(strings.TrimSpace(target), ":")
	switch {
	case target == "" || target[0] == '#' || place != "" && strings.Contains(label, strings.Trim(place, "/")):
	case slices.Contains([]string{"http", "https", "mailto", "tel"}, strings.ToLower(scheme)) && len(target) <= longest:
		b.write(" ("+strings.TrimPrefix(place, "//")+")", 0)
	default:
		b.write(" ", 0)
		b.omit(Link, "")
	}
}

func (w walker) list(node *html.Node) {
	list := List{Numbering: w.look.numbering}
	if node.Data == "ol" && list.Numbering == "" {
		list.Numbering = "1"
		if stated := attribute(node, "type"); slices.Contains([]string{"a", "A", "i", "I"}, stated) {
			list.Numbering = stated
		}
	}
	next, step := numberIn(node, "start", 1), 1
	if hasAttribute(node, "reversed") {
		next, step = numberIn(node, "start", len(childrenNamed(node, "li"))), -1
	}
	for child := range node.ChildNodes() {
		content := w.apart()
		content.visit(child)
		blocks := content.finish()
		switch {
		case child.Type == html.ElementNode && child.Data == "li":
			number := numberIn(child, "value", next)
			next = number + step
			if w.spend(0) {
				list.Items = append(list.Items, Item{Number: number, Blocks: blocks})
			}
		case list.Items != nil:
			last := &list.Items[len(list.Items)-1]
			last.Blocks = append(last.Blocks, blocks...)
		default:
			w.add(blocks...)
		}
	}
	if list.Items != nil {
		w.add(list)
	}
}

func childrenNamed(parent *html.Node, name string) (found []*html.Node) {
	for node := range parent.ChildNodes() {
		if node.Type == html.ElementNode && node.Data == name {
			found = append(found, node)
		}
	}
	return found
}

func attribute(node *html.Node, name string) string {
	for _, attr := range node.Attr {
		if attr.Key == name {
			return attr.Val
		}
	}
	return ""
}

func hasAttribute(node *html.Node, name string) bool {
	return slices.ContainsFunc(node.Attr, func(attr html.Attribute) bool { return attr.Key == name })
}

var leadingNumber = regexp.MustCompile(`^-?\d{1,9}`)

func numberIn(node *html.Node, name string, otherwise int) int {
	number, err := strconv.Atoi(leadingNumber.FindString(strings.TrimSpace(attribute(node, name))))
	if err != nil {
		return otherwise
	}
	return number
}

func wordsIn(parent *html.Node) string {
	var text strings.Builder
	for node := range parent.Descendants() {
		if node.Type == html.TextNode {
			text.WriteString(node.Data)
		}
	}
	return text.String()
}
