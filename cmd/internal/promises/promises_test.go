// Package promises_test holds the code to what the last release promised: its names keep working, and its
// migrations stay as they ran. What the release was is recorded in testdata, so nothing here needs git.
package promises_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"
)

const top = "../../.."

var record = flag.Bool("record", false, "record this checkout in testdata as the release")

// released reads what testdata holds under name. With -record, it writes the present there first.
func released(t *testing.T, name string, present func() []byte) []byte {
	t.Helper()
	path := filepath.Join("testdata", name)
	if *record {
		check(t, os.WriteFile(path, present(), 0o644))
	}
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
