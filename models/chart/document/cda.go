package document

import (
	"bytes"
	"cmp"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

var (
	errBadXML  = errors.New("its XML is damaged")
	errNoBody  = errors.New("it has no narrative, and wraps no file that can be opened")
	errBase64  = errors.New("it is not valid base64")
	urlSafeB64 = strings.NewReplacer("-", "+", "_", "/", " ", "", "\t", "", "\r", "", "\n", "")
)

// DecodeBase64 takes either alphabet, with or without padding and line breaks.
func DecodeBase64(text string) ([]byte, error) {
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(urlSafeB64.Replace(text), "="))
	if err != nil {
		return nil, errBase64
	}
	return data, nil
}

// readCDA reads what the standard has a person read: the title, and each section's narrative or the wrapped file.
func readCDA(data []byte, text string) File {
	file := File{Format: XML, Data: data}
	if len(data) > maxSize {
		file.Unread = errTooLarge
		return file
	}
	root, err := parseXML(text)
	if err != nil {
		file.Unread = err
		return file
	}
	if body := at(root, "component", "nonXMLBody", "text"); body != nil {
		wrapped, err := unwrap(body)
		if err != nil {
			file.Unread = err
			return file
		}
		return read(wrapped, cmp.Or(attribute(body, "mediaType"), "text/plain"), true)
	}
	body := at(root, "component", "structuredBody")
	if body == nil {
		file.Unread = errNoBody
		return file
	}
	page := element("div")
	page.AppendChild(heading(1, wordsAt(root, "title")))
	appendSections(page, body, 2)
	file.Document, file.Unread = fromTree(page)
	return file
}

// parseXML builds the same kind of tree as HTML has, without namespaces. It expands no entity of the document's own.
func parseXML(text string) (*html.Node, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	top := element("")
	parent, depth, pieces := top, 0, 0
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil, errBadXML
		}
		switch token := token.(type) {
		case xml.StartElement:
			node := element(token.Name.Local)
			for _, attr := range token.Attr {
				node.Attr = append(node.Attr, html.Attribute{Key: attr.Name.Local, Val: attr.Value})
			}
			parent.AppendChild(node)
			parent = node
			depth++
			pieces++
		case xml.EndElement:
			if parent.Parent == top {
				return parent, nil
			}
			parent = parent.Parent
			depth--
		case xml.CharData:
			appendText(parent, string(token))
			pieces++
		}
		switch {
		case depth > maxDepth:
			return nil, errTooDeep
		case pieces > 2*maxPieces: // Each element may have a run of text after it.
			return nil, errTooLarge
		}
	}
}

func element(name string) *html.Node { return &html.Node{Type: html.ElementNode, Data: name} }

func appendText(parent *html.Node, text string) {
	parent.AppendChild(&html.Node{Type: html.TextNode, Data: text})
}

// at follows the first child of each name, or gives nil.
func at(node *html.Node, path ...string) *html.Node {
	for _, name := range path {
		found := childrenNamed(node, name)
		if found == nil {
			return nil
		}
		node = found[0]
	}
	return node
}

func wordsAt(node *html.Node, name string) string {
	if found := at(node, name); found != nil {
		return strings.TrimSpace(wordsIn(found))
	}
	return ""
}

func unwrap(body *html.Node) (data []byte, err error) {
	for child := range body.ChildNodes() {
		if child.Type == html.TextNode {
			data = append(data, child.Data...)
		}
	}
	if attribute(body, "representation") == "B64" {
		data, err = DecodeBase64(string(data))
	}
	if err != nil || len(bytes.TrimSpace(data)) == 0 {
		return nil, errNoBody
	}
	var packed io.Reader
	switch attribute(body, "compression") {
	case "":
		return data, nil
	case "DF":
		packed = flate.NewReader(bytes.NewReader(data))
	case "GZ":
		packed, err = gzip.NewReader(bytes.NewReader(data))
	case "ZL":
		packed, err = zlib.NewReader(bytes.NewReader(data))
	default:
		return nil, errNoBody
	}
	if err != nil {
		return nil, errNoBody
	}
	data, err = io.ReadAll(io.LimitReader(packed, maxSize+1))
	switch {
	case err != nil:
		return nil, errNoBody
	case len(data) > maxSize:
		return nil, errTooLarge
	}
	return data, nil
}

