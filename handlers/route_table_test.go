package handlers_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"vestibule/handlers/web"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// expectation is a line of testdata/routes, which says who may call a route without asking the route:
//
//	GET,POST  /desk/patients/:id/contact  clerk [organization]
//
// The callers are roles, or anyone, signed_in, staff, patient, delegate (neither patient nor staff),
// and the steps of signing in: at_code, at_reset, at_factor, at_password and at_terms.
type expectation struct {
	callers []string
	owner   ownership
}

// ownership is whose the IDs in a path are, and so who must be refused them. Besides those below it may be
// "shared" by the whole installation, as services and keys are, or a "secret", which is for whoever has it.
type ownership string

const (
	ofPerson       ownership = "own"
	ofOrganization ownership = "organization"
)

var expectationLine = regexp.MustCompile(`^(\S+) +(\S+) +([a-z_ ]+?)(?: +\[(own|organization|shared|secret)\])?$`)

// expectations are by nameOf their route.
var expectations = sync.OnceValue(func() map[string]expectation {
	table := map[string]expectation{}
	for _, file := range Must(filepath.Glob("testdata/routes/*.txt")) {
		for line := range strings.Lines(string(Must(os.ReadFile(file)))) {
			line = strings.TrimSpace(line)
			if line == "" || strings.HasPrefix(line, "#") {
				continue
			}
			cells := expectationLine.FindStringSubmatch(line)
			if cells == nil {
				panic(file + " has an unreadable line: " + line)
			}
			for method := range strings.SplitSeq(cells[1], ",") {
				table[method+" "+cells[2]] = expectation{strings.Fields(cells[3]), ownership(cells[4])}
			}
		}
	}
	return table
})

func nameOf(route web.Route) string { return route.Method + " " + route.Path }

// admits reports whether a caller of whom these words are true may call the route.
func (e expectation) admits(words ...string) bool {
	return slices.ContainsFunc(e.callers, func(caller string) bool { return caller == "anyone" || slices.Contains(words, caller) })
}

// private reports whether the path has an ID that some who may call the route must be refused.
func (e expectation) private() bool { return e.owner == ofPerson || e.owner == ofOrganization }

var wordsForPatient = []string{"signed_in", "patient"}

func wordsFor(role people.Role) []string { return []string{"signed_in", "staff", string(role)} }
