// Package element holds a FHIR resource while it is read, and knows afterwards what was not.
//
//	JSON ──Parse, by the table──▶ Element ──the reader takes what it will show──▶ Unread ──▶ []Cause
//
// Nothing has to list what the reader misses. An element that the table calls shown is a Cause until
// the reader takes it, so a second entry in a list, an unknown code or a forgotten field all fail safe.
package element

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Element is a resource or a part of one. A nil Element is one that was not sent, and every method accepts it.
type Element struct {
	rule
	name     string
	parent   *Element
	children []*Element
	// sent is the element as JSON gave it, and beside is the "_name" that holds a primitive's extensions.
	sent, beside any
	// text is a primitive's value.
	text      string
	malformed bool
	taken     bool
}

// Parse reads a resource. It fails only if that is not a JSON object.
func Parse(resource json.RawMessage) (*Element, error) {
	decoder := json.NewDecoder(bytes.NewReader(resource))
	decoder.UseNumber()
	var object map[string]any
	if err := decoder.Decode(&object); err != nil || object == nil {
		return nil, errors.New("it is not a JSON object")
	}
	root := &Element{rule: rule{shown, "Resource"}, sent: object, taken: true}
	root.build()
	root.name = root.dataType
	return root, nil
}

func (e *Element) build() {
	if isPrimitive(e.dataType) {
		e.text, e.malformed = primitive(e.dataType, e.sent)
		return
	}
	object, isObject := e.sent.(map[string]any)
	e.malformed = !isObject && e.dataType != ""
	if e.dataType == "Resource" {
		e.dataType, _ = object["resourceType"].(string)
	}
	known, isRead := rules()[e.dataType]
	if !isRead {
		return
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		name, isBeside := strings.CutPrefix(key, "_")
		if _, hasValue := object[name]; !isBeside || !hasValue {
			e.add(name, known[name], listOf(object[name]), listOf(object["_"+name]))
		}
	}
}

func (e *Element) add(name string, known rule, values, besides []any) {
	for i := range max(len(values), len(besides)) {
		child := &Element{rule: known, name: name, parent: e}
		if i < len(values) {
			child.sent = values[i]
		}
		if i < len(besides) {
			child.beside = besides[i]
		}
		if !isBlank(child.sent) || !isBlank(child.beside) {
			child.build()
			e.children = append(e.children, child)
		}
	}
}

// listOf forgives a single value where FHIR has a list, and the reverse.
func listOf(value any) []any {
	if list, isList := value.([]any); isList || value == nil {
		return list
	}
	return []any{value}
}

func isBlank(value any) bool {
	switch value := value.(type) {
	case string:
		return strings.TrimSpace(value) == ""
	case map[string]any:
		return len(value) == 0
	}
	return value == nil
}

var number = regexp.MustCompile(`^-?\d{1,100}(\.\d{1,100})?([eE][-+]?\d{1,3})?$`)

// primitive forgives a number in quotes, and text without them.
func primitive(dataType string, sent any) (text string, malformed bool) {
	fits := true
	switch sent := sent.(type) {
	case nil:
	case bool:
		text, fits = strconv.FormatBool(sent), dataType == "boolean"
	case json.Number:
		text, fits = string(sent), dataType != "boolean"
	case string:
		text, fits = strings.TrimSpace(sent), dataType != "boolean"
	default:
		fits = false
	}
	if !fits || text != "" && isNumeric(dataType) && !number.MatchString(text) {
		return "", true
	}
	return text, false
}

// Type is the element's data type, or a resource's type.
func (e *Element) Type() string {
	if e == nil {
		return ""
	}
	return e.dataType
}

// Path is where the element stands, as "Observation.component.code".
func (e *Element) Path() string {
	if e.parent == nil {
		return e.name
	}
	return e.parent.Path() + "." + e.name
}

// All lists the elements at a path such as "reaction.manifestation".
func (e *Element) All(path string) (found []*Element) {
	if e == nil {
		return nil
	}
	name, rest, deeper := strings.Cut(path, ".")
	for _, child := range e.children {
		switch {
		case child.name != name || child.malformed || child.class == changes || child.class == unclassed:
		case deeper:
			found = append(found, child.All(rest)...)
		default:
			found = append(found, child)
		}
	}
	return found
}

// Get is the first element at a path.
func (e *Element) Get(path string) *Element {
	if found := e.All(path); len(found) > 0 {
		return found[0]
	}
	return nil
}

// Peek is a primitive's value, with no promise to show it.
func (e *Element) Peek() string {
	if e == nil {
		return ""
	}
	return e.text
}

// Take is a primitive's value, which the caller will show.
func (e *Element) Take() string {
	if e.Peek() != "" {
		e.taken = true
	}
	return e.Peek()
}

// Cover says that the element and all within it are accounted for in other words. It excuses
// nothing that is malformed, unclassed or a modifier.
func (e *Element) Cover() {
	if e == nil {
		return
	}
	e.taken = true
	for _, child := range e.children {
		child.Cover()
	}
}

// Extension is the code or string of the element's extension whose URL ends in a given way.
func (e *Element) Extension(suffix string) string {
	for _, extension := range e.extensions() {
		url, _ := extension["url"].(string)
		for _, key := range []string{"valueCode", "valueString", "valueMarkdown"} {
			if text, isText := extension[key].(string); isText && strings.HasSuffix(url, suffix) {
				return text
			}
		}
	}
	return ""
}

func (e *Element) extensions() (all []map[string]any) {
	if e == nil {
		return nil
	}
	for _, holder := range []any{e.sent, e.beside} {
		object, _ := holder.(map[string]any)
		for _, extension := range listOf(object["extension"]) {
			if extension, isObject := extension.(map[string]any); isObject {
				all = append(all, extension)
			}
		}
	}
	return all
}

// Contained follows a reference of the form "#id". It is nil for any other.
func (e *Element) Contained() *Element {
	id, isLocal := strings.CutPrefix(e.Get("reference").Peek(), "#")
	for holder := e; isLocal && holder != nil; holder = holder.parent {
		for _, resource := range holder.All("contained") {
			if resource.id() == id {
				return resource
			}
		}
	}
	return nil
}

func (e *Element) id() string {
	object, _ := e.sent.(map[string]any)
	id, _ := primitive("id", object["id"])
	return strings.TrimPrefix(id, "#")
}

// Open says that a contained resource will be shown whole, and reports whether that was not said before.
func (e *Element) Open() bool {
	if e == nil || e.taken {
		return false
	}
	e.taken = true
	return true
}

// JSON is the element as it was sent.
func (e *Element) JSON() json.RawMessage {
	data, _ := json.Marshal(e.sent) // It came from JSON.
	return data
}

// Parent is the element that this one is in.
func (e *Element) Parent() *Element { return e.parent }
