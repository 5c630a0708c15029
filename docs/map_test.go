package docs_test

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// place is a subject's row on the map.
type place struct {
	wing, start string
	tables      []string
}

func readMap(t *testing.T) map[string]place {
	places, wing := map[string]place{}, ""
	row := regexp.MustCompile("^\\| `([a-z0-9/]+)` \\|[^|]*\\|([^|]*)\\| `(\\w+\\.go)` \\|$")
	for line := range strings.SplitSeq(read(t, "docs/architecture.md"), "\n") {
		if heading, found := strings.CutPrefix(line, "### "); found {
			wing = strings.ToLower(heading)
		}
		if cells := row.FindStringSubmatch(line); cells != nil {
			places[cells[1]] = place{wing, cells[3], captures("`(\\w+)`", cells[2])}
		}
	}
	return places
}

// subjectOf is the subject of a package, given its path under models.
func subjectOf(pkg string) string { return captures(`^((?:internal/)?[^/]+)`, pkg)[0] }

var aboveTheWings = []string{"demo", "modeltest", "testdata"}

func TestEverySubjectIsOnTheMapInTheWingThatTheLinterEnforces(t *testing.T) {
	places, linter := readMap(t), read(t, ".golangci.yml")
	err := fs.WalkDir(project, "models", func(name string, _ fs.DirEntry, err error) error {
		if pkg, nested := strings.CutPrefix(path.Dir(name), "models/"); nested && path.Ext(name) == ".go" {
			subject := subjectOf(pkg)
			if _, mapped := places[subject]; !mapped && !slices.Contains(aboveTheWings, subject) {
				t.Errorf("docs/architecture.md has no row for models/%s; a new subject nests under an existing one", subject)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for subject, at := range places {
		if !exists(path.Join("models", subject, at.start)) {
			t.Errorf("the map starts %s at %s, which does not exist", subject, at.start)
		}
		// Every wing may import ground, so no rule guards it.
		isHeld := regexp.MustCompile(`&` + at.wing + ` "\*\*/models/\{(.*,)?` + subject + `[,}]`).MatchString(linter)
		isGuarded := at.wing == "ground" || strings.Contains(linter, "vestibule/models/"+subject+", desc: it is in the "+at.wing+" wing")
		if !isHeld || !isGuarded {
			t.Errorf(".golangci.yml does not have %s in the %s wing", subject, at.wing)
		}
	}
}

// The list of owners is itself tested against the schema and the code.
func TestEveryTableIsOnTheMapBesideItsOwner(t *testing.T) {
	places, owned := readMap(t), map[string][]string{}
	owners := captures(`(?s)var tableOwners = (.*?)\n}\n`, read(t, "models/owners_test.go"))[0]
	for _, owner := range regexp.MustCompile("\"models/([^\"]+)\",\\s*[\"`]([^\"`]+)").FindAllStringSubmatch(owners, -1) {
		subject := subjectOf(owner[1])
		owned[subject] = append(owned[subject], strings.Fields(owner[2])...)
	}
	for subject, at := range places {
		slices.Sort(at.tables)
		slices.Sort(owned[subject])
		if !slices.Equal(at.tables, owned[subject]) {
			t.Errorf("docs/architecture.md gives %s the tables %v, but it owns %v", subject, at.tables, owned[subject])
		}
	}
}

func TestTheMapAndTheGuideNameRealFilesAndFunctions(t *testing.T) {
	text := read(t, "docs/architecture.md") + read(t, "docs/contributing.md")
	for _, name := range captures("`((?:cmd|handlers|models|views)/[\\w/.-]+)`", text) {
		if !exists(name) {
			t.Errorf("%s does not exist", name)
		}
	}
	for _, step := range regexp.MustCompile("\\| `(\\S+\\.(?:go|templ))` \\| (`[^|]+) \\|").FindAllStringSubmatch(text, -1) {
		for _, function := range captures("`(\\w+)`", step[2]) {
			if !regexp.MustCompile(`(?m)^(func|templ) (\(.*?\) )?` + function + `\(`).MatchString(read(t, step[1])) {
				t.Errorf("docs/architecture.md follows %s in %s, which does not declare it", function, step[1])
			}
		}
	}
}
