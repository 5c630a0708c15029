// Package docs_test keeps the manual from naming things that do not exist.
package docs_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var project = os.DirFS("..")

func read(t *testing.T, name string) string {
	t.Helper()
	content, err := fs.ReadFile(project, name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func exists(name string) bool {
	_, err := fs.Stat(project, name)
	return err == nil
}

// captures lists what pattern's one group matches in text.
func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func declaredTests(t *testing.T) (names []string) {
	for _, dir := range []string{"cmd", "handlers", "models", "views"} {
		err := fs.WalkDir(project, dir, func(name string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(name, "_test.go") {
				names = append(names, captures(`(?m)^func (Test\w+)\(`, read(t, name))...)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return names
}

func TestEveryConformanceRowNamesRealTestsAndPackages(t *testing.T) {
	const rules = 84
	declared := declaredTests(t)
	rows := captures(`(?m)^\| ((?:P\d|\d)[^|\n]*\|[^|\n]*\|[^|\n]*\|[^|\n]*)\|$`, read(t, "docs/conformance.md"))
	if len(rows) != rules {
		t.Fatalf("%d rules have a row, want %d", len(rows), rules)
	}
	for _, row := range rows {
		cells := strings.Split(row, "|")
		id, places, tests := cells[0], captures("`(.+?)`", cells[2]), captures("`(.+?)`", cells[3])
		if (len(places) == 0 || len(tests) == 0) && !strings.Contains(cells[2], "not built") {
			t.Errorf("%sneeds a package and a test, or to say \"not built\"", id)
		}
		for _, place := range places {
			if !exists(place) {
				t.Errorf("%snames %s, which does not exist", id, place)
			}
		}
		for _, test := range tests {
			if !slices.Contains(declared, test) {
				t.Errorf("%snames %s, which does not exist", id, test)
			}
		}
	}
}

func TestEveryPageIsListedAndEveryLinkLeadsSomewhere(t *testing.T) {
	pages, err := fs.Glob(project, "docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range pages {
		if !strings.Contains(read(t, "README.md"), "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
	for _, page := range append(pages, "README.md") {
		for _, target := range captures(`\]\(([^):#]+)[)#]`, read(t, page)) {
			if !exists(path.Join(path.Dir(page), target)) {
				t.Errorf("%s links to %s, which does not exist", page, target)
			}
		}
	}
}

// anchors lists a page's headings as a link names them.
func anchors(t *testing.T, page string) (names []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range captures(`(?m)^#+ (.+)$`, read(t, page)) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestEveryLinkToASectionFindsItsHeading(t *testing.T) {
	pages, err := fs.Glob(project, "docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range append(pages, "README.md") {
		for _, link := range captures(`\]\(([^):#]*#[^)]+)\)`, read(t, page)) {
			file, section, _ := strings.Cut(link, "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if !slices.Contains(anchors(t, target), section) {
				t.Errorf("%s links to %s, which has no such heading", page, link)
			}
		}
	}
}
