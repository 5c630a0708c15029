package handlers_test

import (
	"crypto/ed25519"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models"
	"vestibule/models/audit"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

// demoClinic is the demo's data behind a test server, with a key to seal its trail.
func demoClinic(t *testing.T) (*webtest.Server, demo.Clinic) {
	c := New(t, func(base *models.Base) { base.AuditKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)) })
	c.Exec(`SET LOCAL session_replication_role = replica; DELETE FROM organizations`)
	clinic := Must(demo.Open(t.Context(), c.Services))
	c.Organization = clinic.Organization
	return webtest.Serve(c), clinic
}

// The walk uses the demo clinic as each of its people would. It sends every form that it finds twice:
// with the trail unwritable, when nothing may change, and then with it mended, when whatever changes
// needs its event. A route whose form it never finds gets the same two requests with no answers.
func TestEveryFormIsAuditedAndNoneWorksWithoutTheTrail(t *testing.T) {
	t.Parallel()
	s, clinic := demoClinic(t)
	w := &walk{Server: s, clinic: clinic, routes: s.App.Routes(), tries: map[string]int{}, last: map[string]string{}, reads: map[string]int{}, changed: map[string]bool{}}
	w.run()

	var posts, idle []string
	for _, route := range w.routes {
		if route.Method != http.MethodPost {
			continue
		}
		if w.tries[route.Path] == 0 {
			w.sendEmpty(route)
		}
		if posts = append(posts, route.Path); !w.changed[route.Path] {
			idle = append(idle, route.Path+": "+w.last[route.Path])
		}
	}
	t.Logf("%d of %d routes changed something or wrote an event. These did not:\n%s", len(posts)-len(idle), len(posts), strings.Join(idle, "\n"))
	if len(idle) > len(posts)/2 {
		t.Errorf("the walk no longer gets most forms accepted: teach answerFor the new fields")
	}
	for _, path := range []string{"/signin", "/enrol", "/desk/patients/new", "/account/password", "/admin/alarms/:id"} {
		Equal(t, path+" was accepted", w.changed[path], true)
	}
	Check(t, s.Ledger.Seal(t.Context()))
	Check(t, Must(s.Ledger.Verify(t.Context(), s.Ledger.Public())).Err())
}

// send submits one form both ways, and returns the page that the second leads to.
func (w *walk) send(route web.Route, submit func() *webtest.Page) *webtest.Page {
	w.tries[route.Path]++
	sessions, start := w.Count("sessions"), time.Now()
	mend := w.BreakTrail()
	submit()
	mend()
	if changes := w.ChangesSince(start); len(changes) > 0 || w.Count("sessions") > sessions {
		w.T.Errorf("POST %s signed someone in or changed %v while the trail was unwritable", route.Path, changes)
	}
	start = time.Now()
	page := submit()
	wrote := slices.ContainsFunc(w.ChangesSince(start), func(change webtest.Change) bool { return change.Route == route.Path })
	accepted := page.Response.StatusCode < http.StatusBadRequest
	w.changed[route.Path] = w.changed[route.Path] || wrote && accepted
	w.last[route.Path] = page.Response.Status + " at " + page.Path() + " " + strings.Join(strings.Fields(page.Find(".summary ul").Text()), " ")
	return page
}

type leaked struct{ Password string }

func (leaked) Kind() (audit.Class, string) { return audit.System, "test.leaked" }

func TestTheWitnessCatchesAnUnauditedChangeAndALoggedSecret(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t, func(app *handlers.App) {
		app.Extra = []web.Route{web.Post("/careless", web.Anyone(), func(r *web.Request) error {
			app.Log.Info("signing in", "code", r.Field("code"))
			Check(t, app.Services.DB.Exec(`UPDATE organizations SET name = 'Renamed'`).Error)
			return app.Services.Trail.Record(app.Services.DB, r.From, audit.About{}, leaked{r.Secret("password")})
		})}
	})
	v := s.Visitor()
	v.Post("/careless", url.Values{ui.TokenField: {formToken(v)}, "password": {"hunter-two-1952"}, "code": {"204816"}})
	Equal(t, "breaches", strings.Join(slices.Sorted(slices.Values(s.Breaches())), "\n"), strings.Join([]string{
		"POST /careless changed organizations with no audit event in the same transaction",
		"the field code of /careless reached the log: 204816",
		"the field password of /careless reached an audit event: hunter-two-1952",
	}, "\n"))
}

func TestEveryKindOfEventHasASentence(t *testing.T) {
	t.Parallel()
	method := regexp.MustCompile(`(?s)Kind\(\) \(audit\.Class, string\) +\{(?: return[^\n]*|\n.*?\n\})`)
	name := regexp.MustCompile(`"([a-z_]+\.[a-z_.]*)"`)
	messages, root, kinds := Must(locales.Messages()), os.DirFS("../models"), 0
	Check(t, fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		for _, body := range method.FindAllString(string(Must(fs.ReadFile(root, path))), -1) {
			for _, match := range name.FindAllStringSubmatch(body, -1) {
				// A kind that ends in a dot is completed as the program runs, and is checked where events are written.
				if _, found := messages["event."+match[1]]; !found && !strings.HasSuffix(match[1], ".") {
					t.Errorf("%s: the kind %s needs the message event.%[2]s", path, match[1])
				}
				kinds++
			}
		}
		return nil
	}))
	if kinds < 80 {
		t.Fatalf("only %d kinds were found, so the pattern is out of date", kinds)
	}
	placeholder := regexp.MustCompile(`\{\{\.(\w+)\}\}`)
	for id, message := range messages {
		for _, match := range placeholder.FindAllStringSubmatch(message.En, -1) {
			if strings.HasPrefix(id, "event.") && match[1] != "Actor" && match[1] != "Person" {
				t.Errorf("%s uses %s, which nothing fills", id, match[0])
			}
		}
	}
}
