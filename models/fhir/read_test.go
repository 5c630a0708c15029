package fhir_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"vestibule/models/fhir"
)

func outline(r io.Reader) string {
	var found []string
	for entry := range fhir.Read(r) {
		if entry.Err != nil {
			found = append(found, fmt.Sprint(entry.Line, " ", entry.Err))
		} else {
			found = append(found, fmt.Sprintf("%d %s/%s", entry.Line, entry.Type, entry.ID))
		}
	}
	return strings.Join(found, "; ")
}

var layouts = map[string]string{
	"{\n\"resourceType\":\"A\",\n\"id\":7}":                                        "1 A/7",
	"\n{\"resourceType\":\"A\"}\r\n{\"resourceType\":\n\n{\"resourceType\":\"B\"}": "2 A/; 3 the JSON is cut short; 5 B/",
	"[\n{\"resourceType\":\"A\"}\n]":                                               "2 A/",
	"{\n\"a\":1,\n\"b\":2\n\"c\":3}":                                               "4 not valid JSON",
	`{"resourceType":"patient"}`:                                                   `1 resourceType "patient" is not spelled`,
	`{"name":"x"}`:                                                                 "1 not a FHIR resource",
	`{"a":` + strings.Repeat("[", 1e5):                                             "1 the JSON is nested more than 64",
	`{"entry":[
{"resource":{"resourceType":"A"}}
,{"request":{}},
{"resource":{"resourceType":"Bundle","entry":[
{"resource":{"resourceType":"B"}}]}}],"resourceType":"Bundle"}`: "2 A/; 3 the Bundle's entry has no resource; 5 B/",
}

func TestReadFindsEachResourceAndItsLine(t *testing.T) {
	for text, want := range layouts {
		if got := outline(strings.NewReader(text)); !strings.HasPrefix(got, want) {
			t.Errorf("%.60q: got %q, want %q", text, got, want)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte(" "), len(p))), nil }

func TestReadStopsAtTheSizeLimit(t *testing.T) {
	if got := outline(endless{}); !strings.Contains(got, "larger than 64 MiB") {
		t.Error(got)
	}
}

func FuzzRead(f *testing.F) {
	for text := range layouts {
		f.Add([]byte(text[:min(len(text), 500)]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for entry := range fhir.Read(bytes.NewReader(data)) {
			if entry.Line < 1 || entry.Line > 1+bytes.Count(data, []byte("\n")) {
				t.Errorf("line %d is not in the input", entry.Line)
			}
			if entry.Err == nil && (!json.Valid(entry.JSON) || !bytes.Contains(data, entry.JSON)) {
				t.Errorf("%q is not the input's own JSON", entry.JSON)
			}
		}
	})
}
