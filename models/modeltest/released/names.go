package released

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	. "vestibule/models/modeltest"
)

// Recording is true under -record, which is given once, on the commit that is being released.
var Recording = flag.Bool("record", false, "record this checkout as the release")

// Keeps fails the test for each line of the release's list that is not among those present today.
func Keeps(t testing.TB, list string, present []string) {
	t.Helper()
	path := Path(list + ".txt")
	if *Recording {
		lines := slices.Compact(slices.Sorted(slices.Values(present)))
		Check(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	}
	for line := range strings.Lines(string(Must(os.ReadFile(path)))) {
		if line = strings.TrimSuffix(line, "\n"); !slices.Contains(present, line) {
			t.Errorf("released, and now gone from the %s: %s", list, line)
		}
	}
}
