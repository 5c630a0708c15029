// Package hl7 reads HL7 v2 messages from files and MLLP streams, and writes their acknowledgements.
//
// It knows the syntax and nothing of what fields mean. Fields and components count from 1, as in
// the standard, and one that is not there reads as empty.
package hl7

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
)

// MaxMessage is the most bytes in one message.
const MaxMessage = 1 << 20

var (
	// ErrTooLarge refuses a message past MaxMessage.
	ErrTooLarge = fmt.Errorf("the message is larger than %d MiB", MaxMessage>>20)
	errNoHeader = errors.New(`not an HL7 v2 message: it does not start with MSH and its delimiters, as in MSH|^~\&`)
)

// syntax is what a message's header says about the rest.
type syntax struct {
	field, component, repetition, escape, subcomponent string
	// page is the code page of hexadecimal escapes. It is nil for Unicode.
	page encoding.Encoding
}

const usualHeader = `MSH|^~\&`

const delimiters = "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"

// syntaxOf reads the five different punctuation marks that follow a header's name.
func syntaxOf(header []byte) (*syntax, bool) {
	if len(header) < 8 {
		return nil, false
	}
	marks := string(header[3:8])
	for i := range len(marks) {
		if strings.IndexByte(delimiters, marks[i]) < 0 || strings.IndexByte(marks, marks[i]) < i {
			return nil, false
		}
	}
	return &syntax{field: marks[:1], component: marks[1:2], repetition: marks[2:3], escape: marks[3:4], subcomponent: marks[4:]}, true
}

// padding is what may come before a segment: a byte-order mark, white space, and MLLP's frame.
const padding = "\uFEFF \t\r\n\x0b\x1c\x1a"

// Starts reports whether data opens with a message or a batch of them.
func Starts(data []byte) bool {
	data = bytes.TrimLeft(data, padding)
	_, ok := syntaxOf(data)
	return (ok || flawedHeader.Match(data)) && (isNamed(data, "MSH") || isNamed(data, "FHS") || isNamed(data, "BHS"))
}

// flawedHeader matches a header whose MSH-2 is wrong, so that its message is refused as HL7 and for that reason.
var flawedHeader = regexp.MustCompile(`^[A-Z]{3}\|([^|\r\n]{0,12})\|`)

// refusedHeader is as much of a flawed header as an answer needs, read as if it had the usual delimiters.
func refusedHeader(data []byte) (Message, error) {
	found := flawedHeader.FindSubmatch(data)
	if found == nil || !isNamed(data, "MSH") {
		return nil, errNoHeader
	}
	marks, _ := syntaxOf([]byte(usualHeader))
	header := Message{marks.segment(usualHeader + "|" + firstLine(data[len(found[0]):]))}
	const wanted = `it needs four different encoding characters, as in ^~\&`
	if len(found[1]) < len(`^~\&`) {
		return header, fmt.Errorf("MSH-2 is short: the HL7 message has %q, and %s", found[1], wanted)
	}
	return header, fmt.Errorf("MSH-2 is wrong: the HL7 message has %q, and %s", found[1], wanted)
}

func firstLine(data []byte) string {
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		data = data[:end]
	}
	return strings.ToValidUTF8(string(data), "?")
}

func isNamed(segment []byte, name string) bool { return bytes.HasPrefix(segment, []byte(name)) }

// Message is a list of segments, of which the first is the header.
type Message []Segment

// Parse reads one message. legacy, which may be nil, is the code page of one that declares none and is
// not UTF-8. With an error it still returns the header if it can, so that the sender can be answered.
func Parse(data []byte, legacy encoding.Encoding) (Message, error) {
	data = bytes.TrimLeft(data, padding)
	marks, ok := syntaxOf(data)
	if !ok || !isNamed(data, "MSH") {
		return refusedHeader(data)
	}
	header := Message{marks.segment(firstLine(data))}
	if len(data) > MaxMessage {
		return header, ErrTooLarge
	}
	text, err := marks.decode(data, header[0].Field(18).Text(), legacy)
	if err != nil {
		return header, err
	}
	var message Message
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		if line = strings.Trim(line, padding); line == "" {
			continue
		}
		segment := marks.segment(line)
		switch {
		case len(segment.Name) != 3:
			return header, fmt.Errorf("segment %d has no three-letter name; a line break may have split the one before it", len(message)+1)
		case segment.Name == "MSH" && message != nil:
			return header, errors.New("the frame holds more than one message; send them one at a time")
		}
		message = append(message, segment)
	}
	return message, nil
}

func (s *syntax) segment(line string) Segment {
	name, _, _ := strings.Cut(line, s.field)
	return Segment{name, line, s}
}

// First is the first segment with a name, or an empty one.
func (m Message) First(name string) Segment {
	for _, segment := range m {
		if segment.Name == name {
			return segment
		}
	}
	return Segment{}
}

// Segment is one line of a message.
type Segment struct {
	Name string
	// Raw is the whole line, with its escapes.
	Raw    string
	syntax *syntax
}

// Field is the nth field, with all its repetitions.
func (s Segment) Field(n int) Value {
	if s.syntax == nil {
		return Value{}
	}
	if s.Name != "MSH" { // There, the separator after the name is itself the first field.
		n++
	}
	return Value{nth(s.Raw, s.syntax.field, n), s.syntax}
}

func nth(text, separator string, n int) string {
	for part := range strings.SplitSeq(text, separator) {
		if n--; n == 0 {
			return part
		}
	}
	return ""
}

// Value is a field or one repetition of it.
type Value struct {
	raw    string
	syntax *syntax
}

const null = `""`

// IsNull reports whether the sender wrote "", which asks for the stored value to be erased.
func (v Value) IsNull() bool { return strings.TrimSpace(v.raw) == null }

// Repetitions lists the values of a field that repeats, without the empty ones.
func (v Value) Repetitions() (all []Value) {
	if v.raw == "" {
		return nil
	}
	for raw := range strings.SplitSeq(v.raw, v.syntax.repetition) {
		if strings.Trim(raw, " "+v.syntax.component+v.syntax.subcomponent) != "" {
			all = append(all, Value{raw, v.syntax})
		}
	}
	return all
}

// Text is the first component.
func (v Value) Text() string { return v.Part(1) }

// Part is the nth component.
func (v Value) Part(n int) string { return v.Subpart(n, 1) }

// Subpart is one subcomponent of the first repetition, without its escapes. A null reads as empty.
func (v Value) Subpart(component, n int) string {
	if v.raw == "" {
		return ""
	}
	s := v.syntax
	raw := strings.TrimSpace(nth(nth(nth(v.raw, s.repetition, 1), s.component, component), s.subcomponent, n))
	if raw == null {
		return ""
	}
	return s.unescape(raw)
}
