// Package fhir reads FHIR R4 JSON as real systems write it: one resource, a Bundle or NDJSON.
//
// It decodes only the elements that Vestibule uses, tolerates numeric ids, and keeps each
// resource's own JSON so that nothing is lost and decimals keep their precision.
package fhir

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strings"
)

// The limits on input. An NDJSON file may have any number of lines.
const (
	MaxSize  = 64 << 20 // Bytes in one line of NDJSON, or in any other file.
	MaxDepth = 64       // Objects and arrays inside one another.
)

var (
	errTooLarge = fmt.Errorf("the JSON is larger than %d MiB; export it as NDJSON, one resource on each line", MaxSize>>20)
	errTooDeep  = fmt.Errorf("the JSON is nested more than %d levels deep", MaxDepth)
)

// typeName keeps "patient" from being skipped as a type that a record has no use for.
var typeName = regexp.MustCompile(`^[A-Z][a-z]*([A-Z][a-z]+)*$`)

// Entry is one resource found in a file, or the reason that one could not be read.
type Entry struct {
	// Line is where the resource starts.
	Line int
	// Bundle numbers the file's Bundles from 1. It is 0 for a resource outside any.
	Bundle  int
	FullURL string
	Type    string
	ID      string
	JSON    json.RawMessage
	Err     error
	// Envelope is what the resource's Bundle says of itself. It is nil outside a Bundle.
	Envelope *Envelope
	// Remains has, for a resource whose JSON is damaged, the members that come before the damage.
	Remains json.RawMessage
}

// Envelope is a Bundle without its entries.
type Envelope struct {
	Type string
	// Total is how many resources matched a search, on all its pages. It is 0 if the Bundle does not say.
	Total int
	Link  []struct{ Relation, URL string }
	// Meta's security labels include those of any Bundle around this one.
	Meta Meta
}

// Meta is what a resource says about its own handling.
type Meta struct {
	LastUpdated   string
	Security, Tag List[Coding]
}

// LinkTo is the address of a related page, such as "self" or "next", or "".
func (e *Envelope) LinkTo(relation string) string {
	for _, link := range e.Link {
		if link.Relation == relation {
			return link.URL
		}
	}
	return ""
}

// Read yields every resource in r, taking Bundles apart. A bad line of NDJSON does not stop it.
func Read(r io.Reader) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		(&reader{yield: yield}).file(bufio.NewReaderSize(r, 1<<16))
	}
}

type reader struct {
	yield   func(Entry) bool
	stopped bool
	bundles int
}

func (r *reader) emit(entry Entry) { r.stopped = r.stopped || !r.yield(entry) }

func (r *reader) file(in *bufio.Reader) {
	// The first lines are kept back until one shows that the file is NDJSON.
	var head []byte
	for range 5 {
		line, err := readLine(in)
		if err != nil && !errors.Is(err, io.EOF) {
			r.emit(Entry{Line: 1 + newlines(head), Err: err})
			return
		}
		head = append(head, line...)
		if bytes.HasPrefix(line, []byte("{")) && !opensDocument(head) && json.Valid(line) {
			r.lines(bufio.NewReaderSize(io.MultiReader(bytes.NewReader(head), in), 1<<16))
			return
		}
	}
	whole, err := io.ReadAll(io.LimitReader(io.MultiReader(bytes.NewReader(head), in), MaxSize+1))
	if len(whole) > MaxSize {
		err = errTooLarge
	}
	if err != nil {
		r.emit(Entry{Line: 1, Err: err})
		return
	}
	r.text(whole, 1)
}

// opensDocument reports whether the first line is the start of JSON laid out over several.
func opensDocument(head []byte) bool {
	first, _, _ := bytes.Cut(bytes.TrimSpace(head), []byte("\n"))
	first = bytes.TrimSpace(first)
	return bytes.HasSuffix(first, []byte("{")) || bytes.HasSuffix(first, []byte("["))
}

func (r *reader) lines(in *bufio.Reader) {
	for number := 1; !r.stopped; number++ {
		line, err := readLine(in)
		if err != nil && !errors.Is(err, io.EOF) {
			r.emit(Entry{Line: number, Err: fmt.Errorf("%w; the rest of the file was not read", err)})
			return
		}
		r.text(line, number)
		if err != nil {
			return
		}
	}
}

func readLine(in *bufio.Reader) (line []byte, err error) {
	for {
		part, err := in.ReadSlice('\n')
		if line = append(line, part...); len(line) > MaxSize {
			return nil, errTooLarge
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return line, err
		}
	}
}

// text reads the JSON values in data, which starts on the given line.
func (r *reader) text(data []byte, line int) {
	if err := CheckDepth(data); err != nil {
		r.emit(Entry{Line: line, Err: err, Remains: remainsOf(data)})
		return
	}
	for values := newCursor(data, line); !r.stopped; {
		rest := data[values.InputOffset():]
		value, start, err := values.next()
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			at := min(max(int(syntax.Offset)-1, 0), len(data))
			r.emit(Entry{Line: line + newlines(data[:at]), Err: fmt.Errorf("not valid JSON: %w", err), Remains: remainsOf(rest)})
		} else if errors.Is(err, io.ErrUnexpectedEOF) {
			r.emit(Entry{Line: line + newlines(bytes.TrimSpace(data)), Err: errors.New("the JSON is cut short"), Remains: remainsOf(rest)})
		}
		if err != nil {
			return
		}
		r.resource(Entry{Line: start, JSON: value})
	}
}

