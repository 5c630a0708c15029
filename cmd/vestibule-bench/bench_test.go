package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"sync"
	"testing"

	. "vestibule/models/modeltest"
)

// TestMain lets the test binary stand in for the program, which starts itself as the bare server.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "bare" {
		main()
		return
	}
	buildDir = Must(os.MkdirTemp("", "vestibule-build"))
	defer os.RemoveAll(buildDir)
	m.Run()
}

var (
	buildDir string
	build    = sync.OnceValues(func() (string, error) {
		binary := filepath.Join(buildDir, "vestibule")
		if said, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "vestibule/cmd/vestibule").CombinedOutput(); err != nil {
			return "", fmt.Errorf("%w: %s", err, said)
		}
		return binary, nil
	})
)

func vestibule(t *testing.T) string {
	if runtime.GOOS != "linux" {
		t.Skip("these tests signal processes and read their memory as Linux allows")
	}
	binary, err := build()
	Check(t, err)
	return binary
}

// Every step of a measure checks the page that it gets, so a line of results means that its journey works.
func TestEveryMeasureRunsToItsEnd(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args  []string
		lines int
	}{
		{[]string{"speed"}, 5},
		{[]string{"memory", "--burst=3", "--idle=0s"}, 3},
		{[]string{"scale", "--patients=30", "--events=300", "--settle=0s"}, 5},
	} {
		var out bytes.Buffer
		Check(t, run(t.Context(), append(c.args, "--vestibule", vestibule(t), "--rounds=1", "--turn=1ms", "--clients=1"), &out))
		Equal(t, out.String(), len(regexp.MustCompile(`(?m): (met|missed)$`).FindAllString(out.String(), -1)), c.lines)
	}
}
