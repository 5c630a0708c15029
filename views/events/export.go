package events

import (
	"encoding/json"
	"io"
	"strconv"
	"strings"
	"time"

	"vestibule/models/audit"
	"vestibule/models/ledger"
	"vestibule/models/people"
	"vestibule/models/safecsv"
	"vestibule/views/locales"
)

// Format is a way of writing events out.
type Format struct {
	Name, Extension, ContentType string
	open                         func(*Export) (write func(audit.Entry, people.Mentions) error, end func() error)
}

// Formats lists them.
func Formats() []Format {
	return []Format{
		{"csv", "csv", safecsv.ContentType, (*Export).csv},
		{"jsonl", "jsonl", "application/x-ndjson", (*Export).jsonLines},
		{"fhir", "json", "application/fhir+json", (*Export).fhirBundle},
	}
}

// FormatNamed finds a format.
func FormatNamed(name string) (Format, bool) {
	for _, format := range Formats() {
		if format.Name == name {
			return format, true
		}
	}
	return Format{}, false
}

// Export is a file of events being written.
type Export struct {
	out io.Writer
	wording
	write func(audit.Entry, people.Mentions) error
	end   func() error
}

// Start begins a file on out, with its sentences in lang and its times in zone. Call End after the last Write.
func (f Format) Start(out io.Writer, lang people.Language, zone *time.Location) *Export {
	e := &Export{out: out, wording: wording{lang, zone}}
	e.write, e.end = f.open(e)
	return e
}

// Write adds entries to the file.
func (e *Export) Write(entries []audit.Entry, names people.Mentions) error {
	for _, entry := range entries {
		entry.At = entry.At.In(e.zone)
		if err := e.write(entry, names); err != nil {
			return err
		}
	}
	return nil
}

// End completes the file.
func (e *Export) End() error { return e.end() }

func (e *Export) csv() (func(audit.Entry, people.Mentions) error, func() error) {
	rows := safecsv.NewWriter(e.out)
	rows.Row(strings.Split(locales.Text(e.lang, "events.columns"), ", ")...)
	return func(entry audit.Entry, names people.Mentions) error {
		rows.Row(strconv.FormatInt(entry.ID, 10), entry.At.Format(time.RFC3339), Sentence(e.lang, entry, names), string(entry.Class), entry.Kind,
			names[entry.ActorID.UUID], audit.Anchor(entry.ActorID), names[entry.PersonID.UUID], audit.Anchor(entry.PersonID),
			audit.Anchor(entry.OrganizationID), entry.Address, entry.Agent, string(entry.Details))
		return nil
	}, rows.Flush
}

func (e *Export) jsonLines() (func(audit.Entry, people.Mentions) error, func() error) {
	lines := ledger.NewEncoder(e.out)
	return func(entry audit.Entry, names people.Mentions) error {
		return lines.Encode(struct {
			audit.Entry
			Sentence string `json:"sentence"`
		}{entry, Sentence(e.lang, entry, names)})
	}, func() error { return nil }
}

// fhirBundle writes a collection one entry at a time. FHIR allows no empty list, so the first entry opens it.
func (e *Export) fhirBundle() (func(audit.Entry, people.Mentions) error, func() error) {
	const opening = `{"resourceType":"Bundle","type":"collection"`
	before, ending := opening+`,"entry":[`+"\n", opening+"}\n"
	write := func(entry audit.Entry, names people.Mentions) error {
		encoded, err := json.Marshal(e.auditEvent(entry, names))
		if err == nil {
			_, err = io.WriteString(e.out, before+string(encoded))
		}
		before, ending = ",\n", "\n]}\n"
		return err
	}
	return write, func() error {
		_, err := io.WriteString(e.out, ending)
		return err
	}
}
