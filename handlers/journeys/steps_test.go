package journeys_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"vestibule/handlers/browsertest"
	"vestibule/handlers/webtest"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
	"vestibule/models/people"
)

// date is the three fields of a date, to fill in.
func date(field, iso string) []string {
	d := calendar.MustParse(iso)
	return []string{field + "_year", strconv.Itoa(d.Year), field + "_month", strconv.Itoa(int(d.Month)), field + "_day", strconv.Itoa(d.Day)}
}

// onDisk is the path of a file to upload.
func onDisk(t testing.TB, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	modeltest.Check(t, os.WriteFile(path, content, 0o600))
	return path
}

// standInClerk enrols patients, and has no account to sign in to.
func standInClerk(s *webtest.Server) demo.User {
	return demo.User{Actor: modeltest.Must(s.Bystander(s.T.Context(), people.Clerk))}
}

// setUpApp copies the key on the page into an app, and gives its first code.
func setUpApp(b *browsertest.Browser) credential.Seed {
	seed := credential.Seed(strings.ReplaceAll(b.Press(b.Text(".steps summary")).Text("#seed"), " ", ""))
	b.Submit("code", seed.Code(b.Clock.Now()))
	return seed
}
