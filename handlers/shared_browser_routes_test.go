package handlers_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"vestibule/handlers"
	"vestibule/handlers/web"
	"vestibule/handlers/webtest"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/views/ui"
)

// flowless are the public forms that act only on the session, for which their token says that they were made.
var flowless = []string{"/signout", "/oidc/logout/confirm"}

// unnamedForms lists the public forms that neither start afresh nor name the flow that they carry on.
// Every other form needs a session, and names its viewer and any web.Kept without being asked.
func unnamedForms(routes []web.Route) (paths []string) {
	for _, route := range routes {
		isPublicForm := route.Method == http.MethodPost && route.Access.Public && !route.CrossSite
		if isPublicForm && route.Flow == "" && !route.Fresh && !slices.Contains(flowless, route.Path) {
			paths = append(paths, route.Path)
		}
	}
	return paths
}

func TestEveryFormOfSeveralPagesNamesItsFlow(t *testing.T) {
	t.Parallel()
	first := func(r *web.Request) error {
		r.SetCookie("survey", "a draft")
		return r.Redirect("/survey/last")
	}
	page := web.Show(ui.Form())
	planted := slices.Concat(web.Fresh(web.Form("/survey", web.Anyone(), page, first)...), web.Form("/survey/last", web.Anyone(), page, page))
	s := webtest.Start(t, func(app *handlers.App) { app.Extra = planted })
	Equal(t, "forms that do not, of which one is planted", strings.Join(unnamedForms(s.App.Routes()), " "), "/survey/last")

	// Every test's server, and so the walk over all routes, also reports a step that hides its state in a cookie.
	v := s.Visitor()
	v.Post("/survey", url.Values{ui.TokenField: {formToken(v)}})
	Equal(t, "the planted cookie", strings.Contains(strings.Join(s.Breaches(), ""), "vestibule_survey"), true)
}

func TestAFormMadeForOnePersonActsForNobodyElseOnAnyRoute(t *testing.T) {
	h := newHousehold(t)
	_, last := h.account("Amelia", false)
	next := h.Staff(people.Clerk, people.PrivacyOfficer)
	v := h.SignedIn(last)
	token := formToken(v)
	account := v.Get("/account")
	signInAt(v, next).Submit("code", h.Code(next)).At("/desk")

	events, tried := h.Count("audit_events"), 0
	for _, route := range h.App.Routes() {
		if route.Method != http.MethodPost || route.CrossSite {
			continue
		}
		tried++
		page := call(v, token, route, uuid.New())
		// A route that takes files turns away whom it does not admit before it reads the form.
		if status := page.Response.StatusCode; status != http.StatusConflict && (route.Uploads.Files == 0 || !turnedAway(page)) {
			t.Errorf("POST %s: status %d", route.Path, status)
		}
	}
	Equal(t, "over a hundred forms were tried", tried > 100, true)
	Equal(t, "events", h.Count("audit_events"), events)
	account.Press("Sign out").Says(outOfDate)
	v.Get("/desk").OK()
}

func TestARepeatOfTheLastPersonsFormIsNotConfirmedToTheNext(t *testing.T) {
	h := newHousehold(t)
	_, last := h.account("Amelia", false)
	_, next := h.account("Bertrand", false)
	v := h.SignedIn(last)
	form := v.Get("/account/password")
	form.Submit("current_password", last.Password, "password", passphrase).At("/account")
	signInAt(v, next)
	form.Submit("current_password", last.Password, "password", passphrase).Status(http.StatusConflict)
	v.Get("/portal").At("/portal").Says("Bertrand")
}

func TestBrowsersAreAskedNotToFillFormsUnlessTheClinicAllowsIt(t *testing.T) {
	t.Parallel()
	for allowed, want := range map[bool]string{false: "off", true: "bday-year"} {
		s := webtest.Start(t, func(app *handlers.App) { app.Site.FillPasswords = allowed })
		v, fields := s.Visitor(), 0
		Equal(t, "the year of birth", v.Get("/enrol").Find("[name=birth_year]").AttrOr("autocomplete", ""), want)
		for _, route := range s.App.Routes() {
			if allowed || !route.Fresh || route.Method != http.MethodGet {
				continue
			}
			for _, field := range v.Get(route.Path).Find("form, input:not([type=hidden], [type=radio], [type=checkbox])").EachIter() {
				fields++
				if fill := field.AttrOr("autocomplete", ""); fill != "off" && fill != "one-time-code" {
					t.Errorf("%s asks to have %q filled with %q", route.Path, field.AttrOr("name", "a form"), fill)
				}
			}
		}
		Equal(t, "fields were looked at", allowed || fields > 30, true)
	}
}
