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

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/audit"
	. "vestibule/models/modeltest"
	"vestibule/views/locales"
	"vestibule/views/ui"
)

var auditKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

// needNoTrail are the POST routes that change nothing lasting. The walk shows that too.
var needNoTrail = slices.Concat(
	// A search, which is audited when its results are read.
	strings.Fields("/desk /desk/accounts /admin/accounts /admin/people /admin/audit /admin/restore /delegations /delegate/status"),
	[]string{"/admin/withheld"},
	// A step towards a form that is audited.
	strings.Fields(`/enrol/name /enrol/account /enrol/terms /enrol/protect /video /video/contact /delegate /delegate/patient
		/portal/sharing/new /portal/sharing/account /portal/sharing/guest`),
	// A message from another site, which comes without cookies. The GET that it leads to is audited.
	strings.Fields("/saml/sso /oidc/authorize /oidc/logout"),
	// Advice, and a receipt put away.
	strings.Fields("/enrol/account/advice /account/password/advice /enrol/done /account/recovery-codes/new /video/done /delegate/done"),
	// A service reading what it was granted at an audited sign-in.
	strings.Fields("/oidc/userinfo /oidc/introspect"),
)

// Between them the errands get every POST route to accept a form, so a new route fails this test until one uses it.
// The server's witness adds that no secret that they send reaches an event or the log.
func TestEveryFormIsAuditedAndNoneWorksWithoutTheTrail(t *testing.T) {
	t.Parallel()
	errands := map[string]func(*walk){
		"enrolling": (*walk).enrolling, "signing in": (*walk).signingIn, "changing factors": (*walk).changingFactors,
		"recovering": (*walk).recovering, "helping": (*walk).helping, "calling": (*walk).calling, "delegating": (*walk).delegating,
		"importing": (*walk).importing, "suspending": (*walk).suspending, "registering": (*walk).registering,
		"answering reviewers": (*walk).answeringReviewers,
		"entitling":           (*walk).entitling, "administering": (*walk).administering, "overseeing": (*walk).overseeing, "federating": (*walk).federating,
	}
	all, ran := outcomes{}, 0
	var routes []web.Route
	toured := newTour()
	errands["moving"] = (*walk).moving
	errands["reading"] = (*walk).reading
	errands["withholding"] = (*walk).withholding
	errands["allowing"] = (*walk).allowing
	for name, errand := range errands {
		t.Run(name, func(t *testing.T) {
			w := newWalk(t, all)
			routes, ran = w.routes, ran+1
			errand(w)
			w.checkLabels()
			toured.add(w.tour)
			for _, secret := range w.links {
				inTrail := w.Count(`audit_events e WHERE strpos(CAST(e AS text), ?) > 0`, secret) > 0
				Equal(t, "a link's secret is in the trail or the log", inTrail || strings.Contains(w.Logged.String(), secret), false)
			}
			Check(t, w.Ledger.Seal(t.Context()))
			Check(t, Must(w.Ledger.Verify(t.Context(), w.Ledger.Public())).Err())
		})
	}
	if ran < len(errands) {
		return // -run picked only some.
	}
	toured.check(t, routes)
	for _, route := range routes {
		want, seen := audited, all[route.Path]
		if slices.Contains(needNoTrail, route.Path) {
			want = unaudited
		}
		if route.Method == http.MethodPost && !slices.Contains(seen, want) {
			t.Errorf("no errand shows that POST %s %s; it %q", route.Path, want, seen)
		}
	}
}

// checkLabels fails for anything that an event says with no label in both languages.
func (w *walk) checkLabels() {
	var names []string
	Check(w.T, w.DB.Raw(`SELECT DISTINCT jsonb_object_keys(details) FROM audit_events EXCEPT SELECT 'sealed_changes'`).Scan(&names).Error)
	for _, name := range names {
		if !slices.ContainsFunc([]string{"detail." + name, "field." + name, "fact." + name}, locales.Has) {
			w.T.Errorf("an event's field %s needs the message detail.%[1]s", name)
		}
	}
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
