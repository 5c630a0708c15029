package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"vestibule/models/modeltest"
	"vestibule/models/roster/rostertest"
	"vestibule/views/feed"
)

const feedToCheck = `{"resourceType":"Observation","id":"k","subject":{"reference":"Patient/p"},"status":"final","code":{"text":"Calcium"},"valueQuantity":{"value":3.60,"unit":"mmol/L"},"interpretation":[{"coding":[{"code":"HH"}]}]}
{"resourceType":"DiagnosticReport","id":"r","meta":{"security":[{"code":"R"}]},"subject":{"reference":"Patient/p"},"status":"final","code":{"text":"Chemistry"},"result":[{"reference":"Observation/k"}]}
{"resourceType":"Condition","id":"c","meta":{"security":[{"code":"NOPAT"}]},"subject":{"reference":"Patient/p"},"code":{"text":"Gout"},"modifierExtension":[{"url":"urn:x","valueBoolean":true}]}
{"resourceType":"DocumentReference","id":"d","subject":{"reference":"Patient/p"},"status":"current","content":[{"attachment":{"contentType":"text/html","data":"UmVzdC48aW1nPg=="}}]}
{"resourceType":"Patient","id":"p","identifier":[{"type":{"text":"MRN"},"value":"7"}],"name":[{"family":"Ng"}],"birthDate":"1950-01-01"}`

func TestItemsArePrintedAsAPatientWouldReadThem(t *testing.T) {
	path := filepath.Join(t.TempDir(), "feed.ndjson")
	modeltest.Check(t, os.WriteFile(path, []byte(feedToCheck), 0o600))
	released, releasedReport, err := runImport(t, "--dry-run", "--json", path)
	modeltest.Check(t, err)
	modeltest.Equal(t, "lines without --items", strings.Count(released, "\n"), 1)

	stdout, stderr, err := runImport(t, "--dry-run", "--json", "--items", "--items-language", "fr", path)
	modeltest.Check(t, err)
	var items []feed.PreviewedItem
	var readers []string
	for line := range strings.Lines(strings.TrimPrefix(stdout, released)) {
		var item feed.PreviewedItem
		modeltest.Check(t, json.Unmarshal([]byte(line), &item))
		items = append(items, item)
		readers = append(readers, fmt.Sprint(item.MRN, item.VisibleTo))
	}
	modeltest.Equal(t, "readers", strings.Join(readers, " "), "7[patient] 7[patient] 7[] 7[patient delegate]")
	modeltest.Equal(t, "value", items[0].Reads.Summary, "3,60\u00a0mmol/L")
	modeltest.Equal(t, "the report's flag", items[1].Reads.Tags[0], items[0].Reads.Tags[0])
	modeltest.Equal(t, "document", items[3].Files[0].Text, "Rest.[not shown / non affiché: …]")
	modeltest.Equal(t, "the count", strings.TrimPrefix(stderr, releasedReport), `Items that say so, because there is more than is shown: 2 of 4
  attachment with an image or other content that is not shown: 1
  unknown modifier: Condition.modifierExtension: 1
`)

	stdout, _, err = runImport(t, "--dry-run", "--items", path)
	if err != nil || !strings.Contains(stdout, "line 3: MRN 7, conditions, visible to nobody\n  Gout") {
		t.Errorf("got %v and %s", err, stdout)
	}
	if _, _, err := runImport(t, "--items", path); err == nil || !strings.Contains(err.Error(), "--dry-run") {
		t.Errorf("got %v", err)
	}
}

func TestSampleRecordsSeldomSaySo(t *testing.T) {
	for _, sample := range []string{"history", "synthea"} {
		_, stderr, err := runImport(t, "--dry-run", "--json", "--items", rostertest.Sample(t, sample))
		modeltest.Check(t, err)
		var some, all int
		_, counts, _ := strings.Cut(stderr, "than is shown: ")
		if _, err := fmt.Sscanf(counts, "%d of %d", &some, &all); err != nil || some*50 >= all {
			t.Errorf("%s: %s", sample, stderr)
		}
	}
}
