package roster_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"vestibule/models/charset"
	"vestibule/models/chart"
	"vestibule/models/fhir"
	"vestibule/models/modeltest"
	"vestibule/models/roster"
	"vestibule/models/roster/rostertest"
)

func fixture(name string) []byte { return modeltest.Must(os.ReadFile(rostertest.Fixture(name))) }

func acceptsOnlyWholePatients(t *testing.T, content []byte) {
	t.Helper()
	rows, summary := dryRun(t, roster.Options{}, roster.InMemory("fuzz", content))
	same(t, summary.Patients.Total(), len(rows))
	for _, row := range rows {
		whole := row.MRN + row.GivenName + row.FamilyName + row.Address
		if _, err := time.Parse(time.DateOnly, row.BirthDate); err != nil || row.MRN == "" || row.FamilyName == "" || !utf8.ValidString(whole) {
			t.Errorf("accepted %+v", row)
		}
	}
}

func FuzzDryRun(f *testing.F) {
	f.Add(fixture("roster.csv"))
	f.Add(fixture("fhir/Patient.ndjson"))
	for _, name := range []string{"Observation", "DocumentReference", "MedicationRequest"} {
		f.Add(append([]byte(patientJSON("1", "1", "Ng")+"\n"), fixture("fhir/"+name+".ndjson")...))
	}
	f.Add([]byte("\xff\xfem\x00r\x00n\x00;\x00n\x00o\x00m\x00"))
	f.Add([]byte("mrn;nom;ddn\r\"1\";\"Li\"\"\";1er mai 1950\r2;\"Ng"))
	f.Fuzz(acceptsOnlyWholePatients)
}

func FuzzADT(f *testing.F) {
	_, segments, _ := strings.Cut(admission, "\r")
	f.Add(segments, "PID|1||2\rMRG|0051208", "PID|1||3||Li||19500101\rMRG|2")
	f.Add("EVN|A01|202603010001\rPID|1||1||Li||19500101\rROL|1|AD|PP|1^Roy", `PID|1||1^^^A^MR~2^^^B^PI||""`, "PID|1||1\rMRG|1\rPID|2||4\rMRG|5")
	f.Fuzz(func(t *testing.T, admitted, renumbered, merged string) {
		acceptsOnlyWholePatients(t, []byte(adt("A01", 1, admitted)+adt("A47", 2, renumbered)+adt("A40", 3, merged)))
	})
}

func FuzzCharset(f *testing.F) {
	for _, seed := range []string{"Côté", "C\xf4t\xe9", "\xef\xbb\xbfa", "\xff\xfea\x00", "a\x00b\x00", "\x00\x00\xfe\xff", "Ren\x8e"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var text []byte
		found, err := charset.Detect(bytes.NewReader(data), nil)
		if err == nil {
			text, err = found.NewDecoder().Bytes(data)
		}
		plain := utf8.Valid(data) && !bytes.ContainsRune(data, 0)
		if !utf8.Valid(text) || plain && (err != nil || !bytes.Equal(text, bytes.TrimPrefix(data, []byte("\uFEFF")))) {
			t.Errorf("read as %q, with %v", text, err)
		}
	})
}

func FuzzDescribe(f *testing.F) {
	for _, path := range modeltest.Must(filepath.Glob(rostertest.Fixture("fhir/*.ndjson"))) {
		for line := range bytes.Lines(modeltest.Must(os.ReadFile(path))) {
			f.Add(strings.TrimSuffix(filepath.Base(path), ".ndjson"), line, []byte("<p>10<sup>9</sup><script>x</script><td>\xe9"))
		}
	}
	describer := chart.Describer{Zone: time.UTC, NameOf: func(to fhir.Reference) string { return to.Display }}
	f.Fuzz(func(t *testing.T, resourceType string, data, page []byte) {
		var resource fhir.Clinical
		if chart.PartOf(resourceType) == "" || fhir.Decode(data, &resource) != nil || chart.IsEnteredInError(&resource) {
			return
		}
		resource.PresentedForm = append(resource.PresentedForm, fhir.Attachment{ContentType: "text/html", Data: base64.StdEncoding.EncodeToString(page)})
		item, err := describer.Describe(resourceType, &resource)
		if err != nil {
			return
		}
		// An item that cannot be stored fails its batch, and one that cannot be read back closes its whole record.
		stored, err := json.Marshal(item)
		if err != nil || json.Unmarshal(stored, new(chart.Item)) != nil || len(item.Files) != len(resource.Attachments()) {
			t.Errorf("%+v is stored as %s, with %v", item, stored, err)
		}
	})
}
