package handlers_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/views/ui"
)

// territory says, independently of the route table, who may be under each part of the site.
// The longest prefix applies ("$" is the end of the path), and a route under none of them fails the test.
var territory = map[string]string{
	"/$": "anyone", "/terms": "anyone", "/signin": "anyone", "/signout": "anyone", "/session": "anyone",
	"/enrol": "anyone", "/setup": "anyone", "/video": "anyone", "/delegate": "anyone",
	"/saml": "anyone", "/oidc": "anyone", "/.well-known": "anyone", "/connect": "anyone", "/recover": "anyone",
	"/account": "patient staff", "/portal": "patient", "/desk": "clerk", "/admin": "staff", "/evidence": "staff",
	"/acting": "patient staff", "/delegations": "staff",
}

func mayEnter(t *testing.T, path string, roles ...string) bool {
	longest := ""
	for prefix := range territory {
		if strings.HasPrefix(path+"$", prefix) && len(prefix) > len(longest) {
			longest = prefix
		}
	}
	if longest == "" {
		t.Fatalf("nothing says who may reach %s", path)
	}
	return slices.ContainsFunc(strings.Fields(territory[longest]), func(role string) bool { return role == "anyone" || slices.Contains(roles, role) })
}

var parameter = regexp.MustCompile(`:\w+`)

// call requests a route without following its redirect, with id for every parameter and a form that has only its token.
func call(v *webtest.Visitor, token string, route web.Route, id uuid.UUID) *webtest.Page {
	v.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	path := parameter.ReplaceAllString(route.Path, id.String())
	if route.Method == http.MethodGet {
		return v.Get(path)
	}
	return v.Post(path, url.Values{ui.TokenField: {token}})
}

func turnedAway(page *webtest.Page) bool {
	status := page.Response.StatusCode
	return status == http.StatusForbidden || status == http.StatusNotFound ||
		status == http.StatusSeeOther && strings.HasPrefix(page.Response.Header.Get("Location"), "/signin")
}

func formToken(v *webtest.Visitor) string {
	return v.Get("/signin").Find("[name="+ui.TokenField+"]").AttrOr("value", "")
}

func TestEveryRouteAsEveryRoleAsAnotherOrganizationAndAsNobody(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk, neighbour := s.Staff(people.Clerk), s.Neighbour()
	patient := s.Patient(func(f *people.File) { f.Family = "Subjectson" })
	colleague := Must(s.Hire(t.Context(), people.Person{Name: people.Name{Family: "Subjectson"}, Contact: patient.Contact}, people.Clinician))
	_, enrolled := s.Enrolled(clerk, true)

	type caller struct {
		visitor  *webtest.Visitor
		roles    []string
		stranger bool
	}
	halfway := func(user demo.User) *webtest.Visitor {
		v := s.Visitor()
		v.Get("/signin").Submit("user_id", user.UserID, "password", user.Password).At("/signin/code")
		return v
	}
	callers := map[string]caller{
		"nobody":                      {s.Visitor(), nil, true},
		"a clerk with one factor":     {halfway(clerk), nil, true},
		"another patient":             {s.SignedIn(enrolled), []string{"patient"}, true},
		"another organization, whole": {s.SignedIn(neighbour.Staff(people.Roles()[:3]...)), []string{"staff", "clerk"}, true},
	}
	for _, role := range people.Roles() {
		callers[string(role)] = caller{s.SignedIn(s.Staff(role)), []string{"staff", string(role)}, false}
	}
	callers["another organization's officer"] = caller{s.SignedIn(neighbour.Staff(people.PrivacyOfficer, people.ResponsiblePerson, people.HelpDesk)), []string{"staff"}, true}

	reached := map[string]bool{}
	for name, who := range callers {
		token := formToken(who.visitor)
		for _, route := range s.App.Routes() {
			if route.Path == "/signout" {
				continue
			}
			ids := []uuid.UUID{uuid.New()}
			if strings.Contains(route.Path, ":") && (who.stranger || route.Method == http.MethodGet) {
				ids = append(ids, patient.ID, colleague.Actor.ID)
			}
			for _, id := range ids {
				page, what := call(who.visitor, token, route, id), name+": "+route.Method+" "+route.Path
				switch status := page.Response.StatusCode; {
				case status >= http.StatusInternalServerError:
					t.Errorf("%s: status %d", what, status)
				case !turnedAway(page) && !mayEnter(t, route.Path, who.roles...):
					t.Errorf("%s: let in, with status %d", what, status)
				case who.stranger && strings.Contains(page.Body, "Subjectson"):
					t.Errorf("%s: shown someone who is not theirs", what)
				}
				reached[route.Path] = reached[route.Path] || !turnedAway(page)
			}
		}
	}
	for _, path := range []string{"/desk/patients/:id", "/portal", "/admin", "/account"} {
		Equal(t, "someone reached "+path, reached[path], true)
	}
}

func TestARouteThatNamesNobodyAdmitsNobody(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t, func(app *handlers.App) {
		app.Extra = []web.Route{{Method: http.MethodGet, Path: "/forgotten", Handle: func(r *web.Request) error { return r.Fiber.SendString("secret") }}}
	})
	s.Visitor().Get("/forgotten").At("/signin")
	s.SignedIn(s.Staff(people.Clerk)).Get("/forgotten").Hides("secret")
}

func TestNoTwoRoutesShareAnAddressAndNoneIsTheDemos(t *testing.T) {
	t.Parallel()
	seen := map[string]bool{}
	for _, route := range webtest.Start(t).App.Routes() {
		address := route.Method + " " + parameter.ReplaceAllString(route.Path, ":")
		if seen[address] || strings.HasPrefix(route.Path, "/demo") {
			t.Error(address)
		}
		seen[address] = true
	}
}