func heading(level int, title string) *html.Node {
	node := element("h" + strconv.Itoa(min(level, 6)))
	appendText(node, title)
	return node
}

// omissionElement is a name that no parser gives an element. Its Namespace is the Omission.
const omissionElement = "left out"

func omission(what Omission) *html.Node {
	node := element(omissionElement)
	node.Namespace = string(what)
	return node
}

func appendSections(page, parent *html.Node, level int) {
	for _, component := range childrenNamed(parent, "component") {
		for _, section := range childrenNamed(component, "section") {
			title := wordsAt(section, "title")
			if code := at(section, "code"); code != nil {
				title = cmp.Or(title, attribute(code, "displayName"))
			}
			page.AppendChild(heading(level, title))
			content := element("div")
			for _, narrative := range childrenNamed(section, "text") {
				appendNarrative(content, narrative)
			}
			if at(section, "entry") != nil && wordsAt(section, "text") == "" {
				content.AppendChild(omission(CodedData))
			}
			page.AppendChild(content)
			appendSections(page, section, level+1)
		}
	}
}

// narrativeElements gives HTML's name for those of CDA's narrative that have another.
var narrativeElements = map[string]string{"content": "span", "paragraph": "p", "item": "li", "linkHtml": "a", "footnote": "span"}

var narrativeStyles = map[string]string{
	"bold": "font-weight:bold", "emphasis": "font-weight:bold", "italics": "font-style:italic", "underline": "text-decoration:underline",
	"deleted": "text-decoration:line-through", "strike": "text-decoration:line-through", "strikethrough": "text-decoration:line-through",
	"pre": "white-space:pre", "fixed": "white-space:pre",
	"littleroman": "list-style:lower-roman", "bigroman": "list-style:upper-roman",
	"littlealpha": "list-style:lower-alpha", "bigalpha": "list-style:upper-alpha",
}

// appendNarrative copies CDA's narrative as the HTML that it stands for.
func appendNarrative(to, from *html.Node) {
	for node := range from.ChildNodes() {
		if node.Type == html.TextNode {
			appendText(to, node.Data)
			continue
		}
		copied := element(cmp.Or(narrativeElements[node.Data], node.Data))
		copied.Attr = append([]html.Attribute{{Key: "style", Val: styleOf(node)}}, node.Attr...)
		switch {
		case node.Data == "renderMultiMedia":
			copied = omission(Image)
		case node.Data == "list" && attribute(node, "listType") == "ordered":
			copied.Data = "ol"
		case node.Data == "list":
			copied.Data = "ul"
		case node.Data == "footnoteRef":
			appendText(copied, " [*"+attribute(node, "IDREF")+"]")
		case node.Data == "footnote" && attribute(node, "ID") != "":
			appendText(copied, " [*"+attribute(node, "ID")+": ")
		case node.Data == "footnote":
			appendText(copied, " [")
		}
		appendNarrative(copied, node)
		if node.Data == "footnote" {
			appendText(copied, "]")
		}
		to.AppendChild(copied)
	}
}

func styleOf(node *html.Node) string {
	declarations := []string{attribute(node, "style")}
	for code := range strings.FieldsSeq(strings.ToLower(attribute(node, "styleCode"))) {
		declarations = append(declarations, narrativeStyles[strings.TrimPrefix(code, "x")]) // Local codes start with x.
	}
	if attribute(node, "revised") == "delete" {
		declarations = append(declarations, narrativeStyles["deleted"])
	}
	return strings.Join(declarations, ";")
}

var (
	xmlComment      = regexp.MustCompile(`(?s)<!--.*?-->`)
	confidentiality = regexp.MustCompile(`<(?:[\w.-]+:)?confidentialityCode\b[^>]*\scode\s*=\s*["']([^"']{1,40})["']`)
)

// labelsIn does not parse, so that a document which is damaged or too large to read keeps its labels.
func labelsIn(text string) (codes []string) {
	for _, match := range confidentiality.FindAllStringSubmatch(xmlComment.ReplaceAllString(text, ""), -1) {
		codes = append(codes, match[1])
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}
