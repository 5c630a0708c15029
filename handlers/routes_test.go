package handlers_test

import (
	"fmt"
	"maps"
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
	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
	"vestibule/models/people"
	"vestibule/models/session"
	"vestibule/views/ui"
)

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

func TestEveryRouteIsListedAndAdmitsExactlyThoseListed(t *testing.T) {
	t.Parallel()
	unserved, sessions := maps.Clone(expectations()), everyKindOfSession()
	for _, route := range webtest.Start(t).App.Routes() {
		want, listed := expectations()[nameOf(route)]
		if !listed {
			t.Errorf("%s needs a line in handlers/testdata/routes, to say who may call it", nameOf(route))
			continue
		}
		delete(unserved, nameOf(route))
		Equal(t, nameOf(route)+" says whose its ID is", want.owner != "", strings.Contains(route.Path, ":"))
		for words, s := range sessions {
			Equal(t, nameOf(route)+" admits "+words, route.Access.Admits(s), want.admits(strings.Fields(words)...))
		}
	}
	for name := range unserved {
		t.Errorf("%s is listed in handlers/testdata/routes, but is no route", name)
	}
}

// everyKindOfSession is by the words that are true of it.
func everyKindOfSession() map[string]*session.Session {
	patient := people.Actor{IsPatient: true}
	sessions := map[string]*session.Session{
		"nobody":             nil,
		"signed_in patient":  {Step: session.Ready, Actor: patient},
		"signed_in delegate": {Step: session.Ready},
		"signed_in staff":    {Step: session.Ready, Actor: people.Actor{OnStaff: true}},
		"at_code":            {Step: session.Code, Actor: patient},
		"at_reset":           {Step: session.Reset, Actor: patient},
		"at_factor":          {Step: session.SetUpFactor, Actor: patient},
		"at_password":        {Step: session.NewPassword, Actor: patient},
		"at_terms":           {Step: session.Terms, Actor: patient},
	}
	for _, role := range people.Roles() {
		actor := people.Actor{OnStaff: true, Posts: people.Posts{{Role: role, OrganizationID: uuid.New()}}}
		sessions[strings.Join(wordsFor(role), " ")] = &session.Session{Step: session.Ready, Actor: actor}
	}
	return sessions
}

// The IDs here are nobody's. The errands try real ones: see walk_strangers_test.go.
func TestEveryRouteAsEveryRoleAsAnotherOrganizationAndAsNobody(t *testing.T) {
	t.Parallel()
	s := webtest.Start(t)
	clerk := s.Staff(people.Clerk)
	_, patient := s.Enrolled(clerk, true)
	halfway := s.Visitor()
	halfway.Get("/signin").Submit("user_id", clerk.UserID, "password", clerk.Password).At("/signin/code")
	callers := map[*webtest.Visitor][]string{
		s.Visitor():         {"nobody"},
		halfway:             {"at_code"},
		s.SignedIn(patient): wordsForPatient,
		s.SignedIn(s.Neighbour().Staff(people.Clerk)): wordsFor(people.Clerk),
	}
	for _, role := range people.Roles() {
		callers[s.SignedIn(s.Staff(role))] = wordsFor(role)
	}
	routes := slices.DeleteFunc(s.App.Routes(), func(route web.Route) bool { return route.Path == "/signout" })
	for v, words := range callers {
		token, home := formToken(v), v.Get("/").Path()
		for _, route := range routes {
			page := call(v, token, route, uuid.New())
			status := page.Response.StatusCode
			// Someone who has signed in is sent home from the steps of doing so.
			pastStep := page.Response.Header.Get("Location") == home && !slices.Contains(route.Access.Steps, session.Ready)
			if status >= http.StatusInternalServerError || !turnedAway(page) && !pastStep && !expectations()[nameOf(route)].admits(words...) {
				t.Errorf("%s answered %v with status %d", nameOf(route), words, status)
			}
		}
		Equal(t, fmt.Sprint(words, " is signed in to the end"), !turnedAway(v.Get("/account")), slices.Contains(words, "signed_in"))
	}
}

func TestReleasedRoutesAreStillServed(t *testing.T) {
	t.Parallel()
	var present []string
	for _, route := range webtest.Start(t).App.Server().GetRoutes(true) {
		if route.Method != http.MethodHead {
			present = append(present, unnamed(route.Path)+" "+route.Method)
		}
	}
	released.Keeps(t, "routes", present)
}

// unnamed is a route's path without the names of its parameters, which no caller sees.
func unnamed(path string) string { return parameter.ReplaceAllString(path, ":") }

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
		address := route.Method + " " + unnamed(route.Path)
		if seen[address] || strings.HasPrefix(route.Path, "/demo") {
			t.Error(address)
		}
		seen[address] = true
	}
}
