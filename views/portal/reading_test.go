package portal_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"vestibule/models/chart"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/views/locales"
	"vestibule/views/portal"
)

var (
	toronto = Must(time.LoadLocation("America/Toronto"))
	today   = time.Date(2026, time.June, 15, 12, 0, 0, 0, toronto)
)

// example is a resource and what it must read as. In testdata each is a paragraph:
//
//	# What it shows
//	The resource, on one line or more
//	en  Words that the English has, and likewise fr
//	not Words that neither has
//	why A cause, if the item must say that there is more
type example struct {
	name, resource string
	checks         [][2]string
}

func examples() (all []example) {
	for _, path := range Must(filepath.Glob("testdata/*.txt")) {
		for paragraph := range strings.SplitSeq(strings.TrimSpace(string(Must(os.ReadFile(path)))), "\n\n") {
			lines := strings.Split(paragraph, "\n")
			each := example{name: strings.TrimPrefix(lines[0], "# ")}
			for _, line := range lines[1:] {
				if kind, words, _ := strings.Cut(line, " "); kind == "" || line[0] == '{' {
					each.resource += line
				} else {
					each.checks = append(each.checks, [2]string{kind, strings.TrimSpace(words)})
				}
			}
			all = append(all, each)
		}
	}
	return all
}

// asRead is an item's heading, row and page, with " / " for each line break.
func asRead(lang people.Language, item chart.Item) string {
	words := portal.Word(lang, today, item)
	row := words.Summary
	for _, tag := range words.Tags {
		row += " [" + tag.Text + "]"
	}
	text := "<" + words.Heading + "> row: " + row + " page: " + words.String() + " /"
	return strings.NewReplacer("\u00a0", " ", "\n  ", " / ", "\n", " / ").Replace(text)
}

func TestEachKindOfItemReadsRightly(t *testing.T) {
	for _, each := range examples() {
		t.Run(each.name, func(t *testing.T) {
			item, err := chart.Reader{Zone: toronto}.Read([]byte(each.resource))
			Check(t, err)
			read := map[string]string{"en": asRead(people.English, item), "fr": asRead(people.French, item)}
			for _, cause := range item.Causes {
				read["why"] += cause.String() + "; "
			}
			both, partial := read["en"]+"\n"+read["fr"], false
			for _, check := range each.checks {
				kind, words := check[0], check[1]
				partial = partial || kind == "why"
				if kind == "not" && strings.Contains(both, words) {
					t.Errorf("%q is in %s", words, both)
				} else if kind != "not" && !strings.Contains(read[kind], words) {
					t.Errorf("%q is not in %s", words, read[kind])
				}
			}
			if strings.Contains(read["en"], "There is more to this entry") != partial {
				t.Errorf("causes are %v in %s", item.Causes, read["en"])
			}
			if strings.Contains(both, locales.Missing) || strings.Contains(both, locales.Unfilled) {
				t.Errorf("a message is missing in %s", both)
			}
		})
	}
}