// remainsOf keeps what can be read of a damaged object, which may show whose it was.
func remainsOf(data []byte) json.RawMessage {
	members := json.NewDecoder(bytes.NewReader(data))
	if opening, _ := members.Token(); opening != json.Delim('{') {
		return nil
	}
	whole := object{}
	for {
		var value json.RawMessage
		token, _ := members.Token()
		name, ok := token.(string)
		if !ok || members.Decode(&value) != nil {
			return encode(whole)
		}
		if CheckDepth(value) == nil {
			whole[name] = value
		}
	}
}

func (r *reader) resource(entry Entry) {
	if entry.JSON[0] == '[' {
		for value, line := range elements(entry.JSON, entry.Line) {
			r.resource(Entry{Line: line, Bundle: entry.Bundle, Envelope: entry.Envelope, JSON: value})
		}
		return
	}
	var head struct {
		ResourceType string
		ID           Text
	}
	entry.Err = Decode(entry.JSON, &head)
	entry.Type, entry.ID = head.ResourceType, string(head.ID)
	switch {
	case entry.Type == "":
		entry.Err = errors.New("not a FHIR resource: it has no resourceType")
	case !typeName.MatchString(entry.Type):
		entry.Err = fmt.Errorf("resourceType %.40q is not spelled as FHIR's are, such as Patient", entry.Type)
	case entry.Type == "Bundle":
		r.bundle(entry)
		return
	}
	r.emit(entry)
}

func (r *reader) bundle(bundle Entry) {
	r.bundles++
	number := r.bundles
	envelope := &Envelope{}
	_ = Decode(bundle.JSON, envelope) // A flaw here is no reason to lose the entries.
	if bundle.Envelope != nil {
		envelope.Meta.Security = append(envelope.Meta.Security, bundle.Envelope.Meta.Security...)
	}
	members := newCursor(bundle.JSON, bundle.Line)
	_, _ = members.Token() // The opening brace: the text is known to be valid.
	for members.More() {
		name, _ := members.Token()
		list, line, _ := members.next()
		if name != "entry" || string(list) == "null" {
			continue
		}
		if list[0] != '[' {
			r.emit(Entry{Line: line, Err: errors.New("the Bundle's entry is not a list")})
			continue
		}
		for value, line := range elements(list, line) {
			var wrapper struct {
				FullURL  string
				Resource json.RawMessage
			}
			err := Decode(value, &wrapper)
			if err == nil && wrapper.Resource == nil {
				err = errors.New("the Bundle's entry has no resource")
			}
			if err != nil {
				r.emit(Entry{Line: line, Err: err})
			} else {
				r.resource(Entry{Line: line, Bundle: number, Envelope: envelope, FullURL: wrapper.FullURL, JSON: wrapper.Resource})
			}
			if r.stopped {
				return
			}
		}
	}
}

// cursor decodes JSON values and knows the line that each starts on.
type cursor struct {
	*json.Decoder
	data          []byte
	line, counted int
}

func newCursor(data []byte, line int) *cursor {
	return &cursor{Decoder: json.NewDecoder(bytes.NewReader(data)), data: data, line: line}
}

func (c *cursor) next() (value json.RawMessage, line int, err error) {
	if err := c.Decode(&value); err != nil {
		return nil, 0, err
	}
	start := int(c.InputOffset()) - len(value)
	c.line, c.counted = c.line+newlines(c.data[c.counted:start]), start
	return value, c.line, nil
}

// elements yields the values of a valid JSON array, each with its line.
func elements(array []byte, line int) iter.Seq2[json.RawMessage, int] {
	return func(yield func(json.RawMessage, int) bool) {
		values := newCursor(array, line)
		_, _ = values.Token()
		for values.More() {
			if value, line, err := values.next(); err != nil || !yield(value, line) {
				return
			}
		}
	}
}

func newlines(data []byte) int { return bytes.Count(data, []byte("\n")) }

// CheckDepth refuses JSON that is nested past MaxDepth, without parsing it.
func CheckDepth(data []byte) error {
	depth, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			if depth++; depth > MaxDepth {
				return errTooDeep
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return nil
}

// Decode fills in all of resource that it can, and names the first element of the wrong type.
func Decode[Resource any](data json.RawMessage, resource *Resource) error {
	err := json.Unmarshal(data, resource)
	if err != nil {
		decodeMembers(data, resource)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if wrong.Field == "" {
			return fmt.Errorf("a JSON %s stands where FHIR R4 has an object", wrong.Value)
		}
		return fmt.Errorf("%s is a JSON %s, which FHIR R4 does not allow there", strings.ToLower(wrong.Field), wrong.Value)
	}
	return err
}

// decodeMembers goes on past a flaw that stops the decoder, such as words where a number belongs.
// Otherwise the order of the members would decide whether an item's status or patient is seen.
func decodeMembers[Resource any](data json.RawMessage, resource *Resource) {
	var members object
	if json.Unmarshal(data, &members) != nil {
		return
	}
	for name, value := range members {
		_ = json.Unmarshal(encode(object{name: value}), resource) // The first flaw is already known.
	}
	_ = json.Unmarshal(data, resource) // For a resource that keeps the JSON it came from.
}
