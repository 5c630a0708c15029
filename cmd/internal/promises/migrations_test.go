package promises_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"vestibule/migrations"
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

func TestReleasedMigrationsAreUneditedAndNewOnesComeAfterThem(t *testing.T) {
	names := Must(fs.Glob(migrations.Files, "*.sql"))
	var present []string
	for _, name := range names {
		present = append(present, fmt.Sprintf("%s %x", name, sha256.Sum256(Must(migrations.Files.ReadFile(name)))))
	}
	released.Keeps(t, "migrations", present)

	recorded := strings.TrimSpace(string(Must(os.ReadFile(released.Path("migrations.txt")))))
	last := number(recorded[strings.LastIndex(recorded, "\n")+1:])
	for _, name := range names {
		isNew := !strings.Contains(recorded, name)
		if isNew && number(name) <= last {
			t.Errorf("%s is new, and needs a number after %s, which released databases have reached", name, last)
		}
	}
}

func number(migration string) string {
	digits, _, _ := strings.Cut(migration, "_")
	return digits
}
