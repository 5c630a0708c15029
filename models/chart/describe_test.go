package chart

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/fhir"
)

func TestVerdictIsGivenOnlyWhenCertain(t *testing.T) {
	const fourToSix = `,"referenceRange":[{"low":{"value":4},"high":{"value":6}}]`
	for finding, want := range map[string]Verdict{
		`{"value":4.0}` + fourToSix:                Within,
		`{"value":6}` + fourToSix:                  Within,
		`{"value":6.01}` + fourToSix:               Above,
		`{"value":1E-22}` + fourToSix:              Below,
		`{"value":4,"comparator":"<"}` + fourToSix: Below,
		`{"value":5,"comparator":"<"}` + fourToSix: "",
		`{"value":5,"comparator":">"}` + fourToSix: "",
		`{"value":5}`: "",
		`{"value":5},"interpretation":[{"coding":[{"code":"H"}]}]` + fourToSix:               Above,
		`{"value":90,"comparator":">"},"referenceRange":[{"low":{"value":60}}]`:              Within,
		`{"value":5,"comparator":"<"},"referenceRange":[{"high":{"value":10}}]`:              Within,
		`{"value":5,"unit":"mmol/L"},"referenceRange":[{"low":{"value":70,"unit":"mg/dL"}}]`: "",
		`{"value":5},"referenceRange":[{"high":{"value":4}},{"high":{"value":9}}]`:           "",
	} {
		item, err := Reader{Zone: time.UTC}.Read([]byte(`{"resourceType":"Observation","code":{"text":"Test"},"valueQuantity":` + finding + `}`))
		if err != nil {
			t.Fatal(err)
		}
		if got := item.Measures[0].Verdict(); got != want {
			t.Errorf("%s: got %q, want %q", finding, got, want)
		}
	}
}

func TestPlainDropsOnlyJargon(t *testing.T) {
	for label, want := range map[string]string{
		"Sepsis (disorder)": "Sepsis", "Hemoglobin [Mass/volume] in Blood": "Hemoglobin in Blood", "eGFR": "eGFR",
		"Fracture (left)": "Fracture (left)", "épilepsie": "Épilepsie",
	} {
		if got := plain(label); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAttachmentFormatComesFromItsBytes(t *testing.T) {
	for _, c := range []struct {
		claimed, data string
		format        Format
		want          string
	}{
		{"text/plain", "%PDF-1.4", PDF, "%PDF-1.4"},
		{"application/pdf", "<html>Not found", Text, "Not found"},
		{"image/svg+xml", "<svg/>", Other, "<svg/>"},
		{"text/plain; charset=iso-8859-1", "r\xe9sum\xe9", Text, "résumé"},
		{"text/html", "<style>p{}</style><p>A &amp; B</p><table><tr><td>WBC</td><td>10<sup>9</sup></td></tr>", Text, "A & B\nWBC | 10^9"},
	} {
		got := contentOf(fhir.Attachment{ContentType: c.claimed, Data: base64.StdEncoding.EncodeToString([]byte(c.data))})
		if got.Unread != nil || got.Format != c.format || string(got.Data) != c.want {
			t.Errorf("%q: got %s %q, %v", c.data, got.Format, got.Data, got.Unread)
		}
	}
}

func TestADownloadedResourceNamesItsPatientOnlyByTheBundlesOwnID(t *testing.T) {
	patient := uuid.New()
	got, err := selfContained([]byte(`{"subject":{"reference":"Patient/1","identifier":{"value":"9876543217"}}}`), patient, "")
	if want := `{"subject":{"reference":"` + patient.URN() + `"}}`; err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}
