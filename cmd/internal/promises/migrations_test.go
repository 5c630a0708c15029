package promises_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"vestibule/migrations"
)

func TestReleasedMigrationsAreUneditedAndNewOnesComeAfterThem(t *testing.T) {
	names, err := fs.Glob(migrations.Files, "*.sql")
	check(t, err)
	var present []string
	for _, name := range names {
		content, err := fs.ReadFile(migrations.Files, name)
		check(t, err)
		present = append(present, fmt.Sprintf("%s %x\n", name, sha256.Sum256(content)))
	}
	recorded := released(t, "migrations.txt", func() []byte { return []byte(strings.Join(present, "")) })
	promised := slices.Collect(strings.Lines(string(recorded)))

	for _, line := range promised {
		if !slices.Contains(present, line) {
			t.Errorf("%s is released, and has been edited or removed: make the change in a new migration", strings.Fields(line)[0])
		}
	}
	last := strings.Fields(promised[len(promised)-1])[0]
	for _, name := range names {
		isNew := !strings.Contains(string(recorded), name)
		if isNew && number(name) <= number(last) {
			t.Errorf("%s is new, and needs a number after that of %s, which released databases have reached", name, last)
		}
	}
}

func number(migration string) string {
	digits, _, _ := strings.Cut(migration, "_")
	return digits
}
