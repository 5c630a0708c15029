package video

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"vestibule/views/locales"
)

func TestEveryStateOfACallHasWordsOnBothSides(t *testing.T) {
	for _, row := range states {
		if !locales.Has(row.patient) || !locales.Has(row.clerk) {
			t.Errorf("%s lacks its words", row.state)
		}
	}
	for file, declared := range map[string]string{
		"../../models/videocheck/briefing.go": `Aftermath = "\w+"`,
		"../../static/video-link.js":          `(?s)#workOutStatus\(\) \{.*?\n  \}|#media = .*?;`,
	} {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		parts := regexp.MustCompile(declared).FindAllString(string(source), -1)
		if len(parts) < 3 {
			t.Fatalf("%s no longer names its states as this test expects", file)
		}
		for _, part := range parts {
			for _, name := range regexp.MustCompile(`"(\w+)"`).FindAllStringSubmatch(part, -1) {
				if !slices.ContainsFunc(states, func(w wording) bool { return w.state == state(name[1]) }) {
					t.Errorf("%s has the state %s, which is not in the table", file, name[1])
				}
			}
		}
	}
}
