package notice

import (
	"bytes"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
)

// Appointment is an entry for the recipient's calendar. Its title is the message's "appointment" text.
type Appointment struct {
	// ID stays the same, and Revision grows, when an appointment is moved or cancelled.
	ID        uuid.UUID `json:"id"`
	Revision  int       `json:"revision"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Cancelled bool      `json:"cancelled"`
}

// Calendar is the appointment as an iCalendar file (RFC 5545), to be added with no reply expected.
func (a Appointment) Calendar(title, link string, now time.Time) []byte {
	var file calendarFile
	file.line("BEGIN:VCALENDAR")
	file.line("VERSION:2.0")
	file.line("PRODID:-//Vestibule//Vestibule//EN")
	file.line("BEGIN:VEVENT")
	file.line("UID:" + a.ID.String())
	file.line("SEQUENCE:" + strconv.Itoa(a.Revision))
	file.time("DTSTAMP", now)
	file.time("DTSTART", a.Start)
	if a.End.After(a.Start) {
		file.time("DTEND", a.End)
	}
	file.text("SUMMARY", title)
	if link != "" {
		file.line("URL:" + link)
		file.text("DESCRIPTION", link) // Some calendars do not show URL.
	}
	file.line("CLASS:PRIVATE")
	if a.Cancelled {
		file.line("STATUS:CANCELLED")
	} else {
		file.line("STATUS:CONFIRMED")
	}
	file.line("END:VEVENT")
	file.line("END:VCALENDAR")
	return file.content.Bytes()
}

type calendarFile struct{ content bytes.Buffer }

func (f *calendarFile) time(name string, t time.Time) {
	f.line(name + ":" + t.UTC().Format("20060102T150405Z"))
}

func (f *calendarFile) text(name, value string) {
	f.line(name + ":" + strings.NewReplacer(`\`, `\\`, ";", `\;`, ",", `\,`, "\n", `\n`).Replace(value))
}

// line drops control characters, and folds at 75 bytes without splitting a character.
func (f *calendarFile) line(content string) {
	const limit = 75
	width := 0
	for _, r := range content {
		if unicode.IsControl(r) {
			continue
		}
		if width+utf8.RuneLen(r) > limit {
			f.content.WriteString("\r\n ")
			width = 1
		}
		f.content.WriteRune(r)
		width += utf8.RuneLen(r)
	}
	f.content.WriteString("\r\n")
}
