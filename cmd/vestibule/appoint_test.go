package main

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
)

func TestAppointPrintsACodeForAKeyRoleThatNobodyCanFill(t *testing.T) {
	t.Parallel()
	storage := []string{"--data", t.TempDir(), "--database-url", dbtest.URL(t)}
	command := func(args ...string) []string { return slices.Concat(args, storage) }
	wantError(t, "no installation", command("appoint", "privacy_officer")...)
	Equal(t, "files made by a mistyped command", len(Must(os.ReadDir(storage[1]))), 0)
	wantError(t, `see "vestibule appoint --help"`, "appoint")
	wantError(t, `"janitor" is not one of`, command("init", "--officers", "janitor")...)
	Must(execute(t, command("init", "--domain", "here.example", "--officers", "clerk")...))

	wantError(t, "privacy_officer", command("appoint", "clerk")...)
	wantError(t, "here.example", command("appoint", "privacy_officer", "--organization", "there.example")...)
	printed := Must(execute(t, command("appoint", "privacy_officer")...))
	Equal(t, "a code is printed", regexp.MustCompile(`(\w{4}-){3}\w{4} +until`).MatchString(printed), true)
}
