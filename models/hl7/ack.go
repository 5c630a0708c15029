package hl7

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Verdict is what an acknowledgement says: its code, and an error condition from HL7's table 0357.
type Verdict struct{ code, condition, label string }

// The verdicts. Only after Unavailable can the same message succeed later.
var (
	Accepted           = Verdict{code: "AA"}
	BadContent         = Verdict{"AE", "102", "Data type error"}
	Malformed          = Verdict{"AR", "100", "Segment sequence error"}
	UnsupportedType    = Verdict{"AR", "200", "Unsupported message type"}
	UnsupportedEvent   = Verdict{"AR", "201", "Unsupported event code"}
	UnsupportedVersion = Verdict{"AR", "203", "Unsupported version id"}
	Unavailable        = Verdict{"AR", "207", "Application internal error"}
)

// Ack is an answer to a message, in HL7's original mode.
type Ack struct {
	Verdict Verdict
	Text    string
	ID      string
	At      time.Time
}

// To writes the answer with the delimiters and version of the message, which may be nil.
func (a Ack) To(message Message) []byte {
	header := message.First("MSH")
	if header.syntax == nil {
		marks, _ := syntaxOf([]byte(usualHeader))
		header = marks.segment("MSH")
	}
	s := header.syntax
	echo := func(n int) string { return header.Field(n).raw }
	version := cmp.Or(header.Field(12).Text(), "2.5")
	kind := []string{"ACK", s.escaped(header.Field(9).Part(2)), "ACK"}
	if version <= "2.3" {
		kind = kind[:2]
	}
	segments := [][]string{
		{
			"MSH", s.component + s.repetition + s.escape + s.subcomponent, echo(5), echo(6), echo(3), echo(4),
			s.escaped(a.At.Format("20060102150405-0700")), "", strings.Join(kind, s.component), a.ID, cmp.Or(echo(11), "P"), s.escaped(version),
		},
		{"MSA", a.Verdict.code, echo(10)},
	}
	if a.Text != "" {
		segments[1] = append(segments[1], s.escaped(fmt.Sprintf("%.80s", a.Text)))
	}
	switch condition := []string{a.Verdict.condition, a.Verdict.label, "HL70357"}; {
	case a.Verdict == Accepted:
	case version < "2.5":
		segments = append(segments, []string{"ERR", strings.Repeat(s.component, 3) + strings.Join(condition, s.subcomponent)})
	default:
		segments = append(segments, []string{"ERR", "", "", strings.Join(condition, s.component), "E", "", "", "", s.escaped(fmt.Sprintf("%.250s", a.Text))})
	}
	if all := a.Text + header.Raw; utf8.RuneCountInString(all) < len(all) {
		segments[0] = append(segments[0], "", "", "", "", "", "UNICODE UTF-8")
	}
	var text strings.Builder
	for _, fields := range segments {
		text.WriteString(withoutControls(strings.Join(fields, s.field)) + "\r")
	}
	return []byte(text.String())
}
