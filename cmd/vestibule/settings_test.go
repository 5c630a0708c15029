package main

import (
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	. "vestibule/models/modeltest"
)

func readManual(page string) string { return string(Must(os.ReadFile(InCheckout("docs/" + page)))) }

// variable is the name that the manual promises for a flag in the environment.
func variable(flag string) string {
	return "VESTIBULE_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func TestTheManualListsEveryCommandAndFlagAndNoOthers(t *testing.T) {
	manual := readManual("settings.md")
	rows := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `--([a-z0-9-]+).*").FindAllStringSubmatch(manual, -1) {
		rows[row[1]] += row[0]
	}
	var names, variables []string
	for _, command := range Must(newParser(t.Context(), console{io.Discard, io.Discard})).Model.Leaves(true) {
		if !strings.Contains(manual, "`vestibule "+command.Path()) {
			t.Errorf("docs/settings.md does not list \"vestibule %s\"", command.Path())
		}
		for _, flag := range command.Flags {
			names, variables = append(names, flag.Name), append(variables, flag.Envs...)
			checkFlag(t, flag, rows[flag.Name])
		}
	}
	for name := range rows {
		if !slices.Contains(names, name) {
			t.Errorf("docs/settings.md lists --%s, which no command takes", name)
		}
	}
	for _, name := range regexp.MustCompile(`VESTIBULE_\w+`).FindAllString(manual+readManual("deployment.md"), -1) {
		if !slices.Contains(variables, name) {
			t.Errorf("the manual names %s, which no command reads", name)
		}
	}
}

func checkFlag(t *testing.T, flag *kong.Flag, row string) {
	if row == "" {
		t.Errorf("docs/settings.md has no row for --%s", flag.Name)
	} else if flag.Default != "" && !strings.Contains(row, "| `"+flag.Default+"` |") {
		t.Errorf("docs/settings.md does not give the default of --%s, %s", flag.Name, flag.Default)
	}
	if !slices.Contains(flag.Envs, variable(flag.Name)) {
		t.Errorf("--%s is read from %v, not %s", flag.Name, flag.Envs, variable(flag.Name))
	}
}

func TestVersionNamesTheReleaseAndPlatform(t *testing.T) {
	for _, asked := range []string{"version", "--version"} {
		says(t, Must(execute(t, asked)), "vestibule "+version(), runtime.Version(), runtime.GOARCH)
	}
}
